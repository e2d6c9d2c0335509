import { once } from 'node:events'
import { connect as connectSocket } from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { auth, closeGate, outcome, pay, SHOP, step, tokenOf } from '../features/shop.ts'
import { connect, ERAS } from '../mcp/connect.ts'
import { host, listen, logged, post, project, serve, until } from '../serve.ts'
import { flakyStore } from './flaky-store.ts'

const TIMED = {
  'CheckoutService.address': { handlerTimeout: 150 },
  'PaymentService.createPayment': { handlerTimeout: 150 },
}
const untilNot = async (status, ask) => {
  let response = await ask()
  await until(async () => {
    if (response.statusCode === status) response = await ask()
    return response.statusCode !== status
  })
  return response
}

t.test('a step that is timed out keeps its flow until it ends, and then counts as it ended', async (t) => {
  const deps = { calls: [] }
  const app = await serve(t, SHOP, { auth, deps, routes: TIMED })
  const token = tokenOf(await step(app, 'start', undefined, { item: 'Anvil' }))
  for (const [city, afterwards] of [
    ['Crash', 409],
    ['Oslo', 410],
  ]) {
    const open = closeGate(deps)
    t.equal((await step(app, 'address', token, { city })).statusCode, 503)
    t.equal(outcome(await step(app, 'address', token, { city })), '409 FST_SVC_IN_PROGRESS')
    open()
    await sleep(1)
    t.equal(
      (await step(app, 'pay', token)).json().code,
      afterwards === 409 ? 'FST_SVC_STEP_SKIPPED' : 'FST_SVC_FLOW_GONE',
    )
  }
  t.same(deps.calls, ['address Crash', 'address Oslo'])
})

t.test('a key that is timed out is free only if its method never began', async (t) => {
  const { store, faults } = flakyStore()
  const deps = { calls: [] }
  const app = await serve(t, SHOP, { auth, deps, store, routes: TIMED })
  faults.add = (result) => sleep(250, result)
  t.equal((await pay(app, 'slow')).statusCode, 503)
  faults.add = undefined
  t.equal(outcome(await untilNot(409, () => pay(app, 'slow'))), '201 {"id":1,"amount":5}')

  const open = closeGate(deps)
  t.same([(await pay(app, 'good')).statusCode, (await pay(app, 'bad', 13)).statusCode], [503, 503])
  t.match((await pay(app, 'good')).body, 'still running')
  open()
  await sleep(1)
  t.match(await pay(app, 'good'), { statusCode: 409, body: 'This call was made' })
  t.match(await pay(app, 'bad', 13), { statusCode: 503, headers: { 'idempotent-replayed': 'true' } })
  t.same(deps.calls, ['pay 5', 'pay 5', 'pay 13'])
})

t.test('a method that answers by itself has its answer kept, and moves its flow on', async (t) => {
  const deps = { calls: [] }
  const source = `import type { FastifyReply } from 'fastify'
    import type { Flow } from 'fastify-services'
    export class AService {
      constructor(private deps: { calls: number[]; gate?: Promise<void> }) {}
      /** @use once ttl=0.01s */
      async start(reply: FastifyReply): Promise<void> { reply.code(202).send('' + this.deps.calls.push(1)); await this.deps.gate }
    }
    /** @flow open shut */
    export class DoorService {
      async open(flow: Flow<{ n: number }>, reply: FastifyReply): Promise<void> { flow.state = { n: 7 }; reply.send('open') }
      shut(flow: Flow<{ n: number }>) { return flow.state.n }
    }`
  const app = await serve(t, source, { deps })
  const open = closeGate(deps)
  const start = async () => outcome(await post(app, '/a/start', undefined, { 'idempotency-key': 'k' }))
  t.same([await start(), await sleep(30).then(start)], ['202 1', '202 1'], 'it does not expire while it runs')
  open()
  const token = tokenOf(await post(app, '/door/open'))
  t.equal(outcome(await post(app, '/door/shut', undefined, { 'flow-token': token })), '200 7')
})

t.test('close() waits for a call whose client has left, and for its answer to be stored', async (t) => {
  const { store, faults } = flakyStore()
  const deps = { calls: [] }
  const app = await serve(t, SHOP, { auth, deps, store })
  app.addHook('onClose', async () => void deps.calls.push('closed'))
  const open = closeGate(deps)
  const leaving = new AbortController()
  const headers = { user: 'ada', 'idempotency-key': 'k', 'content-type': 'application/json' }
  const init = { method: 'POST', headers, body: '{"amount":5}', signal: leaving.signal }
  const sent = fetch(`${await listen(app)}/payment/create`, init)
  await until(() => deps.calls.length > 0)
  leaving.abort()
  await t.rejects(sent)
  faults.replace = (result) => sleep(30, result).finally(() => deps.calls.push('stored'))
  setTimeout(open, 100)
  await app.close()
  t.same(deps.calls, ['pay 5', 'stored', 'closed'])
  t.equal(outcome(await pay(await serve(t, SHOP, { auth, deps, store }), 'k')), '201 {"id":1,"amount":5}')
})

const WAITING = `import { file } from 'fastify-services'
  export class AService {
    constructor(private deps: { calls: string[]; gate?: Promise<void>; path: string }) {}
    listen(signal: AbortSignal): Promise<string> {
      this.deps.calls.push('listen')
      return new Promise((resolve) => signal.addEventListener('abort', () => resolve('' + this.deps.calls.push('told'))))
    }
    /** @tool */
    async work(): Promise<string> { this.deps.calls.push('work'); await this.deps.gate; return 'done' }
    getFile() { return file(this.deps.path) }
  }`

t.test('close() fires the signals at its limit, and gives up a call and a download that do not end', async (t) => {
  const deps = { calls: [], path: join(project(t, { big: Buffer.alloc(40e6) }), 'big') }
  const { app, lines } = logged(t)
  const origin = await listen(await serve(t, WAITING, { deps, limits: { closeTime: 50 } }, app))
  closeGate(deps)
  const answers = ['listen', 'work'].map((name) => fetch(`${origin}/a/${name}`, { method: 'POST' }))
  const stalled = connectSocket(new URL(origin).port, '127.0.0.1').on('error', () => {})
  t.teardown(() => stalled.destroy())
  stalled.write('GET /a/get-file HTTP/1.1\r\nHost: a\r\n\r\n')
  const unused = connectSocket(new URL(origin).port, '127.0.0.1').on('error', () => {})
  t.teardown(() => unused.destroy())
  await once(stalled, 'readable')
  await until(() => deps.calls.length === 2)
  await app.close()
  const [told, stuck] = await Promise.all(answers)
  t.same([told.status, stuck.status, (await stuck.json()).code], [200, 503, 'FST_SVC_CLOSING'])
  t.match(JSON.stringify(lines), 'AService.work was still running')
})

t.test('a time-out fires the signal', async (t) => {
  const deps = { calls: [] }
  const app = await serve(t, WAITING, { deps }, host(t, { handlerTimeout: 100 }))
  t.equal((await post(app, '/a/listen')).statusCode, 503)
  t.ok(await until(() => deps.calls.includes('told')))
})

for (const [year, mode] of Object.entries(ERAS)) {
  t.test(`close() lets a tool call of ${year} finish`, async (t) => {
    const deps = { calls: [] }
    const app = await serve(t, WAITING, { deps, mcp: true })
    const { call } = await connect(t, `${await listen(app)}/mcp`, { mode })
    const open = closeGate(deps)
    const answer = call('a_work')
    await until(() => deps.calls.length > 0)
    setTimeout(open, 100)
    await app.close()
    t.same(await answer, { result: 'done' })
  })
}

t.test('a method that ends in `return reply` does not hold up close() once its client has left', async (t) => {
  const deps = { calls: [] }
  const source = `import type { FastifyReply } from 'fastify'
    export class AService {
      constructor(private deps: { calls: FastifyReply[] }) {}
      /** @use once */
      async later(reply: FastifyReply): Promise<void> { this.deps.calls.push(reply); return reply }
    }`
  const { app, lines } = logged(t)
  const origin = await listen(await serve(t, source, { deps, limits: { closeTime: 1 } }, app))
  const leaving = new AbortController()
  const send = (key, signal) =>
    fetch(`${origin}/a/later`, { method: 'POST', headers: { 'idempotency-key': key }, signal })
  const sent = Promise.allSettled(['sent', 'never'].map((key) => send(key, leaving.signal)))
  await until(() => deps.calls.length === 2)
  leaving.abort()
  await sent
  await until(() => deps.calls.every(({ raw }) => raw.destroyed))
  deps.calls.find(({ request }) => request.headers['idempotency-key'] === 'sent').send('done')
  t.same([await (await send('sent')).text(), (await send('never')).status], ['done', 409])
  await app.close()
  t.same(lines, [])
})

t.test("a write that waits gets its last try before the host's onClose", async (t) => {
  const { store, faults } = flakyStore()
  const deps = { calls: [] }
  const app = await serve(t, SHOP, { auth, deps, store })
  app.addHook('onClose', async () => void Object.assign(faults, { replace: 'before' }))
  faults.replace = 'before'
  const first = outcome(await pay(app, 'k'))
  faults.replace = undefined
  await app.close()
  t.equal(outcome(await pay(await serve(t, SHOP, { auth, deps, store }), 'k')), first)
})

t.test('a method does not start while its refusal passes the onError hooks', async (t) => {
  const dir = project(
    t,
    `export class JobService {
      constructor(private deps: { calls: number }) {}
      run(): void { this.deps.calls++ }
    }`,
  )
  const refuse = () => Object.assign(new Error('No.'), { statusCode: 408 })
  const ways = {
    rejects: () => Promise.reject(refuse()),
    throws: () => {
      throw refuse()
    },
    sends: ({ reply }) => reply.send(refuse()),
  }
  for (const [name, way] of Object.entries(ways)) {
    const deps = { calls: 0 }
    const hook = {}
    const reached = new Promise((resolve) => {
      hook.resolve = resolve
    })
    let inner
    const impatient = (call, next) => {
      inner = next().catch(() => {})
      return way(call)
    }
    const app = Fastify()
    t.teardown(() => app.close())
    app.addHook('onError', async () => {
      hook.resolve()
      await inner
    })
    await app.register(fastifyServices, {
      dir,
      auth: false,
      deps,
      interceptors: { impatient, slow: (_, next) => reached.then(next) },
      use: ['impatient', 'slow'],
    })
    const { statusCode } = await app.inject({ method: 'POST', url: '/job/run' })
    t.same([statusCode, deps.calls], [408, 0], name)
  }
})

t.test(
  'a key is settled, and close() returns, though Fastify drops the answer of a client that has left',
  async (t) => {
    const { store, map } = flakyStore()
    const { app, lines } = logged(t)
    const client = new AbortController()
    app.addHook('onError', async () => {
      client.abort()
      await sleep(20)
    })
    const source = "export class AService {\n/** @use once */\nrun(): void { throw new Error('No.') } }"
    await serve(t, source, { store, routes: { AService: { handlerTimeout: 60_000 } } }, app)
    await t.rejects(app.services.call('AService.run', {}, { signal: client.signal }))
    await app.close()
    t.notMatch([...map.values()].join(), 'running')
    t.notMatch(JSON.stringify(lines), 'still running')
  },
)

t.test('close() gives up a call whose error is held in a hook', async (t) => {
  const app = host(t)
  let isHeld = false
  app.addHook('onError', () => {
    isHeld = true
    return new Promise(() => {})
  })
  const source = "export class AService {\n/** @use once */\nrun(): void { throw new Error('No.') } }"
  await serve(t, source, { limits: { closeTime: 10 } }, app)
  const answer = t.rejects(app.services.call('AService.run'))
  await until(() => isHeld)
  await app.close()
  await answer
})

t.test('a method whose client left before it began has a signal that has fired', async (t) => {
  const seen = []
  let closed
  const user = ({ raw }) => {
    closed = once(raw.socket, 'close')
    return closed.then(() => ({ id: 1 }))
  }
  const source = `export class AService {
    constructor(private deps: boolean[]) {}
    charge(signal: AbortSignal): void { this.deps.push(signal.aborted) }
  }`
  const app = await serve(t, source, { auth: { user }, deps: seen })
  const socket = connectSocket(new URL(await listen(app)).port, '127.0.0.1')
  socket.write('POST /a/charge HTTP/1.1\r\nhost: a\r\n\r\n')
  await until(() => closed !== undefined)
  socket.destroy()
  await until(() => seen.length > 0)
  t.same(seen, [true])
})

t.test('a generator that outlasts close() is logged', async (t) => {
  const { app, lines } = logged(t)
  await serve(t, 'export class AService { async *list() { yield 1; await new Promise(() => {}) } }', {}, app)
  const response = await app.services.fetch('/a/list')
  await response.body.cancel()
  await app.close()
  t.match(lines, [{ msg: 'The generator of a stream was still running when the server closed' }])
})
