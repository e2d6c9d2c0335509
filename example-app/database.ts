import { AsyncLocalStorage } from 'node:async_hooks'
import { mkdirSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { ValidationError } from 'fastify-services'
import { migrate } from './migrations.ts'

export interface Database {
  query<Row>(sql: string, values?: unknown[]): Promise<Row[]>
  /** Every query made while `work` runs is part of the transaction. */
  transaction<T>(work: () => Promise<T>): Promise<T>
  close(): Promise<void>
}

interface Connection {
  query(sql: string, values?: unknown[]): Promise<{ rows: unknown[] }>
}

interface Driver extends Connection {
  transaction<T>(work: (connection: Connection) => Promise<T>): Promise<T>
  close(): Promise<void>
}

async function postgres(connectionString: string): Promise<Driver> {
  const pool = new (await import('pg')).default.Pool({ connectionString })
  // The pool replaces a connection that is lost, and a query that was using it fails by itself.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}))
  return {
    query: (sql, values) => pool.query(sql, values),
    close: () => pool.end(),
    async transaction(work) {
      const client = await pool.connect()
      try {
        await client.query('begin')
        const result = await work(client)
        await client.query('commit')
        return result
      } catch (error) {
        await client.query('rollback')
        throw error
      } finally {
        client.release()
      }
    },
  }
}

async function pglite(folder: string): Promise<Driver> {
  mkdirSync(folder, { recursive: true })
  return (await import('@electric-sql/pglite')).PGlite.create(folder)
}

/** PostgreSQL when there is a URL, and otherwise PGlite in a folder that only one process may use. */
export async function openDatabase({ url, folder }: { url?: string; folder?: string }): Promise<Database> {
  const driver = await (url ? postgres(url) : pglite(folder ?? fileURLToPath(new URL('./data', import.meta.url))))
  const current = new AsyncLocalStorage<Connection>()
  const db: Database = {
    async query<Row>(sql: string, values: unknown[] = []) {
      if (values.some((value) => typeof value === 'string' && value.includes('\0'))) {
        throw new ValidationError([{ field: '', message: "Text can't hold the character U+0000." }])
      }
      return (await (current.getStore() ?? driver).query(sql, values)).rows as Row[]
    },
    transaction: (work) => driver.transaction((connection) => current.run(connection, work)),
    close: () => driver.close(),
  }
  await migrate(db)
  return db
}
