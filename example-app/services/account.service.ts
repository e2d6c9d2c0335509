import type { FastifyReply } from 'fastify'
import { type Hidden, type Redirect, redirect, ValidationError, type WriteOnly } from 'fastify-services'
import type { Database } from '../database.ts'
import { Conflict } from '../errors.ts'
import { hashPassword, verifyPassword } from '../passwords.ts'
import { type Id, isBrowser, SESSION_SECONDS, type SessionStore, type User } from '../sessions.ts'
import type { TeamStore } from '../team-store.ts'

interface Credentials {
  /**
   * @trim
   * @format email
   * @maxLength 200
   */
  email: string
  /**
   * @format password
   * @minLength 8
   * @maxLength 200
   */
  password: WriteOnly<string>
}

/** A row of the users table. */
interface Account extends User {
  password_hash: Hidden<string>
}

interface Session {
  /** Send it as `Authorization: Bearer <token>`. */
  token: string
}

/**
 * Accounts and their sessions.
 * @service
 */
export class AccountService {
  readonly #db: Database
  readonly #sessions: SessionStore
  readonly #teams: TeamStore

  constructor(db: Database, sessions: SessionStore, teams: TeamStore) {
    this.#db = db
    this.#sessions = sessions
    this.#teams = teams
  }

  /**
   * Makes an account, in a team of its own, and logs it in. The first account is the admin.
   * @public
   * @use sameSite
   */
  async signUp({ email, password }: Credentials, reply: FastifyReply): Promise<Session | Redirect> {
    const passwordHash = await hashPassword(password)
    // Two people who sign up at once must not both be the first.
    await this.#db.query('lock table users in share row exclusive mode')
    // The second click of a double click needs a cookie of its own, which `once` would not give it.
    const known = isBrowser(reply.request) ? await this.#find(email) : undefined
    if (known && (await verifyPassword(password, known.password_hash))) return this.#admit(known.id, reply)
    const team = await this.#teams.create(`Team of ${email.toLowerCase()}`)
    const [user] = await this.#db.query<{ id: Id }>(
      `insert into users (email, password_hash, team_id, roles)
       values (lower($1), $2, $3, case when exists (select from users) then array['clerk'] else array['admin'] end)
       on conflict do nothing returning id`,
      [email, passwordHash, team.id],
    )
    if (!user) throw new ValidationError([{ field: 'email', message: 'This address has an account already.' }])
    await this.#teams.add(team.id, email)
    return this.#admit(user.id, reply)
  }

  /**
   * Starts a session.
   * @public
   * @use sameSite
   * @skip transaction
   */
  async logIn({ email, password }: Credentials, reply: FastifyReply): Promise<Session | Redirect> {
    const user = await this.#find(email)
    if ((await verifyPassword(password, user?.password_hash)) && user) return this.#admit(user.id, reply)
    throw new ValidationError([{ field: 'password', message: 'The address or the password is wrong.' }])
  }

  /** Ends the session. */
  async logOut(reply: FastifyReply): Promise<Redirect | undefined> {
    await this.#sessions.end(reply.request)
    reply.clearCookie('session')
    return isBrowser(reply.request) ? redirect('/account/log-in') : undefined
  }

  /**
   * The page to log in on.
   * @public
   * @route GET log-in
   */
  logInForm(): void {}

  /**
   * The page to sign up on.
   * @public
   * @route GET sign-up
   */
  signUpForm(): void {}

  /**
   * Lists the accounts.
   * @tool
   * @roles admin
   */
  listAccounts(): Promise<User[]> {
    return this.#db.query<Account>('select * from users order by id')
  }

  /**
   * Replaces an account's roles.
   * @roles admin
   */
  async updateRoles(currentUser: User, id: Id, roles: User['roles']): Promise<User | undefined> {
    if (id === currentUser.id) throw new Conflict('Another admin must change your roles.')
    const [user] = await this.#db.query<User>('update users set roles = $2 where id = $1 returning *', [id, roles])
    return user
  }

  async #find(email: string): Promise<Account | undefined> {
    return (await this.#db.query<Account>('select * from users where email = lower($1)', [email]))[0]
  }

  async #admit(id: Id, reply: FastifyReply): Promise<Session | Redirect> {
    const token = await this.#sessions.start(id)
    reply.setCookie('session', token, {
      path: '/',
      httpOnly: true,
      sameSite: 'lax',
      secure: 'auto',
      maxAge: SESSION_SECONDS,
    })
    return isBrowser(reply.request) ? redirect('/orders') : { token }
  }
}
