import { createClient } from 'redis'
import redis4 from 'redis4'
import t from 'tap'
import { freePort } from '../example.ts'
import { startRedis } from '../features/redis.ts'
import { auth, closeGate, outcome, pay, SHOP, step, tokenOf } from '../features/shop.ts'
import { logged, post, refusal, run, serve, until } from '../serve.ts'
import { flakyStore } from './flaky-store.ts'

const REPORTS = `export class ReportService {
  constructor(private deps: { calls: string[]; gate?: Promise<void> }) {}
  /** @use once */
  async make(): Promise<string> { this.deps.calls.push('made'); await this.deps.gate; return 'x'.repeat(200_000) }
}`
const makeAll = (app) =>
  Promise.all(Array.from({ length: 60 }, (_, key) => post(app, '/report/make', undefined, { 'idempotency-key': key })))
const countOf = (responses, status) => responses.filter(({ statusCode }) => statusCode === status).length
const limits = { storeSize: 2 ** 20 }

t.test('answers that come at once do not pass the size of the store, and none is made twice', async (t) => {
  const deps = { calls: [] }
  const app = await serve(t, REPORTS, { deps, limits })
  const open = closeGate(deps)
  const first = makeAll(app)
  await until(() => deps.calls.length === 60)
  open()
  t.equal(countOf(await first, 200), 60)
  const again = await makeAll(app)
  t.same([countOf(again, 200), countOf(again, 409), deps.calls.length], [5, 55, 60])
})

t.test('what waits for a store that is down is bounded, and what is given up is logged', async (t) => {
  const { store, faults, map } = flakyStore()
  const { app, lines } = logged(t)
  const said = (text) => lines.filter(({ msg }) => msg.includes(text))
  await serve(t, REPORTS, { deps: { calls: [] }, store, limits }, app)
  faults.replace = 'before'
  t.equal(countOf(await makeAll(app), 200), 60)
  t.equal(said('no room for the answer').length, 55)
  faults.replace = undefined
  await until(() => [...map.values()].every((entry) => !entry.includes('running')))
  t.equal(countOf(await makeAll(app), 200), 5)

  faults.replace = 'before'
  await post(app, '/report/make', undefined, { 'idempotency-key': 'last' })
  await app.close()
  t.match(said('given up: the server is closing'), [{ level: 50, count: 1 }])
})

t.test(
  'a replica that starts while the store is down serves a disabled service, says so, and then follows',
  async (t) => {
    const { store, faults, map } = flakyStore()
    const first = await serve(t, SHOP, { auth, store, deps: {} })
    await first.ready()
    first.services.disable('PaymentService')
    await until(() => map.size > 0)
    faults.get = 'before'
    const { app, lines } = logged(t)
    await serve(t, SHOP, { auth, store, deps: {} }, app)
    const status = async (replica) =>
      (await replica.inject({ url: '/payment/find/1', headers: { user: 'ada' } })).statusCode
    t.same([await status(first), await status(app)], [503, 200])
    t.match(lines, [{ level: 50, msg: /Which services are disabled is not shared/ }])
    faults.get = undefined
    t.ok(await until(async () => (await status(app)) === 503))
  },
)

t.test('a flow whose state has a class that was renamed since is gone', async (t) => {
  const { store } = flakyStore()
  const release = (name) => `import type { Flow } from 'fastify-services'
    export class ${name} { item = '' }
    /** @flow start pay */
    export class CheckoutService {
      start(flow: Flow<${name}>): void {}
      pay(flow: Flow<${name}>): void {}
      getCart(flow: Flow<${name}>) { return flow.state.item }
    }`
  const token = tokenOf(await step(await serve(t, release('Cart'), { store }), 'start'))
  const app = await serve(t, release('Basket'), { store })
  t.equal(
    outcome(await app.inject({ url: '/checkout/get-cart', headers: { 'flow-token': token } })),
    '410 FST_SVC_FLOW_GONE',
  )
  t.equal(outcome(await step(app, 'pay', token)), '410 FST_SVC_FLOW_GONE')
})

async function paysOnce(t, store) {
  const deps = { calls: [] }
  const app = await serve(t, SHOP, { auth, store, deps })
  for (const key of 'abcdefghabcdefgh') t.equal((await pay(app, key)).statusCode, 201)
  t.equal(deps.calls.length, 8)
  await app.close()
}

t.test('node-redis 4 works in legacyMode, and what legacy() gives stops start-up', async (t) => {
  const { port } = await startRedis(t)
  const client = redis4.createClient({ socket: { host: '127.0.0.1', port }, legacyMode: true }).on('error', () => {})
  await client.connect()
  await paysOnce(t, client).finally(() => client.disconnect())
  t.match(await refusal(t, SHOP, { auth, store: createClient().legacy() }), {
    code: 'FST_SVC_INVALID_OPTION',
    message: 'legacy()',
  })
})

t.test('node-redis 4 works as a cluster', async (t) => {
  const ask = (port, ...words) => run('redis-cli', ['-p', port, 'cluster', ...words].map(String))
  const nodes = []
  for (const slots of [
    [0, 8000],
    [8001, 16383],
  ]) {
    const bus = await freePort()
    const { port } = await startRedis(t, '--cluster-enabled', 'yes', '--cluster-port', String(bus))
    await ask(port, 'addslotsrange', ...slots)
    if (nodes[0]) await ask(nodes[0], 'meet', '127.0.0.1', port, bus)
    nodes.push(port)
  }
  for (const port of nodes) await until(async () => (await ask(port, 'info')).stdout.includes('cluster_state:ok'))
  const rootNodes = nodes.map((port) => ({ url: `redis://127.0.0.1:${port}` }))
  const cluster = redis4.createCluster({ rootNodes, maxCommandRedirections: 0 }).on('error', () => {})
  await cluster.connect()
  await paysOnce(t, cluster).finally(() => cluster.disconnect())
})
