import cookie from '@fastify/cookie'
import csrf from '@fastify/csrf-protection'
import { FastifyOtelInstrumentation } from '@fastify/otel'
import rateLimit from '@fastify/rate-limit'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import fc from 'fast-check'
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { host, logged, post, project, serve } from '../serve.ts'

const dir = project(
  t,
  `export class NoteService {
    list() { return [{ id: 1 }] }
    findNote(id: number) { return { id } }
    updateNote(id: number): void {}
    /** @route DELETE,POST wipe */
    wipe(): void {}
    /** @route GET /reports/:year? */
    getReport(year?: string) { return { year } }
  }`,
)
const FEATURES = { dir, extensions: true, formats: ['csv', 'xml'] }
const auth = { user: () => ({ id: 1 }) }

const STAGES = ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'onSend']

function note(label, request) {
  request.raw.trail.push(label)
}

/** Ways to make a hook. Those of one way have the same source text, whatever their label. */
const MAKERS = {
  bound: (label) => {
    async function hook(request) {
      note(this.label, request)
    }
    return hook.bind({ label })
  },
  factory: (label) => async (request) => note(label, request),
  wrapped: (label) => wrap(async (request) => note(label, request), `around ${label}`),
}

function wrap(hook, label) {
  return function wrapped(...args) {
    if (label) note(label, args[0])
    return hook.apply(this, args)
  }
}

const PLACINGS = {
  push(route, stage, hook) {
    if (Array.isArray(route[stage])) route[stage].push(hook)
    else route[stage] = [route[stage] ?? [], hook].flat()
  },
  append: (route, stage, hook) => Object.assign(route, { [stage]: [route[stage] ?? [], hook].flat() }),
  prepend: (route, stage, hook) => Object.assign(route, { [stage]: [hook, route[stage] ?? []].flat() }),
}

const plugins = fc.array(
  fc.record({
    stage: fc.constantFrom(...STAGES),
    maker: fc.constantFrom(...Object.keys(MAKERS)),
    placing: fc.constantFrom(...Object.keys(PLACINGS)),
    verbs: fc.option(fc.subarray(['GET', 'HEAD', 'POST', 'PUT', 'DELETE'], { minLength: 1 })),
    url: fc.option(fc.constantFrom('.csv', '.json', 'list', ':id')),
    isShared: fc.boolean(),
    namesRoute: fc.boolean(),
    needsConfig: fc.boolean(),
    wrapsAll: fc.boolean(),
  }),
  { minLength: 1, maxLength: 6 },
)

function hostWith(all) {
  const app = Fastify({ pluginTimeout: 0 })
  const trail = []
  app.addHook('onRequest', async ({ raw }) => void Object.assign(raw, { trail }))
  for (const [index, each] of all.entries()) {
    const shared = MAKERS[each.maker](`${index}`)
    app.addHook('onRoute', (route) => {
      if (each.wrapsAll) for (const stage of STAGES) route[stage] &&= [route[stage]].flat().map((hook) => wrap(hook))
      if (each.verbs?.includes(route.method) === false || (each.url && !route.url.includes(each.url))) return
      if (each.needsConfig && !route.config?.audited) return
      const label = each.namesRoute ? `${index} ${route.method} ${route.url}` : `${index}`
      PLACINGS[each.placing](route, each.stage, each.isShared ? shared : MAKERS[each.maker](label))
    })
  }
  const trailOf = async (method, url) => [(await app.inject({ method, url })).statusCode < 300, ...trail.splice(0)]
  return { app, trailOf }
}

t.test('each route runs the hooks that a hand-written route of its verb and URL would', async (t) => {
  const configs = fc.constantFrom(undefined, { audited: true }, { rateLimit: { max: 1000 } })
  let compared = 0
  const property = fc.asyncProperty(plugins, configs, fc.boolean(), async (all, config, isGuarded) => {
    const [ours, theirs] = [hostWith(all), hostWith(all)]
    const routes = []
    for (const { app } of [ours, theirs]) await app.register(rateLimit, { global: false })
    ours.app.addHook('onRoute', ({ method, url }) => void routes.push({ method, url }))
    await ours.app.register(fastifyServices, {
      ...FEATURES,
      auth: isGuarded && auth,
      routes: config ? { NoteService: { config } } : {},
    })
    for (const { method, url } of routes)
      if (method !== 'HEAD') theirs.app.route({ method, url, config, handler: async () => 'ok' })
    for (const { method, url } of routes.filter(({ url }) => !/(?:update-note|wipe).*\.(?:csv|xml)$/.test(url))) {
      const filled = url.replace(/:\w+/, '1')
      const [got, wanted] = [await ours.trailOf(method, filled), await theirs.trailOf(method, filled)]
      if (String(got) !== String(wanted)) throw new Error(`${method} ${url} ran ${got}, and not ${wanted}`)
      compared += wanted.length - 1
    }
    await Promise.all([ours.app.close(), theirs.app.close()])
  })
  await fc.assert(property, { seed: Number(process.env.SEED ?? 24), numRuns: 100 })
  t.ok(compared > 1000, `${compared} hooks were compared`)
})

t.test('a bound hook for one verb is not taken for another bound hook', async (t) => {
  const log = async () => {}
  const deny = async (_, reply) => reply.code(403).send()
  const app = host(t).addHook('onRoute', (route) => {
    route.onRequest = [
      ...(route.onRequest ?? []),
      log.bind(null),
      ...(route.method === 'POST' ? [deny.bind(null)] : []),
    ]
  })
  await serve(t, {}, { ...FEATURES, auth, routes: { NoteService: { config: { audited: true } } } }, app)
  const status = async (method) => (await app.inject({ method, url: '/note/update/1' })).statusCode
  t.same([await status('PUT'), await status('POST')], [204, 403])
  t.equal((await app.inject('/reports.xml')).body.includes('year'), false)
  t.same((await app.inject('/reports/2024.json')).json(), { year: '2024' })
})

t.test('@fastify/otel, @fastify/csrf-protection and @fastify/rate-limit work together, in any order', async (t) => {
  const exporter = new InMemorySpanExporter()
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] })
  const steps = {
    otel(app) {
      const instrumentation = new FastifyOtelInstrumentation()
      instrumentation.setTracerProvider(provider)
      return app.register(instrumentation.plugin())
    },
    limit: (app) => app.register(rateLimit, { global: false }),
    async guards(app) {
      await app.register(cookie)
      await app.register(csrf)
      app.addHook('onRoute', (route) => {
        const key = async ({ headers }, reply) => headers['x-key'] || reply.code(401).send()
        const isWrite = !['GET', 'HEAD'].includes(route.method)
        route.onRequest = [route.onRequest ?? [], key, isWrite ? app.csrfProtection : []].flat()
      })
    },
  }
  for (const order of ['otel limit guards', 'guards limit otel', 'limit otel guards', 'guards otel limit']) {
    const app = host(t)
    for (const name of order.split(' ')) await steps[name](app)
    app.get('/token', (_, reply) => reply.generateCsrf())
    const config = { rateLimit: { max: 6, timeWindow: '1 hour' } }
    await serve(t, {}, { ...FEATURES, auth, routes: { NoteService: { config } } }, app)
    const headers = { 'x-key': 'k' }
    const ask = (method, url, more = headers) => app.inject({ method, url, headers: more })
    const token = await ask('GET', '/token')
    const proof = { ...headers, cookie: token.headers['set-cookie'].split(';')[0], 'csrf-token': token.body }
    const statuses = async (url, ...ways) => {
      const all = []
      for (const [method, given] of ways) all.push((await ask(method, url, given)).statusCode)
      return all
    }
    t.same(await statuses('/note/update/1', ['PUT', {}], ['POST', {}]), [401, 401], order)
    t.same(await statuses('/note/update/1', ['PUT'], ['POST'], ['PUT', proof], ['POST', proof]), [403, 403, 204, 204])
    t.same(await statuses('/note/find/1.csv', ['GET', {}], ['HEAD', {}]), [401, 401])
    const lists = []
    for (const ending of ['', '.csv', '.json', '.xml', '', '.csv', '.json', ''])
      lists.push(await ask('GET', `/note/list${ending}`))
    t.same(
      lists.map(({ statusCode }) => statusCode),
      [200, 200, 200, 200, 200, 200, 429, 429],
    )
    t.match([lists[0].body, lists[1].headers['content-type']], ['[{"id":1}]', 'text/csv'])
    t.ok(exporter.getFinishedSpans().some(({ attributes }) => attributes['http.route'] === '/note/list.csv'))
    exporter.reset()
  }
  await provider.shutdown()
})

t.test("a shared rate limit keeps the plugin's own settings", async (t) => {
  const app = host(t)
  const keyGenerator = ({ headers }) => headers.plan
  await app.register(rateLimit, { max: (_, key) => (key === 'pro' ? 3 : 2), keyGenerator, allowList: ['staff'] })
  await serve(t, {}, { ...FEATURES, routes: { NoteService: { config: { rateLimit: { timeWindow: '1 hour' } } } } }, app)
  const left = async (plan, ...endings) => {
    const all = []
    for (const ending of endings) {
      const { statusCode, headers } = await app.inject({ url: `/note/list${ending}`, headers: { plan } })
      all.push(statusCode === 200 ? headers['x-ratelimit-remaining'] : statusCode)
    }
    return all
  }
  t.same(await left('pro', '', '.csv', '.json', '.xml', ''), [2, 1, 0, 429, 429])
  t.same(await left('free', '.csv', '', '.csv'), [1, 0, 429])
  t.same(await left('staff', '', '.csv', '', '.csv'), [undefined, undefined, undefined, undefined])
  t.same(await left('one way', '', '', ''), [1, 0, 429])
  t.equal((await app.inject({ url: '/note/list', headers: { plan: 'one way' } })).headers['x-ratelimit-limit'], '2')
})

t.test("a rate limit that the host's onRoute sets can't be shared, and is warned of", async (t) => {
  const { app, lines } = logged(t)
  app.addHook('onRoute', ({ config }) => {
    if (config.operation?.method === 'list') config.rateLimit = { max: 2 }
  })
  await app.register(rateLimit, { global: false })
  await serve(t, {}, FEATURES, app)
  t.same(
    lines.map(({ msg }) => msg).filter((msg) => msg.includes('rateLimit')),
    ['NoteService.list: its rateLimit counts each verb and extension apart. Set it in the option routes.'],
  )
})

const REPLIES = `import type { FastifyReply } from 'fastify'
  import { respond } from 'fastify-services'
  export class AService {
    getHeld(reply: FastifyReply) { reply.code(202); return { n: 1 } }
    /** @route GET */
    getSent(reply: FastifyReply): void { reply.status(202).send({ n: 1 }) }
    getResponded() { return respond({ n: 1 }, { status: 202 }) }
    /** @use once */
    pay() { return { n: 1 } }
    /** @cache max-age=60 */
    getBroken(): { n: number } { throw new Error('It broke.') }
    getSecret(): { at: Date } { return { at: new Date(0), hash: 'x' } as { at: Date } }
    async *list() { yield 1 }
  }`

t.test("a hook's wrappers around the reply still run", async (t) => {
  const seen = []
  const app = host(t).addHook('onRequest', async (_, reply) => {
    for (const name of ['send', 'code', 'status']) {
      const inner = reply[name]
      reply[name] = (given) => seen.push(name) && inner.call(reply, given)
    }
  })
  await serve(t, REPLIES, {}, app)
  const calls = async (answer) => [(await answer).body, ...seen.splice(0)]
  t.same(await calls(app.inject('/a/get-held')), ['{"n":1}', 'code', 'send'])
  t.same(await calls(app.inject('/a/get-sent')), ['{"n":1}', 'status', 'send'])
  t.same(await calls(app.inject('/a/get-responded')), ['{"n":1}', 'code', 'send'])
  const pay = () => post(app, '/a/pay', undefined, { 'idempotency-key': 'k' })
  t.same(await calls(pay()), ['{"n":1}', 'send'])
  t.same(await calls(pay()), ['{"n":1}', 'code', 'send'])
})

t.test("a hook's headers and serializer are kept", async (t) => {
  const app = host(t).addHook('onRequest', async ({ headers }, reply) => {
    reply.headers({ 'cache-control': 'no-store', 'www-authenticate': 'Bearer realm="shop"' })
    if (headers.pack) reply.type('application/x-pack').serializer((value) => `packed ${JSON.stringify(value)}`)
    if (headers.label) reply.type('application/x-label')
  })
  const user = ({ headers }) => !headers.nobody
  await serve(t, REPLIES, { auth: { user, scheme: { type: 'http', scheme: 'bearer' } } }, app)
  const ask = (url, headers) => app.inject({ url, headers })
  t.match(await ask('/a/get-broken'), { statusCode: 500, headers: { 'cache-control': 'no-store' } })
  t.equal((await ask('/a/get-held', { nobody: 1 })).headers['www-authenticate'], 'Bearer realm="shop"')
  const events = await ask('/a/list', { accept: 'text/event-stream' })
  t.equal(events.headers['cache-control'], 'no-store, no-cache, no-transform')
  t.equal((await ask('/a/get-secret', { pack: 1 })).body, 'packed {"at":"1970-01-01T00:00:00.000Z"}')
  t.equal((await ask('/a/get-secret', { label: 1 })).body, '{"at":"1970-01-01T00:00:00.000Z"}')
})
