// Time-outs, lost clients, store failures and close() in random order. The judge is the record that the methods keep.
import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { listen, project } from '../serve.ts'

const [SEED, ROUNDS] = [Number(process.env.SEED ?? 1), Number(process.env.ROUNDS ?? 24)]

const dir = project(
  t,
  `import type { Flow } from 'fastify-services'
  interface Deps { work(thing: string, request: string): Promise<void>; closed(): void }
  export class PaymentService {
    constructor(private deps: Deps) {}
    /** @use once
     * @header id X-Id */
    pay(name: string, id: string) { return this.deps.work('key ' + name, id) }
    onClose() { this.deps.closed() }
  }
  /** @flow start pay */
  export class CheckoutService {
    constructor(private deps: Deps) {}
    start(flow: Flow<{ name: string }>, name: string): void { flow.state = { name } }
    /** @header id X-Id */
    pay(flow: Flow<{ name: string }>, id: string) { return this.deps.work('flow ' + flow.state.name, id) }
  }`,
)

function unreliableStore(below, state) {
  const map = new Map()
  const methods = {
    get: (key) => map.get(key),
    add: (key, value) => !map.has(key) && Boolean(map.set(key, value)),
    replace: (key, expected, value) => map.get(key) === expected && Boolean(map.set(key, value)),
    remove: (key, expected) => map.get(key) === expected && map.delete(key),
  }
  const unreliable =
    (method) =>
    async (...args) => {
      const luck = state.isCalm ? 9 : below(16)
      await sleep(luck === 2 ? 30 : 0)
      if (luck === 0) throw new Error('It is down.')
      const result = method(...args)
      await sleep(luck === 3 ? 30 : 0)
      if (luck === 1) throw new Error('Its answer was lost.')
      return result
    }
  return Object.fromEntries(Object.entries(methods).map(([name, method]) => [name, unreliable(method)]))
}

async function play(round, faults, seen) {
  const numbers = fc.sample(fc.noBias(fc.nat(9999)), { seed: SEED * 1000 + round, numRuns: 5000 })
  const below = (count) => numbers.pop() % count
  const state = { isCalm: true, isClosed: false }
  const [running, done, refused] = [new Set(), new Set(), new Set()]
  const closed = () => {
    state.isClosed = true
    if (running.size > 0) faults.push(`${round}: onClose ran under ${[...running]}`)
  }
  async function work(thing, id) {
    if (running.has(thing)) faults.push(`${round}: ${thing} ran twice at once`)
    if (done.has(thing)) faults.push(`${round}: ${thing} ran after it had succeeded`)
    if (refused.has(id)) faults.push(`${round}: ${thing} began after its refusal`)
    if (state.isClosed) faults.push(`${round}: ${thing} began after onClose`)
    running.add(thing)
    await sleep(below(3) * 25)
    running.delete(thing)
    if (refused.has(id)) seen.add('outlasted its answer')
    if (below(2) === 0) throw Object.assign(new Error('Declined.'), { statusCode: below(4) === 0 ? 500 : 402 })
    done.add(thing)
  }
  const dawdle = () => sleep(state.isCalm || below(6) > 0 ? 0 : 30)
  const impatient = (_, next) => {
    const late = () => Promise.reject(Object.assign(new Error('Too slow.'), { statusCode: below(2) ? 408 : 504 }))
    return state.isCalm || below(2) ? next() : Promise.race([next(), sleep(10).then(late)])
  }
  const app = Fastify({ pluginTimeout: 120_000 })
  app.addHook('onError', async ({ headers }, _, { code }) => {
    refused.add(headers['x-id'])
    seen.add(code)
    await dawdle()
  })
  app.addHook('preHandler', () => dawdle())
  app.addHook('onSend', () => dawdle().then(() => undefined))
  await app.register(fastifyServices, {
    dir,
    auth: false,
    deps: { work, closed },
    store: unreliableStore(below, state),
    interceptors: { impatient, slow: (_, next) => dawdle().then(next) },
    use: ['impatient', 'slow'],
    routes: { 'PaymentService.pay': { handlerTimeout: 20 }, 'CheckoutService.pay': { handlerTimeout: 20 } },
  })
  app.addHook('onClose', async () => closed())
  const [origin, send] = round % 2 ? [await listen(app), fetch] : ['', app.services.fetch]
  const post = (path, body, headers, signal) =>
    send(origin + path, {
      method: 'POST',
      body: body && JSON.stringify(body),
      headers: { ...(body && { 'content-type': 'application/json' }), ...headers },
      signal,
    })
  const tokens = []
  for (const name of 'abc') tokens.push((await post('/checkout/start', { name })).headers.get('flow-token'))
  state.isCalm = false
  const clients = Array.from({ length: 40 }, async (_, id) => {
    await sleep(below(200))
    const [which, signal] = [below(3), below(4) === 0 ? AbortSignal.timeout(below(30)) : undefined]
    const sending = below(2)
      ? post('/payment/pay', { name: `${which}` }, { 'x-id': id, 'idempotency-key': which }, signal)
      : post('/checkout/pay', undefined, { 'x-id': id, 'flow-token': tokens[which] }, signal)
    seen.add(
      await sending.then(
        ({ status }) => status,
        ({ name }) => name,
      ),
    )
  })
  await sleep(80 + below(120))
  if (running.size > 0) seen.add('closed under a call')
  await app.close()
  await Promise.all(clients)
  await sleep(70)
}

t.test('no method runs twice at once, after a refusal or after onClose', async (t) => {
  const [faults, seen] = [[], new Set()]
  for (let round = 0; round < ROUNDS; round++) await play(round, faults, seen)
  t.same(faults, [], faults.join('; ') || 'no faults')
  const wanted = [
    'FST_ERR_HANDLER_TIMEOUT',
    'FST_SVC_STORE',
    'TimeoutError',
    409,
    'outlasted its answer',
    'closed under a call',
  ]
  t.same(
    wanted.filter((each) => !seen.has(each)),
    [],
    'each kind of trouble has happened',
  )
})
