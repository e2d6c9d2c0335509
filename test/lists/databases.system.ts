import { PGlite } from '@electric-sql/pglite'
import { toSql } from 'fastify-services'
import initSqlite from 'sql.js'
import t from 'tap'
import {
  COLUMNS,
  isDate,
  POSTGRES_TABLE,
  postgresPlaceAt,
  runDifferential,
  statementOf,
  tableOf,
} from './differential.ts'

t.test('walking all pages gives each matching row once and in order, in memory', async (t) => {
  let rows = []
  const stored = (row) =>
    Object.fromEntries(
      COLUMNS.map((field) => [
        field,
        isDate(field) && row[field] !== null ? new Date(Math.floor(row[field] / 1000)) : row[field],
      ]),
    )
  await runDifferential(t, {
    insert: (added) => rows.push(...added.map(stored)),
    remove(ids) {
      rows = rows.filter(({ id }) => !ids.includes(id))
    },
    page: async (query) => query.apply(rows),
  })
})

t.test('and in PostgreSQL', async (t) => {
  const db = await PGlite.create()
  t.teardown(() => db.close())
  await db.exec(POSTGRES_TABLE)
  const run = async (sql, values) => (await db.query(sql, values)).rows
  await runDifferential(t, {
    ...tableOf(run, postgresPlaceAt),
    async page(query) {
      const sql = toSql(query, { firstParameter: 2, columns: { n: 'things.n' } })
      return query.slice(await run(statementOf({ ...sql, where: `$1 and ${sql.where}` }), [true, ...sql.values]))
    },
  })
})

t.test('and in SQLite', async (t) => {
  const db = new (await initSqlite()).Database()
  t.teardown(() => db.close())
  db.run(
    'create table things (id integer primary key, teamId integer, n integer, x real, big integer, text text, note text, at text, seen text, flag integer, state text)',
  )
  function run(sql, values) {
    const [{ columns = [], values: found = [] } = {}] = db.exec(sql, values, { useBigInt: true })
    return found.map((row) =>
      Object.fromEntries(
        columns.map((name, at) => [name, typeof row[at] === 'bigint' && name !== 'big' ? Number(row[at]) : row[at]]),
      ),
    )
  }
  await runDifferential(t, {
    ...tableOf(run),
    async page(query) {
      const sql = toSql(query, { dialect: 'sqlite' })
      return query.slice(run(statementOf(sql), sql.values))
    },
  })
})
