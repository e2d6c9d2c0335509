// The differential test of lists, on Debian's postgresql and mariadb-server, and through Prisma.
import { execFileSync } from 'node:child_process'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { PrismaPg } from '@prisma/adapter-pg'
import mysql from 'mysql2/promise'
import t from 'tap'
// This folder is a package of its own, so it can't import the plugin by name.
import { toPrisma, toSql } from '../../dist/lib/index.js'
import { freePort } from '../example.ts'
import { POSTGRES_TABLE, postgresPlaceAt, runDifferential, statementOf, tableOf } from '../lists/differential.ts'
import { daemon, home, owner, startPostgres, stopAll } from '../load/daemons.ts'
import { project, root, run, until } from '../serve.ts'

t.teardown(stopAll)

t.test('MariaDB', async (t) => {
  const [port, data] = [await freePort(), `--datadir=${join(home, 'maria')}`]
  execFileSync('mariadb-install-db', ['--no-defaults', data, '--skip-test-db'], {
    ...owner,
    cwd: home,
    stdio: 'ignore',
  })
  daemon(
    '/usr/sbin/mariadbd',
    [
      '--no-defaults',
      data,
      `--port=${port}`,
      '--bind-address=127.0.0.1',
      `--socket=${home}/maria.sock`,
      '--skip-grant-tables',
    ],
    'SIGTERM',
  )
  let db
  await until(async () => {
    db = await mysql
      .createConnection({ host: '127.0.0.1', port, timezone: 'Z', supportBigNumbers: true, charset: 'utf8mb4' })
      .catch(() => undefined)
    return db
  })
  t.teardown(() => db.end())
  const query = async (sql, values) => (await db.query(sql, values))[0]
  await query('create database lists character set utf8mb4 collate utf8mb4_nopad_bin')
  await query('use lists')
  await query(`create table things (id int primary key, teamId int, n int, x double, big bigint, text varchar(20), note varchar(20),
    at datetime(6), seen datetime(6), flag boolean, state enum('open', 'done', 'late'))`)
  await runDifferential(t, {
    ...tableOf(query),
    async page(list) {
      const sql = toSql(list, { dialect: 'mysql' })
      return list.slice(await query(statementOf(sql), sql.values))
    },
  })
})

t.test('Prisma on PostgreSQL', async (t) => {
  const dir = project(t, {
    'schema.prisma': `generator client {\nprovider = "prisma-client"\noutput = "./generated"\n}\ndatasource db {\nprovider = "postgresql"\n}
      model things {\n${'id Int @id,teamId Int,n Int,x Float?,big BigInt,text String,note String?,at DateTime,seen DateTime?,flag Boolean,state String'.replaceAll(',', '\n')}\n}`,
  })
  symlinkSync(join(root, 'test/tools/node_modules'), join(dir, 'node_modules'))
  const env = { CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: process.execPath }
  t.match(await run(join(dir, 'node_modules/.bin/prisma'), ['generate'], { cwd: dir, env }), { code: 0 })
  const { PrismaClient } = await import(join(dir, 'generated/client.ts'))
  const db = new PrismaClient({ adapter: new PrismaPg({ connectionString: await startPostgres() }) })
  t.teardown(() => db.$disconnect())
  const query = (sql, values = []) => db.$executeRawUnsafe(sql, ...values)
  // Prisma's own columns keep milliseconds.
  await query(POSTGRES_TABLE.replaceAll('timestamptz', 'timestamp(3)'))
  const table = tableOf(query, (index) =>
    postgresPlaceAt(index).replace(/(.*)::text::timestamp.*/, 'left($1::text, 23)::timestamp'),
  )
  const page = async (list) => list.slice(await db.things.findMany(toPrisma(list)))
  await runDifferential(t, { ...table, page }, { unsorted: ['state'], isExact: false })
})
