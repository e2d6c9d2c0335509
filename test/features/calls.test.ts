import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { connect as connectMcp } from '../mcp/connect.ts'
import { host, listen, project, serve, until } from '../serve.ts'

const SOURCE = `import { file, redirect, ServiceError, type Hidden, type Page, type Paging, type UploadedFile } from 'fastify-services'
  interface User { id: string }
  export class SoldOut extends ServiceError<{ left: number; cost: Hidden<number> }> { readonly statusCode = 409 }
  export class OrderService {
    constructor(private log: unknown[]) {}
    /** @roles staff
     * @tool */
    create(order: { item: string; count: number }, currentUser: User): { by: string; cost: Hidden<number> } {
      if (order.count > 9) throw new SoldOut('Sold out.', { left: 9, cost: 1 })
      if (order.count === 0) throw new Error('secret')
      return { by: currentUser.id, cost: 5 }
    }
    /** @public */
    getCaller(currentUser?: User): string { return currentUser?.id ?? 'no one' }
    find(id: number): { id: number } | undefined { return id === 1 ? { id } : undefined }
    take(at: Date, big: bigint, tags: Set<string>, sums: Map<string, number>, bytes: Uint8Array, maybe?: number | null): void { this.log.push(at, big, tags, sums, [...bytes], maybe) }
    /** @body bytes */
    put(bytes: Uint8Array): number[] { return [...bytes] }
    list(paging: Paging): Page<{ name: string }> { this.log.push(paging); return { total: 0, rows: [] } }
    async *listAll(): AsyncIterable<number> { yield 1; yield 2 }
    download() { return file(Buffer.from('{}'), { name: 'a.json' }) }
    deleteOld(owner?: string): void { this.log.push(owner) }
    leave() { return redirect('/elsewhere') }
    upload(scan: UploadedFile): void {}
    /** @use once */
    pay(): number { return this.log.push('pay') }
    async wait(signal: AbortSignal): Promise<void> {
      this.log.push('waiting')
      await new Promise((resolve) => signal.addEventListener('abort', resolve))
      this.log.push('told')
    }
  }`

const user = { id: 'ada', roles: ['staff'] }
const order = { item: 'Anvil', count: 1 }

async function start(t, options = {}, app = host(t)) {
  const log = []
  await serve(
    t,
    SOURCE,
    { deps: log, auth: { user: ({ headers }) => headers.user && { id: headers.user } }, ...options },
    app,
  )
  return {
    app,
    log,
    call: (method, args, more) => app.services.call(`OrderService.${method}`, args, { user, ...more }),
  }
}

t.test('a call has the access, validation and hidden fields of its route', async (t) => {
  const { call } = await start(t)
  t.strictSame(await call('create', { order }), { by: 'ada' })
  await t.rejects(call('create', { order }, { user: { id: 'bob' } }), { statusCode: 403, code: 'FST_SVC_FORBIDDEN' })
  await t.rejects(call('create', { order }, { user: undefined, headers: { user: 'ada' } }), { statusCode: 401 })
  await t.rejects(call('create', { order: { count: 1 } }), {
    statusCode: 400,
    errors: [{ field: 'item', rule: 'required' }],
  })
  await t.rejects(call('create', { ordre: order }), { statusCode: 400, code: 'FST_SVC_VALIDATION' })
  await t.rejects(call('create', { order: { ...order, count: 0 } }), {
    statusCode: 500,
    message: 'Internal Server Error',
  })
  await t.rejects(call('find', { id: 2 }), { statusCode: 404 })
  await t.rejects(call('craete'), { message: /Did you mean OrderService.create/ })
  t.equal(await call('getCaller', {}, { user: undefined }), 'no one')
})

t.test('an error has its code and data under any format of errors', async (t) => {
  for (const errorFormat of [undefined, 'problem', { schema: {}, body: ({ message }) => ({ oops: message }) }]) {
    const { call } = await start(t, { errorFormat })
    const { statusCode, code, data } = await call('create', { order: { ...order, count: 10 } }).catch((error) => error)
    t.strictSame([statusCode, code, data], [409, 'SoldOut', { left: 9 }])
  }
  const handled = await start(
    t,
    {},
    host(t).setErrorHandler((error, _, reply) => reply.code(error.statusCode).send('Oops')),
  )
  await t.rejects(handled.call('create', { order: { ...order, count: 10 } }), {
    statusCode: 409,
    code: 'SoldOut',
    data: { left: 9 },
  })
  const { call } = await start(t, { compat: 'redkale' })
  await t.rejects(call('create', { order }, { user: { id: 'bob' } }), { statusCode: 203 })
})

t.test('the method gets values equal to those given, or the call is refused', async (t) => {
  const { call, log } = await start(t)
  const args = {
    at: new Date(5),
    big: 2n ** 70n,
    tags: new Set(['a']),
    sums: new Map([['b', 1]]),
    bytes: Buffer.from([1, 255]),
    maybe: null,
  }
  t.equal(await call('take', args), undefined)
  t.strictSame(log.splice(0), [args.at, args.big, args.tags, args.sums, [1, 255], null])
  for (const maybe of [Number.NaN, Number.POSITIVE_INFINITY, new Date(Number.NaN), () => 1, Promise.resolve(1)])
    await t.rejects(call('take', { ...args, maybe }), { message: /maybe has a value that JSON can't carry/ })
  await t.rejects(call('deleteOld', { owner: null }), { statusCode: 400 })
  await t.rejects(call('deleteOld', {}, { usr: user }), { message: /Did you mean user/ })
  t.same(await call('put', { bytes: args.bytes }), [1, 255])
  const paging = { offset: 5, limit: 2, sort: [{ field: 'name', direction: 'desc' }] }
  await call('list', { paging })
  await call('list', { paging: { ...paging, sort: [] } })
  t.strictSame(log, [paging, { ...paging, sort: [] }])
  await t.rejects(call('upload', { scan: {} }), { message: /takes an upload/ })
})

t.test('streams, files, redirects, keys and signals', async (t) => {
  const { call, log } = await start(t)
  t.strictSame(
    [await call('listAll'), await call('download'), await call('leave')],
    [[1, 2], Buffer.from('{}'), { redirectedTo: '/elsewhere' }],
  )
  const keyed = () => call('pay', {}, { idempotencyKey: 'a, "b"' })
  t.same([await call('pay'), await call('pay'), await keyed(), await keyed()], [1, 2, 3, 3])
  t.same(await call('find', { id: 1 }, { idempotencyKey: 'unused' }), { id: 1 })
  const controller = new AbortController()
  const waiting = call('wait', {}, { signal: controller.signal })
  await until(() => log.includes('waiting'))
  controller.abort()
  await t.rejects(waiting, { name: 'AbortError' })
  t.ok(await until(() => log.includes('told')))
})

t.test('a prefix chooses among registrations, and its parameters are arguments', async (t) => {
  const dir = project(
    t,
    'export class AService { constructor(private name: string) {} get(): string { return this.name } }',
  )
  const app = host(t)
  await app.register(fastifyServices, { dir, auth: false, deps: 'one', prefix: '/v1' })
  await app.register(fastifyServices, { dir, auth: false, deps: 'two', prefix: '/:site' })
  await t.rejects(app.services.call('AService.get'), { message: /under \/v1 and \/:site/ })
  await t.rejects(app.services.call('AService.get', {}, { prefix: '/v2' }), { code: 'FST_SVC_UNKNOWN_SERVICE' })
  t.equal(await app.services.call('AService.get', {}, { prefix: '/v1' }), 'one')
  t.equal(await app.services.call('AService.get', { site: 'a' }, { prefix: '/:site' }), 'two')
  await t.rejects(app.services.call('AService.get', { site: 'v1' }, { prefix: '/:site' }), { statusCode: 400 })
})

t.test('a call that is made while the server gets ready waits for that', async (t) => {
  const app = host(t)
  let caller
  app.addHook('onReady', async () => {
    caller = app.services.call('OrderService.getCaller', {}, { user })
  })
  await start(t, {}, app)
  await app.ready()
  t.equal(await caller, 'ada')
})

t.test("the host's hooks can tell a call from inside, and nothing from outside passes for one", async (t) => {
  const app = host(t, { trustProxy: true })
  const seen = []
  const pause = { during: async () => {} }
  app.addHook('onRequest', async (request) => {
    if (app.services.isInternal(request)) await pause.during(request)
  })
  app.addHook('onResponse', async (request) => {
    await sleep(1)
    if (request.url !== '/mcp') seen.push(app.services.isInternal(request))
  })
  const { call } = await start(t, { mcp: true }, app)
  const origin = await listen(app)
  const callers = [
    await call('getCaller'),
    await (await app.services.fetchAs(user)('/order/get-caller')).text(),
    await (await app.services.fetch('/order/get-caller')).text(),
  ]
  t.same(callers, ['ada', 'ada', 'no one'])
  await until(() => seen.length === 3)
  t.same(seen.splice(0), [true, true, false])
  await call('listAll')
  await until(() => seen.length === 1)
  t.same(seen.splice(0), [true], 'also after a stream')

  const tools = await connectMcp(t, `${origin}/mcp`, { headers: { user: 'bob' } })
  pause.during = async ({ ip, headers }) => {
    const lines = Object.entries({ ...headers, 'x-forwarded-for': ip, connection: 'close' }).map(
      ([name, value]) => `${name}: ${value}\r\n`,
    )
    const socket = connect(app.server.address().port, '127.0.0.1')
    socket.write(`GET /order/get-caller HTTP/1.1\r\n${lines.join('')}\r\n`)
    t.match(await text(socket), /"no one"$/, 'a copy of a call that is under way')
    t.equal((await app.inject({ url: '/order/get-caller', remoteAddress: ip, headers })).json(), 'no one')
    t.match(await tools.call('order_create', { order }), { refused: { statusCode: 403 } })
  }
  await call('getCaller')
  await until(() => seen.length === 4)
  t.same(seen, [false, false, false, true])
  pause.during = async () => {}
  const asAda = await connectMcp(t, 'http://localhost/mcp', { fetch: app.services.fetchAs(user) })
  t.same(await asAda.call('order_create', { order }), { by: 'ada' })
})
