import { join } from 'node:path'
import cors from '@fastify/cors'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { host, logged, post, project, refusal, routesOf, serve } from '../serve.ts'

t.test('only public instance methods of exported services are routes', async (t) => {
  const app = await serve(t, {
    'deep/er/a.ts': `import { EventEmitter } from 'node:events'
      abstract class Base<T> extends EventEmitter { inherited(value: T) { return value } }
      export abstract class AbstractService { no() {} }
      class HiddenService { no() {} }
      export class Helper { no() {} }
      export class AServiceImpl extends Base<{ n: number }> {
        constructor(readonly callback: () => void) { super() }
        plain() {}
        arrow = (n: number) => n
        private a() {}
        protected b() {}
        #c() {}
        _d() {}
        static e() {}
        get f() { return () => 1 }
        /** @ignore */
        g() {}
        /** @internal */
        h() {}
        onReady() {}
        onClose() {}
      }`,
    'script.ts': 'throw new Error("imported")',
    'a.test.ts': 'export class TestService { no() {} }',
    'b.d.ts': 'export declare class DeclaredService { no(): void }',
  })
  t.same(routesOf(app).sort(), ['POST /a/arrow', 'POST /a/inherited', 'POST /a/plain'])
  t.same((await post(app, '/a/inherited', { n: 1, x: 1 })).json(), { n: 1 })
})

const THREE = `export class AService { run() {} }
  export class BService { run() {} }
  /** @service */
  export class Other { run() {} }`

t.test('include, exclude and explicit choose among the classes', async (t) => {
  t.same(routesOf(await serve(t, THREE, { include: /^A/g })), ['POST /a/run'])
  t.same(routesOf(await serve(t, THREE, { exclude: [/^A/] })), ['POST /b/run', 'POST /other/run'])
  t.same(routesOf(await serve(t, THREE, { explicit: true })), ['POST /other/run'])
})

t.test('no service, mixed kinds and equal names stop start-up', async (t) => {
  t.equal((await refusal(t, 'export const a = 1')).code, 'FST_SVC_NO_SERVICES')
  t.equal((await refusal(t, `${THREE}\nexport class CController { index() {} }`)).code, 'FST_SVC_MIXED_SERVICES')
  t.equal((await refusal(t, { 'a.ts': THREE, 'b.ts': THREE })).code, 'FST_SVC_DUPLICATE_SERVICE')
  t.equal((await refusal(t, 'export class AService { run( }')).code, 'FST_SVC_SYNTAX')
  t.match(await refusal(t, `${THREE}\nthrow new Error('no database')`), {
    code: 'FST_SVC_IMPORT',
    cause: { message: 'no database' },
  })
})

t.test('a wrong option stops start-up, with the name that was meant', async (t) => {
  const error = await refusal(t, THREE, {
    interceptor: {},
    limits: { filesize: 1 },
    hooks: { a: { onrequest() {} } },
    routes: { AService: { prehandler() {} } },
    auth: { user() {}, authorise() {} },
  })
  t.equal(error.code, 'FST_SVC_INVALID_OPTION')
  for (const meant of ['interceptors', 'fileSize', 'onRequest', 'preHandler', 'authorize'])
    t.match(error.message, `Did you mean ${meant}?`)
  t.match((await refusal(t, THREE, { dir: '/no/such/folder' })).message, 'is not a folder')
  t.match((await refusal(t, THREE, { routes: { 'AService.ran': {} } })).message, 'Did you mean AService.run?')
})

const COUNTER = `export class CounterService {
  n = 0
  constructor(readonly deps: { start: number; log: string[] }) {}
  async onReady() { this.n = this.deps.start; this.deps.log.push('ready') }
  onClose() { this.deps.log.push('close') }
  next() { return ++this.n }
}`

t.test('one instance serves all requests, between onReady and onClose', async (t) => {
  const log = []
  const app = await serve(t, COUNTER, { deps: { start: 5, log } })
  t.same([(await post(app, '/counter/next')).json(), (await post(app, '/counter/next')).json()], [6, 7])
  await app.close()
  t.same(log, ['ready', 'close'])
})

t.test('deps is the Fastify instance by default', async (t) => {
  const app = await serve(
    t,
    'export class AService { constructor(private app: { db: string }) {} getDb() { return this.app.db } }',
    {},
    host(t).decorate('db', 'mine'),
  )
  t.equal((await app.inject('/a/get-db')).body, 'mine')
})

t.test('services takes classes or instances, and app.services finds and disables them', async (t) => {
  const dir = project(t, `${COUNTER}\n${THREE}`)
  const { CounterService, AService, BService } = await import(join(dir, 'service.ts'))
  const counter = new CounterService({ start: 1, log: [] })
  const app = host(t)
  await app.register(fastifyServices, { dir, services: [counter], auth: false })
  await app.register(fastifyServices, { dir, services: [AService], auth: false })
  t.same(routesOf(app), ['POST /counter/next', 'POST /a/run'])
  t.equal(app.services.get(CounterService), counter)
  t.throws(() => app.services.get(BService), { code: 'FST_SVC_UNKNOWN_SERVICE' })
  t.throws(() => app.services.disable('Aservice'), /Did you mean AService/)
  app.services.disable('CounterService')
  t.same([(await post(app, '/counter/next')).statusCode, (await post(app, '/a/run')).statusCode], [503, 204])
  app.services.enable('CounterService')
  t.equal((await post(app, '/counter/next')).json(), 2)
  t.match((await refusal(t, THREE, { services: [class Stranger {}] })).message, 'services lists Stranger')
})

t.test('onDiscover changes operations, drops them, or skips a service', async (t) => {
  const app = await serve(
    t,
    `export class AService { run(key: string) { return key } drop() {} }
    export class BService { bad(f: () => void) {} }`,
    {
      onDiscover({ name }, operations) {
        if (name === 'BService') return false
        Object.assign(operations[0], { url: '/go/:key', verbs: ['GET'] })
        operations.pop()
      },
    },
  )
  t.same(routesOf(app), ['GET /go/:key'])
  t.equal((await app.inject('/go/x')).body, 'x')
})

t.test('routes gives Fastify options to a service or a method', async (t) => {
  const headers = { type: 'object', required: ['X-Key'], properties: { 'X-Key': { type: 'string' } } }
  const onSend = async (request, reply) =>
    void reply.header(
      'x-config',
      JSON.stringify([request.routeOptions.config.a, request.routeOptions.config.operation.id]),
    )
  const app = await serve(t, 'export class AService { save(text: string) {} }', {
    routes: { AService: { onSend, config: { a: 1 } }, 'AService.save': { bodyLimit: 20, schema: { headers } } },
  })
  const sent = await post(app, '/a/save', { text: 'a' }, { 'x-key': 'k' })
  t.same([sent.statusCode, sent.headers['x-config']], [204, '[1,"AService.save"]'])
  t.match((await post(app, '/a/save', { text: 'a' })).json(), { statusCode: 400, message: /x-key/ })
  t.match((await post(app, '/a/save', { text: 'a'.repeat(20) })).json(), {
    statusCode: 413,
    message: /limits.body is 20/,
  })
})

t.test('leaving auth out is warned of', async (t) => {
  const { app, lines } = logged(t)
  await serve(t, THREE, { auth: undefined }, app)
  t.match(lines, [{ msg: /every route is open/ }])
})

t.test('registered twice in a host, both work and the host behaves as before', async (t) => {
  async function build(withPlugin) {
    const app = host(t)
    await app.register(cors, { origin: 'https://example.com' })
    app.setErrorHandler((error, _, reply) => reply.code(error.statusCode ?? 500).send({ mine: error.message }))
    app.setNotFoundHandler((_, reply) => reply.code(404).send({ mine: 'lost' }))
    app.addContentTypeParser('application/x-mine', { parseAs: 'string' }, async (_, text) => ({ n: text }))
    const schema = { body: { type: 'object', required: ['n'], properties: { n: { type: 'number' } } } }
    app.post('/before', { schema }, async ({ body }) => body)
    if (withPlugin) {
      const source = `export class AService { save(body: { n: number }) { return body } fail(): void { throw new Error('boom') } }`
      await serve(t, source, { prefix: '/v1' }, app)
      await app.register(
        (scope) => serve(t, source, { prefix: '/v2', unknownFields: 'reject' }, scope).then(() => {}),
        { prefix: '/in' },
      )
    }
    app.post('/after', { schema }, async ({ body }) => body)
    return app
  }
  const [plain, app] = [await build(false), await build(true)]
  const typed = (type, payload) => ({ headers: { 'content-type': type }, payload })
  for (const url of ['/before', '/after', '/v1/nothing', '/nothing']) {
    for (const request of [
      { payload: { n: '1', x: 1 } },
      { payload: {} },
      typed('application/x-mine', '2'),
      typed('application/x-www-form-urlencoded', 'n=1'),
      typed('application/json', ''),
      { method: 'PUT' },
    ]) {
      const [a, b] = await Promise.all([plain, app].map((each) => each.inject({ method: 'POST', url, ...request })))
      t.same([b.statusCode, b.body, { ...b.headers, date: 0 }], [a.statusCode, a.body, { ...a.headers, date: 0 }])
    }
  }
  const saved = await post(app, '/v1/a/save', { n: 1, x: 1 })
  t.same([saved.json(), saved.headers['access-control-allow-origin']], [{ n: 1 }, 'https://example.com'])
  t.same((await post(app, '/in/v2/a/save', { n: 1, x: 1 })).json(), { mine: 'x is not a known field.' })
  t.same((await post(app, '/v1/a/fail')).json(), { mine: 'boom' })
  t.equal((await app.inject('/in/v2/a/save')).statusCode, 405)
  const preflight = { origin: 'https://example.com', 'access-control-request-method': 'POST' }
  t.equal((await app.inject({ method: 'OPTIONS', url: '/v1/a/save', headers: preflight })).statusCode, 204)
})

t.test(
  "the host's serializer and validator leave the routes alone, and a clash with its routes is named",
  async (t) => {
    const app = host(t)
      .setReplySerializer((payload) => JSON.stringify(payload))
      .setValidatorCompiler(() => () => true)
    await serve(
      t,
      'export class AService { save(body: { n: number }): { n: number } { return Object.assign(body, { pin: 1 }) } }',
      {},
      app,
    )
    t.same((await post(app, '/a/save', { n: 1 })).json(), { n: 1 })
    t.equal((await post(app, '/a/save', { n: '1' })).statusCode, 400)
    t.match(
      await refusal(
        t,
        THREE,
        {},
        host(t).post('/a/run', () => 1),
      ),
      { code: 'FST_SVC_ROUTE_CONFLICT', message: /AService.run/ },
    )
  },
)

t.test('a fault in a type is not excused because a skipped service used it first', async (t) => {
  const source = `interface Row {\n/** @hiden */\npin: string }
    export class AService { get(): Row { throw 0 } }
    export class BService { get(): Row { throw 0 } }`
  t.match(await refusal(t, source, { onDiscover: ({ name }) => name !== 'AService' }), {
    code: 'FST_SVC_UNKNOWN_TAG',
    message: 'BService.get',
  })
})
