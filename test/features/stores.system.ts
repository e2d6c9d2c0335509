import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { openDatabase } from '../../example-app/database.ts'
import { SqlStore } from '../../example-app/store.ts'
import { flakyStore } from '../lives/flaky-store.ts'
import { host, logged, post, project, refusal, serve, until } from '../serve.ts'
import { CLIENTS, startRedis } from './redis.ts'
import { auth, closeGate, outcome, pay, SHOP, step, tokenOf } from './shop.ts'

const redis = await startRedis(t)

const STORES = {
  memory: async () => undefined,
  ioredis: (t) => CLIENTS.ioredis(t, redis.port, { keyPrefix: 'shop:' }),
  'node-redis': (t) => CLIENTS['node-redis'](t, redis.port),
  async "the example's database"(t) {
    const db = await openDatabase({ folder: project(t, {}) })
    t.teardown(() => db.close())
    return new SqlStore(db)
  },
}

for (const [name, open] of Object.entries(STORES)) {
  t.test(`the contract of a store: ${name}`, async (t) => {
    const store = await open(t)
    const deps = { calls: [] }
    const app = await serve(t, SHOP, { auth, store, deps })
    const other = store ? await serve(t, SHOP, { auth, store, deps }) : app
    const both = (count, send) => Promise.all(Array.from({ length: count }, (_, n) => send(n % 2 ? app : other)))

    const release = closeGate(deps)
    const first = pay(app, 'k').then(outcome)
    await until(() => deps.calls.length > 0)
    t.same([...new Set((await both(20, (each) => pay(each, 'k'))).map(outcome))], ['409 FST_SVC_IN_PROGRESS'])
    release()
    t.equal(await first, '201 {"id":1,"amount":5}')
    t.equal(outcome(await pay(other, 'k')), await first)
    t.equal(outcome(await pay(other, 'k', 6)), '422 FST_SVC_KEY_REUSED')

    await both(20, (each) => pay(each, 'race', 7))
    t.same(deps.calls, ['pay 5', 'pay 7'], 'one of many adds wins')
    t.equal((await pay(app, 'refused', 0)).statusCode, 400)
    t.equal((await pay(other, 'refused', 8)).statusCode, 201, 'a key is removed')

    const item = 'a "quoted" \u0000 ünï 😀 \ud800'
    const begun = tokenOf(await step(app, 'start', undefined, { item }))
    const raced = await both(20, (each) => step(each, 'address', begun, { city: 'Oslo' }))
    const won = raced.filter(({ statusCode }) => statusCode === 204)
    t.equal(won.length, 1, 'one of many replacements wins')
    t.same((await step(other, 'pay', tokenOf(won[0]))).json(), { item, city: 'Oslo', day: 2 })

    const ping = async () => (await post(app, '/payment/ping', {}, { user: 'ada', 'idempotency-key': 'p' })).json()
    const door = tokenOf(await post(app, '/door/open', {}, { user: 'ada' }))
    const pinged = await ping()
    await sleep(400)
    t.equal(await ping(), pinged + 1, 'a key expires')
    t.equal((await post(app, '/door/close', {}, { user: 'ada', 'flow-token': door })).statusCode, 410)

    const status = async (each) => (await each.inject({ url: '/payment/find/1', headers: { user: 'ada' } })).statusCode
    app.services.disable('PaymentService')
    t.equal(await status(app), 503)
    await until(async () => (await status(other)) === 503)
    if (store) t.equal(await status(await serve(t, SHOP, { auth, store, deps })), 503, 'a new replica knows at once')
    other.services.enable('PaymentService')
    await until(async () => (await status(app)) === 200)
  })
}

t.test('memory that is full refuses new keys, keeps the live ones, and has room when they expire', async (t) => {
  const deps = { calls: [] }
  const app = await serve(t, SHOP, { auth, deps, limits: { storeSize: 3000 } })
  const ping = (key) => post(app, '/payment/ping', {}, { user: 'ada', 'idempotency-key': key })
  const kept = outcome(await pay(app, 'kept'))
  let refused = await ping('0')
  for (let key = 1; key < 100 && refused.statusCode === 200; key++) refused = await ping(String(key))
  t.same([outcome(refused), refused.headers['retry-after']], ['503 FST_SVC_STORE', '1'])
  t.ok(deps.calls.length < 12)
  t.equal(outcome(await pay(app, 'kept')), kept)
  await until(async () => (await ping('later')).statusCode === 200)
  t.equal(outcome(await pay(app, 'kept')), kept)
})

t.test('a store that fails gives 503 and no call, and leaves the key usable', async (t) => {
  const { store, faults } = flakyStore()
  const deps = { calls: [] }
  const app = await serve(t, SHOP, { auth, store, deps })
  for (const [key, fault] of [
    ['a', 'before'],
    ['b', 'after'],
  ]) {
    faults.add = fault
    const refused = await pay(app, key)
    t.same([outcome(refused), deps.calls], ['503 FST_SVC_STORE', []])
    t.notMatch(refused.body, 'secret')
    t.equal(outcome(await step(app, 'start', undefined, { item: 'x' })), '503 FST_SVC_STORE')
    faults.add = undefined
    await until(async () => (await pay(app, key)).statusCode === 201)
    t.same(deps.calls.splice(0), ['pay 5'])
  }
  faults.add = () => ({ rowCount: 0 })
  t.same([outcome(await pay(app, 'c')), deps.calls], ['503 FST_SVC_STORE', []], 'a truthy object is no yes')
})

t.test('an outcome that could not be stored still goes out, and is stored when the store is back', async (t) => {
  const { store, faults } = flakyStore()
  const deps = { calls: [] }
  const { app, lines } = logged(t)
  await serve(t, SHOP, { auth, store, deps }, app)
  faults.replace = 'before'
  const first = outcome(await pay(app, 'k'))
  const token = tokenOf(await step(app, 'start', undefined, { item: 'x' }))
  t.equal(first, '201 {"id":1,"amount":5}')
  t.equal(outcome(await pay(app, 'k')), '409 FST_SVC_IN_PROGRESS')
  t.equal(outcome(await step(app, 'address', token, { city: 'Oslo' })), '409 FST_SVC_IN_PROGRESS')
  t.match(lines[0].msg, 'could not be stored')
  faults.replace = undefined
  await until(async () => outcome(await pay(app, 'k')) === first)
  await until(async () => (await step(app, 'address', token, { city: 'Oslo' })).statusCode === 204)
  t.same(deps.calls, ['pay 5', 'address Oslo'])
})

t.test('a step whose flow could not be read frees its key', async (t) => {
  const { store, faults } = flakyStore()
  const app = await serve(t, SHOP, { auth, store, deps: { calls: [] }, use: ['once'] })
  const start = () => post(app, '/checkout/start', { item: 'x' }, { user: 'ada', 'idempotency-key': 'k' })
  Object.assign(faults, { about: ':flow:', add: 'before' })
  t.equal((await start()).statusCode, 503)
  faults.add = undefined
  t.equal((await start()).statusCode, 204)
})

t.test('a switch outlasts a store that is down, or that has lost its data', async (t) => {
  const { store, faults, map } = flakyStore()
  const [app, other] = [await serve(t, SHOP, { auth, store }), await serve(t, SHOP, { auth, store })]
  const status = async (each) => (await each.inject({ url: '/payment/find/1', headers: { user: 'ada' } })).statusCode
  await Promise.all([app.ready(), other.ready()])
  faults.get = 'before'
  app.services.disable('PaymentService')
  t.same([await status(app), await status(other)], [503, 200], 'ordinary requests do not need the store')
  faults.get = undefined
  await until(async () => (await status(other)) === 503)
  map.clear()
  await until(() => map.size > 0)
  t.same([await status(app), await status(other)], [503, 503])
})

t.test('the store holds no key, token, user or argument of once', async (t) => {
  const { store, map } = flakyStore()
  const app = await serve(t, SHOP, { auth, store, deps: { calls: [] } })
  await post(app, '/payment/ping', { password: 'hunter2' }, { user: 'adalovelace', 'idempotency-key': 'my-key' })
  const token = tokenOf(await step(app, 'start', undefined, { item: 'x' }, 'adalovelace'))
  t.equal(map.size, 2)
  for (const secret of ['hunter2', 'adalovelace', 'my-key', token.slice(0, 22)]) t.notMatch([...map].join(), secret)
})

t.test('a Redis that hangs gives 503, and the key is usable afterwards', async (t) => {
  const deps = { calls: [] }
  const app = await serve(t, SHOP, { auth, deps, store: await CLIENTS.ioredis(t, redis.port) }, host(t))
  await app.ready()
  redis.signal('SIGSTOP')
  const refused = await pay(app, 'hung').finally(() => redis.signal('SIGCONT'))
  t.same([outcome(refused), deps.calls], ['503 FST_SVC_STORE', []])
  await until(async () => (await pay(app, 'hung')).statusCode === 201)
})

t.test('what is no store stops start-up', async (t) => {
  for (const store of ['redis://localhost', new Map(), { get() {}, add() {} }])
    t.match((await refusal(t, SHOP, { store })).message, 'store must be a client of ioredis or node-redis')
})
