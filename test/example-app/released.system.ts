// Each sample is a dump of the database that a released example left: two accounts, an order of each and a file.
// The second also has the store's records: a checkout that was begun, its key of `once`, and a service that is disabled.
import { readFileSync } from 'node:fs'
import { PGlite } from '@electric-sql/pglite'
import t from 'tap'
import { buildApp } from '../../example-app/app.ts'
import { openDatabase } from '../../example-app/database.ts'
import { credentials, ORDER } from '../example.ts'
import { post, project, sendForm } from '../serve.ts'

const sampleOf = (release) => readFileSync(new URL(`released/${release}.sql`, import.meta.url), 'utf8')

async function checkStore(t, app, admin, buyer) {
  t.equal((await app.inject({ url: '/orders/2/attachments', headers: buyer })).statusCode, 503)
  await post(app, '/admin/services/AttachmentsController/enable', undefined, admin)
  const goods = { item: 'Rope', quantity: 1, unitPrice: 2 }
  const { headers } = await sendForm(app, '/checkout/goods', String(new URLSearchParams(goods)), {
    ...buyer,
    'idempotency-key': 'a',
  })
  const token = headers['flow-token']
  t.match(sampleOf('second'), token, 'the stored answer is given again')
  t.same((await app.inject({ url: '/checkout/goods', headers: { ...buyer, 'flow-token': token } })).json(), goods)
}

for (const release of ['first', 'second']) {
  t.test(`a database of the ${release} release opens whole, and its accounts see what they saw`, async (t) => {
    const folder = project(t, {})
    const stored = await PGlite.create(folder)
    await stored.exec(sampleOf(release))
    const { rows: tables } = await stored.query("select tablename from pg_tables where schemaname = 'public'")
    const rowsOf = (query) =>
      Promise.all(tables.map(({ tablename }) => query(`select * from public.${tablename} order by 1`)))
    const before = await rowsOf(async (sql) => (await stored.query(sql)).rows)
    await stored.close()

    const db = await openDatabase({ folder })
    t.has(await rowsOf(db.query), before)
    await db.query("update store set expires_at = now() + interval '1 hour'")
    const app = await buildApp(db, { pluginTimeout: 0 })
    const enter = async (how, name) => ({
      authorization: `Bearer ${(await post(app, `/account/${how}`, credentials(name))).json().token}`,
    })
    const [ada, bob, eve] = [await enter('log-in', 'ada'), await enter('log-in', 'bob'), await enter('sign-up', 'eve')]
    if (release === 'second') await checkStore(t, app, ada, bob)
    const seenBy = async (headers) => [
      (await app.inject({ url: '/orders', headers })).json().total,
      ...(await Promise.all(
        ['1', '2', '2/attachments/1'].map(
          async (path) => (await app.inject({ url: `/orders/${path}`, headers })).statusCode,
        ),
      )),
    ]
    t.same(await Promise.all([ada, bob, eve].map(seenBy)), [
      [2, 200, 200, 200],
      [2, 200, 200, 200],
      [0, 404, 404, 404],
    ])
    const update = async (headers) =>
      (await app.inject({ method: 'PUT', url: '/orders/2', payload: ORDER, headers })).statusCode
    t.same([await update(ada), await update(bob)], [403, 200])
    await app.close()
  })
}
