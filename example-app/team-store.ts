import type { Database } from './database.ts'
import type { Id } from './sessions.ts'

export interface Team {
  id: Id
  name: string
}

export interface Member {
  id: Id
  email: string
  /** They were added, and have another team of their own. */
  isGuest: boolean
}

export class TeamStore {
  readonly #db: Database

  constructor(db: Database) {
    this.#db = db
  }

  list(ids: Id[]): Promise<Team[]> {
    return this.#db.query<Team>('select id, name from teams where id = any($1) order by id', [ids])
  }

  async create(name: string): Promise<Team> {
    return (await this.#db.query<Team>('insert into teams (name) values ($1) returning id, name', [name]))[0]
  }

  members(teamId: Id): Promise<Member[]> {
    const sql = `select id, email, users.team_id <> $1 as "isGuest" from members join users on id = user_id
      where members.team_id = $1 order by id`
    return this.#db.query<Member>(sql, [teamId])
  }

  /** Gives nothing if no account has the address. */
  async add(teamId: Id, email: string): Promise<Member | undefined> {
    const sql = 'select id, email, team_id <> $1 as "isGuest" from users where email = lower($2)'
    const [member] = await this.#db.query<Member>(sql, [teamId, email])
    if (member) await this.#db.query('insert into members values ($1, $2) on conflict do nothing', [teamId, member.id])
    return member
  }

  /** Says whether there was such a guest. */
  async removeGuest(teamId: Id, id: Id): Promise<boolean> {
    const sql = `delete from members using users
      where members.team_id = $1 and user_id = $2 and id = user_id and users.team_id <> $1 returning id`
    return (await this.#db.query(sql, [teamId, id])).length > 0
  }
}
