import { createHash, randomBytes } from 'node:crypto'
import type { FastifyRequest } from 'fastify'
import type { Database } from './database.ts'

/**
 * @integer
 * @minimum 1
 * @maximum 2147483647
 */
export type Id = number

export interface User {
  id: Id
  email: string
  roles: ('admin' | 'clerk')[]
}

export interface CurrentUser extends User {
  /** Their own team, where their orders go. */
  teamId: Id
  /** That one, and those that they were added to. */
  teamIds: Id[]
}

export const SESSION_SECONDS = 14 * 24 * 60 * 60

// Only hashes are stored, so a copy of the database logs no one in.
const hash = (token: string): string => createHash('sha256').update(token).digest('hex')

/** Programs send the token in a header, and browsers in a cookie. */
function tokenOf({ headers, cookies }: FastifyRequest): string {
  return /^Bearer (.+)/i.exec(headers.authorization ?? '')?.[1] ?? cookies.session ?? ''
}

export const isBrowser = ({ headers }: FastifyRequest): boolean => headers.accept?.startsWith('text/html') ?? false

export class SessionStore {
  readonly #db: Database

  constructor(db: Database) {
    this.#db = db
  }

  async start(userId: Id): Promise<string> {
    const token = randomBytes(32).toString('base64url')
    await this.#db.query('delete from sessions where user_id = $1 and expires_at < now()', [userId])
    const sql = 'insert into sessions values ($1, $2, now() + make_interval(secs => $3))'
    await this.#db.query(sql, [hash(token), userId, SESSION_SECONDS])
    return token
  }

  async end(request: FastifyRequest): Promise<void> {
    await this.#db.query('delete from sessions where token_hash = $1', [hash(tokenOf(request))])
  }

  async userOf(request: FastifyRequest): Promise<CurrentUser | undefined> {
    const [user] = await this.#db.query<CurrentUser>(
      `select id, email, roles, team_id as "teamId", array(select team_id from members where user_id = id) as "teamIds"
       from sessions join users on id = user_id where token_hash = $1 and expires_at > now()`,
      [hash(tokenOf(request))],
    )
    return user
  }
}
