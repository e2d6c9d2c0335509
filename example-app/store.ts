import type { Store } from 'fastify-services'
import type { Database } from './database.ts'

const SWEEP_INTERVAL = 60_000

/** What replicas share, in the app's own database. Each method decides in one statement, and so is atomic. */
export class SqlStore implements Store {
  readonly #db: Database
  #swept = 0

  constructor(db: Database) {
    this.#db = db
  }

  async get(key: string): Promise<string | undefined> {
    const sql = 'select value from store where key = $1 and expires_at > now()'
    return (await this.#db.query<{ value: string }>(sql, [key]))[0]?.value
  }

  async add(key: string, value: string, ttl: number): Promise<boolean> {
    await this.#sweep()
    return this.#changes(
      `insert into store values ($1, $2, now() + make_interval(secs => $3))
       on conflict (key) do update set value = excluded.value, expires_at = excluded.expires_at
       where store.expires_at <= now()`,
      [key, value, ttl / 1000],
    )
  }

  replace(key: string, expected: string, value: string, ttl: number): Promise<boolean> {
    return this.#changes(
      `update store set value = $3, expires_at = now() + make_interval(secs => $4)
       where key = $1 and value = $2 and expires_at > now()`,
      [key, expected, value, ttl / 1000],
    )
  }

  remove(key: string, expected: string): Promise<boolean> {
    return this.#changes('delete from store where key = $1 and value = $2 and expires_at > now()', [key, expected])
  }

  async #changes(sql: string, values: unknown[]): Promise<boolean> {
    return (await this.#db.query(`${sql} returning key`, values)).length > 0
  }

  async #sweep(): Promise<void> {
    if (Date.now() - this.#swept < SWEEP_INTERVAL) return
    this.#swept = Date.now()
    await this.#db.query('delete from store where expires_at <= now()')
  }
}
