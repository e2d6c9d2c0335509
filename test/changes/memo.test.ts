import { setTimeout as sleep } from 'node:timers/promises'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { host, logged, post, project, refusal, serve, until } from '../serve.ts'

const dir = project(t, {
  'shop.ts': `
    import { respond, ServiceError, type ListQuery, type Slice } from 'fastify-services'
    export interface Deps { calls: number; stock: number; teams: Record<string, string>; wait?: Promise<void>; fails?: boolean }
    export interface User { id: string }
    export interface Row { id: number; team: string }
    export class Gone extends ServiceError { readonly statusCode = 410 }
    export class Stock {
      constructor(public deps: Deps) {}
      async read() {
        const found = { call: ++this.deps.calls, stock: this.deps.stock }
        const { wait, fails } = this.deps
        await wait
        if (fails) throw new Gone('Gone.')
        return found
      }
    }
    export class RowPolicy {
      constructor(private stock: Stock) {}
      show(currentUser: User, row: Row): boolean { return true }
      index(currentUser: User): boolean { return currentUser.id in this.stock.deps.teams }
      scope(currentUser: User) { return { team: this.stock.deps.teams[currentUser.id] } }
    }
    /** @use memo */
    export class RowsController {
      constructor(private stock: Stock) {}
      index(query: ListQuery<Row>): Slice<Row> {
        this.stock.deps.calls++
        return query.apply([{ id: 1, team: 'red' }, { id: 2, team: 'red' }, { id: 3, team: 'blue' }])
      }
    }
    /** @use memo ttl=1h */
    export class ShopsController {
      constructor(private stock: Stock) {}
      /** @header language accept-language
       * @cookie unit */
      index(n?: number, language?: string, unit?: string) { return this.stock.read() }
      create(): void { this.stock.deps.stock++ }
      /** @route GET
       * @use memo shared ttl=0.05s */
      brief() { return this.stock.read() }
      /** @route GET
       * @use memo shared */
      common(size?: number) { return this.stock.read().then((found) => ({ ...found, pad: 'x'.repeat(size ?? 0) })) }
      /** @route GET
       * @cache max-age=5 */
      async tagged() { return respond(await this.stock.read(), { etag: 'v1', headers: { 'x-own': 'a', 'set-cookie': 'a=1' } }) }
    }`,
})
const auth = { user: ({ headers }) => headers.user && { id: headers.user, roles: [headers.role], team: headers.team } }

async function start(t, options = {}, app = host(t)) {
  const deps = { calls: 0, stock: 0, teams: { ada: 'red' } }
  await app.register(fastifyServices, { dir, auth, provide: { deps }, ...options })
  const get = (url, headers) => app.inject({ url, headers: { user: 'ada', ...headers } })
  const callOf = async (url, headers) => (await get(url, headers)).json().call
  return { app, deps, get, callOf, write: () => post(app, '/shops', {}, { user: 'bob', team: 'far' }) }
}

function gate(deps) {
  let open: () => void
  deps.wait = new Promise((resolve) => {
    open = resolve
  })
  return open
}

t.test('an answer is kept until a change, or until its time is up', async (t) => {
  const { app, get, callOf, write } = await start(t)
  const [first, second] = [await get('/shops'), await get('/shops')]
  t.same([second.body, { ...second.headers, date: 0 }], [first.body, { ...first.headers, date: 0 }])
  await write()
  t.same((await get('/shops')).json(), { call: 2, stock: 1 })
  app.services.changed('Stock')
  t.same([await callOf('/shops'), await callOf('/shops')], [3, 3])
  t.equal((await get('/shops', { user: '' })).statusCode, 401)
  await callOf('/shops/brief')
  await sleep(60)
  t.equal(await callOf('/shops/brief'), 5)
})

t.test('each part of the key keeps answers apart', async (t) => {
  const app = host(t).addHook('onRequest', async (_, reply) => void reply.header('vary', 'X-Tenant'))
  const { deps, get, callOf } = await start(t, { formats: ['xml'], changes: { scope: ({ team }) => team } }, app)
  const others = [
    { user: 'bob' },
    { role: 'admin' },
    { team: 'red' },
    { host: 'b.example' },
    { 'accept-language': 'de' },
    { cookie: 'unit=kg' },
    { accept: 'application/xml' },
    { 'x-tenant': 'b' },
  ]
  const bodies = async () => {
    const all = [await get('/shops'), await get('/shops?n=1')]
    for (const headers of others) all.push(await get('/shops', headers))
    return all.map(({ body }) => body)
  }
  const first = await bodies()
  t.same([await bodies(), deps.calls], [first, first.length])
  t.equal(await callOf('/shops', { cookie: 'other=1', 'x-other': '1' }), 1)
  t.equal(await callOf('/shops/common'), await callOf('/shops/common', { user: 'bob' }), 'shared leaves the user out')
})

t.test("a list's rules and scope are asked before each hit", async (t) => {
  for (const use of [[], ['plain']]) {
    const source = { 'a.ts': `export { RowsController, RowPolicy } from '${dir}/shop.ts'` }
    const { deps, get } = await start(t, { dir: project(t, source), use, interceptors: { plain: (_, next) => next() } })
    const [first, second] = [await get('/rows?limit=1'), await get('/rows?limit=1')]
    t.same([second.body, second.headers.link, deps.calls], [first.body, first.headers.link, 1])
    t.match(first.headers.link, 'rel="next"')
    deps.teams.ada = 'blue'
    t.same((await get('/rows?limit=1')).json().rows, [{ id: 3, team: 'blue' }])
    deps.teams = {}
    t.equal((await get('/rows?limit=1')).statusCode, 403)
  }
})

t.test('concurrent misses make one call, which serves no one who asks after a change', async (t) => {
  const { deps, get, write } = await start(t)
  const open = gate(deps)
  const early = Promise.all([get('/shops'), get('/shops'), get('/shops')])
  await until(() => deps.calls === 1)
  await write()
  deps.wait = undefined
  t.same((await get('/shops')).json(), { call: 2, stock: 1 })
  open()
  t.same(
    (await early).map(({ body }) => body),
    Array(3).fill('{"call":1,"stock":0}'),
  )
  t.same((await get('/shops')).json(), { call: 2, stock: 1 })
})

t.test('no error or cookie is kept, and the headers of a result are', async (t) => {
  const { deps, get } = await start(t)
  deps.fails = true
  const open = gate(deps)
  const both = Promise.all([get('/shops'), get('/shops')])
  await until(() => deps.calls === 1)
  deps.fails = false
  open()
  t.same(
    (await both).map(({ statusCode }) => statusCode),
    [410, 200],
  )
  t.equal((await get('/shops/tagged')).headers['set-cookie'], 'a=1')
  const { headers } = await get('/shops/tagged')
  t.match(headers, { etag: '"v1"', 'x-own': 'a', 'cache-control': 'max-age=5', 'set-cookie': undefined })
  t.match(await get('/shops/tagged', { 'if-none-match': '"v1"' }), { statusCode: 304, body: '' })
  t.equal((await get('/shops/tagged', { 'if-match': '"v0"' })).statusCode, 412)
  t.equal(deps.calls, 3)
})

t.test("hooks and the user's features run before each hit, and interceptors do not", async (t) => {
  const seen = []
  const app = host(t).addHook('onSend', async (_, __, payload) => `{"data":${payload}}`)
  const around = async ({ user, reply }, next) => {
    seen.push('feature')
    const result = await next()
    if (result) reply.header('x-user', user.id)
    return user.id === 'vip' ? { ...result, stock: 99 } : result
  }
  const features = [{ name: 'own', plan: () => ({ around }) }]
  const interceptors = { own: (_, next) => seen.push('interceptor') && next() }
  const onDiscover = (_, operations) => {
    for (const each of operations) if (each.method === 'index') each.use = [...each.use, { name: 'own', options: {} }]
  }
  const { get } = await start(t, { features, interceptors, onDiscover, etag: true }, app)
  const [first, second] = [await get('/shops'), await get('/shops')]
  t.same([second.body, seen], ['{"data":{"call":1,"stock":0}}', ['feature', 'interceptor', 'feature']])
  t.equal((await get('/shops', { 'if-none-match': first.headers.etag })).statusCode, 304)
  t.equal((await get('/shops/common', { user: 'vip' })).json().data.stock, 99)
  t.equal((await get('/shops/common')).json().data.stock, 0, 'what a feature has replaced is not kept')
  t.equal((await get('/shops/common', { user: 'bob' })).headers['x-user'], undefined)
})

t.test('past limits.memoSize, what was used least is dropped', async (t) => {
  const { callOf } = await start(t, { limits: { memoSize: 25_000 } })
  const calls = []
  for (const size of [10_001, 10_002, 10_001, 10_003, 10_001, 10_002, 30_000, 30_000, 10_001])
    calls.push(await callOf(`/shops/common?size=${size}`))
  t.same(calls, [1, 2, 1, 3, 1, 4, 5, 6, 1])
})

t.test('start-up stops where an answer could depend on more than its key', async (t) => {
  const head = `import type { FastifyReply, FastifyRequest } from 'fastify'
    import type { Authorized, ListQuery, Provided, Slice } from 'fastify-services'
    export interface Row { id: number }
    export class RowPolicy { load(id: number): Row { return { id } } show(row: Row) { return true } scope() { return true } }\n`
  const options = {
    auth,
    interceptors: { own: (_, next) => next() },
    features: [{ name: 'a', parameters: { a: () => 1 } }],
  }
  for (const [use, member, message, tag = ''] of [
    ['', 'index(request: FastifyRequest): 1', /takes the request/],
    ['', 'index(reply: FastifyReply): 1', /takes the reply/],
    ['', "index(a: Provided<1, 'a'>): 1", /Provided/],
    ['', 'show(row: Authorized<Row>): Row', /loaded record/],
    ['', 'index(): 1', /instance for each request/, '/** @scope request */'],
    ['shared', 'index(currentUser: object): 1', /takes the user/],
    ['shared', 'index(query: ListQuery<Row>): Slice<Row>', /has a scope/],
    ['shared own', 'index(): 1', /interceptor own/],
    ['', 'create(): 1', /no write/],
    ['ttl=soon', 'index(): 1', /needs a time/],
    ['tll=1s', 'index(): 1', /no option named tll/],
  ]) {
    const source = `${head}${tag} export class RowsController {\n/** @use memo ${use} */\n${member} { throw 1 } }`
    t.match(await refusal(t, source, options), { message }, member)
  }
})

t.test("the user's own memo wins, and so does their shared", async (t) => {
  const source = 'export class AService {\n/** @use memo shared */\nget(): number { return Math.random() } }'
  const seen = []
  const note = (name) => ({ onRequest: async () => void seen.push(name) })
  const own = await serve(t, source, { hooks: { memo: note('memo'), shared: note('shared') } })
  t.not((await own.inject('/a/get')).body, (await own.inject('/a/get')).body)
  const ours = await serve(t, source, { hooks: { shared: note('shared') } })
  t.equal((await ours.inject('/a/get')).body, (await ours.inject('/a/get')).body)
  t.same(seen, ['memo', 'shared', 'memo', 'shared', 'shared', 'shared'])

  const { app, lines } = logged(t)
  await serve(
    t,
    source.replace('shared', 'own\n * @watches AService'),
    { interceptors: { own: (_, next) => next() } },
    app,
  )
  t.match(lines.map(({ msg }) => msg).sort(), [/skips the interceptors/, /@watches has no effect/])
})
