// npm run locks. A rule that locks its row holds under concurrent writes, on Debian's postgresql.
import assert from 'node:assert/strict'
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'
import { openDatabase } from '../../example-app/database.ts'
import { fixture, listen } from '../serve.ts'
import { startPostgres, stopAll, stops } from './daemons.ts'

try {
  const db = await openDatabase({ url: await startPostgres() })
  const app = Fastify({ pluginTimeout: 0 }).addHook('onClose', () => db.close())
  stops.push(() => app.close())
  await db.query('create table wallets as select id, 100 as balance from generate_series(1, 2) as id')
  await app.register(fastifyServices, {
    dir: fixture('wallets'),
    auth: false,
    provide: { Database: db },
    interceptors: { transaction: (_, next) => db.transaction(next) },
    use: ['transaction'],
  })
  const origin = await listen(app)

  async function race(id, locks) {
    const withdraw = () =>
      fetch(`${origin}/wallets/${id}/withdraw`, { method: 'POST', body: new URLSearchParams({ amount: '30', locks }) })
    const statuses = (await Promise.all(Array.from({ length: 40 }, withdraw))).map(({ status }) => status)
    const [{ balance }] = await db.query('select balance from wallets where id = $1', [id])
    const count = (status) => statuses.filter((each) => each === status).length
    return { allowed: count(200), refused: count(403), balance }
  }

  assert.deepEqual(await race(1, true), { allowed: 3, refused: 37, balance: 10 })
  const unlocked = await race(2, false)
  assert.ok(unlocked.balance < 0, 'Without the lock the calls must overlap, or this shows nothing.')
  console.log(`Of 40 withdrawals at once, 3 were allowed. Without the lock, ${unlocked.allowed} were.`)
} finally {
  await stopAll()
}
