import { rmSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { credentials, ORDER, startExample, startServer } from '../example.ts'
import { cli, project } from '../serve.ts'
import { connect, ERAS } from './connect.ts'

t.test("the example's tools, as an admin and as a clerk", async (t) => {
  const { origin, stop } = await startExample({ DATA_DIR: project(t, {}) })
  t.teardown(() => stop())
  const send = (path, body, headers = {}) =>
    fetch(origin + path, {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json', ...headers },
    }).then((response) => response.json())
  const signUp = async (name) => ({
    authorization: `Bearer ${(await send('/account/sign-up', credentials(name))).token}`,
  })
  const [ada, bob] = [await signUp('ada'), await signUp('bob')]
  const order = await send('/orders', { ...ORDER, unitPrice: 19.99 }, bob)
  await send('/teams/2/members', { email: 'ada@example.com' }, bob)
  await t.rejects(connect(t, `${origin}/mcp`))
  for (const mode of Object.values(ERAS)) {
    const [admin, clerk] = [
      await connect(t, `${origin}/mcp`, { headers: ada, mode }),
      await connect(t, `${origin}/mcp`, { headers: bob, mode }),
    ]
    t.same(
      [admin.names, clerk.names],
      [
        ['account_listAccounts', 'orders_index', 'orders_show'],
        ['orders_index', 'orders_show'],
      ],
    )
    t.ok(Object.values(admin.tools).every(({ outputSchema }) => outputSchema.required.length > 0))
    t.strictSame(await clerk.call('orders_show', { id: 1 }), order)
    t.strictSame(await admin.call('orders_index', { orderFilter: { customer: 'acm' }, paging: { limit: 1 } }), {
      total: 1,
      rows: [order],
    })
    t.strictSame((await admin.call('account_listAccounts')).result[1], {
      id: 2,
      email: 'bob@example.com',
      roles: ['clerk'],
    })
    t.match(await clerk.call('account_listAccounts'), { refused: { statusCode: 403 } })
  }
})

t.test('two replicas that run from a manifest share nothing, and take turns', async (t) => {
  const dir = project(t, {
    'source/a.ts': '/** @tool */\nexport class AService { getPort(): { port: string } { return { port: "" } } }',
    'services/a.js': 'export class AService { getPort() { return { port: process.env.PORT } } }',
    'server.js': `import Fastify from 'fastify'
      const app = Fastify().register(import('fastify-services'), { dir: 'services', auth: false, mcp: true })
      await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT) })`,
  })
  t.match(await cli('build', join(dir, 'source'), '--out', join(dir, 'services')), { code: 0 })
  rmSync(join(dir, 'source'), { recursive: true })
  const replicas = await Promise.all([1, 2].map(() => startServer(process.execPath, ['server.js'], { cwd: dir })))
  t.teardown(() => Promise.all(replicas.map(({ stop }) => stop())))
  for (const mode of Object.values(ERAS)) {
    let turn = 0
    const inTurn = (_, init) => fetch(`${replicas[turn++ % 2].origin}/mcp`, init)
    const { call } = await connect(t, `${replicas[0].origin}/mcp`, { mode, fetch: inTurn })
    const ports = new Set()
    for (let count = 0; count < 4; count++) ports.add(Number((await call('a_getPort')).port))
    t.same([...ports].sort(), replicas.map(({ port }) => port).sort())
  }
})
