import { AsyncLocalStorage } from 'node:async_hooks'
import { once } from 'node:events'
import { connect } from 'node:http2'
import { mock } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import compress from '@fastify/compress'
import cookie from '@fastify/cookie'
import cors from '@fastify/cors'
import rateLimit from '@fastify/rate-limit'
import session from '@fastify/session'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { host, listen, logged, post, project, refusal, serve, until } from '../serve.ts'
import { DESK, follow, newDesk } from './readers.ts'

const dir = project(t, DESK)
const EVENTS = { accept: 'text/event-stream' }
const byHeader = { user: ({ headers }) => headers.user && { id: headers.user, team: headers.team } }

async function start(t, options = {}, app = host(t)) {
  const desk = newDesk()
  await app.register(fastifyServices, { dir, auth: false, changes: true, provide: { desk }, ...options })
  const origin = await listen(app)
  const add = (name, headers) => post(app, '/item/add', { name }, headers)
  return { app, desk, origin, add, open: (path, headers) => follow(t, origin + path, headers) }
}

/** The reads that a step has caused. */
async function readsAfter(desk, step) {
  desk.notes.length = 0
  await step()
  await sleep(80)
  return desk.notes.toSorted()
}

/** Lets the test pass the seconds by which streams are checked. */
function mockSeconds(t) {
  const setInterval = globalThis.setInterval
  const ticks = []
  const mocked = mock.method(globalThis, 'setInterval', (tick, time) => {
    if (time === 1000) ticks.push(tick)
    return setInterval(time === 1000 ? () => {} : tick, time)
  })
  t.teardown(() => mocked.mock.restore())
  return async (seconds) => {
    for (let second = 0; second < seconds; second++) {
      for (const tick of ticks) tick()
      await sleep(1)
    }
  }
}

t.test('a live read sends its result at once, and again when a write alters it', async (t) => {
  const { app, add, open } = await start(t, { formats: ['csv'], extensions: true, etag: true })
  await add('a')
  const [list, one] = [await open('/item/list'), await open('/item/find/0', { 'if-none-match': '*' })]
  t.match(list.headers, { 'content-type': /^text\/event-stream/, 'x-accel-buffering': 'no', vary: 'Accept' })
  t.equal(list.headers['cache-control'], 'no-cache, no-transform')
  await list.reaches(['a'])
  await post(app, '/import/add', { name: 'b\n\ndata: 1' })
  await list.reaches(['a', 'b\n\ndata: 1'])
  t.same(one.values, [{ name: 'a', at: '1970-01-01T00:00:00.000Z' }], 'an equal value is not sent twice, nor a secret')
  await post(app, '/item/clear')
  await one.ends()
  t.match(one.refusals, [{ status: 404, body: { code: 'FST_SVC_NOT_FOUND' } }])
  for (const accept of ['*/*', 'application/json, text/event-stream', 'text/html, */*'])
    t.equal((await app.inject({ url: '/item/list', headers: { accept } })).body, '[]', accept)
  t.match((await app.inject({ url: '/item/list', headers: { accept: 'text/*' } })).headers['content-type'], 'text/csv')
  t.equal((await app.inject({ url: '/item/list.json', headers: EVENTS })).body, '[]')
  t.match(await app.inject({ method: 'HEAD', url: '/item/list', headers: EVENTS }), { statusCode: 200, body: '' })
})

t.test('a write runs the reads that share a class with it, or that a tag names', async (t) => {
  const { app, desk, open } = await start(t)
  for (const path of ['/item/list', '/other/get-own', '/other/get-imports']) await open(path)
  for (const [path, expected] of Object.entries({
    '/item/touch': ['list'],
    '/item/refuse': [],
    '/item/add': [],
    '/other/touch': ['imports', 'own'],
    '/other/stated': ['imports', 'list', 'own'],
    '/other/everything': ['imports', 'list', 'own'],
  }))
    t.same(await readsAfter(desk, () => post(app, path)), expected, path)
  t.same(await readsAfter(desk, () => post(app, '/import/add', { name: 'a' })), ['imports', 'list'])
  t.same(await readsAfter(desk, () => post(app, '/item/fail', { name: 'a' })), ['list'], 'a 500 may have written')
  t.same(await readsAfter(desk, () => app.services.changed('OtherStore')), ['own'])
  t.same(await readsAfter(desk, () => app.services.changed('desk')), ['list', 'own'])
  t.throws(() => app.services.changed('ItemStor'), { code: 'FST_SVC_UNKNOWN_SERVICE', message: /ItemStore/ })
  const burst = () => Array.from({ length: 50 }, () => app.services.changed('ItemStore'))
  t.same(await readsAfter(desk, burst), ['list'], 'a burst makes one run')
})

t.test(
  'services are linked through a value that one takes, a swapped class, a policy and another prefix',
  async (t) => {
    const desk = newDesk()
    const source = `
    import type { Authorized } from 'fastify-services'
    interface Desk { note(what: string): void }
    export interface Row { id: number }
    export class RowStore { constructor(public desk: Desk) {} }
    export class Swapped {}
    export class RowPolicy {
      constructor(private store: RowStore) {}
      load(id: number): Row { this.store.desk.note('row'); return { id } }
      show(row: Row): boolean { return true }
    }
    export class RowsController { /** @live */ show(row: Authorized<Row>): Row { return row } }
    export class ReportsController {
      constructor(private desk: Desk) {}
      /** @live */ index(): number { this.desk.note('report'); return 1 }
      create(): void {}
    }
    export class BatchesController { constructor(store: RowStore, swapped: Swapped) {} create(): void {} }
    export class SwapsController { constructor(swapped: Swapped) {} /** @live */ index(): number { return Math.random() } }`
    const options = { dir: project(t, source), auth: false, changes: true, provide: { desk, Swapped: {} } }
    const app = host(t)
    for (const prefix of ['/v1', '/v2']) await app.register(fastifyServices, { ...options, prefix })
    const origin = await listen(app)
    const [, , swaps] = await Promise.all(
      ['/rows/1', '/reports', '/swaps'].map((path) => follow(t, `${origin}/v1${path}`)),
    )
    t.same(await readsAfter(desk, () => post(app, '/v1/reports')), ['report', 'row'])
    t.equal(swaps.values.length, 1)
    t.same(await readsAfter(desk, () => post(app, '/v2/batches')), ['report', 'row'])
    t.equal(swaps.values.length, 2)
  },
)

t.test('a change is announced after the commit, also where the answer has gone before it', async (t) => {
  const source = `
    import type { FastifyReply } from 'fastify'
    export class TallyService {
      constructor(private deps: { count: number; gate: Promise<void> }) {}
      /** @live */ get(): number { return this.deps.count }
      /** @use commit */ inside(): void {}
      /** @use impatient */ async late(): Promise<void> { await this.deps.gate; this.deps.count++ }
      async early(reply: FastifyReply): Promise<void> { this.deps.count++; reply.send(); await this.deps.gate; this.deps.count++ }
      async *streamed(): AsyncIterable<number> { yield 1; await this.deps.gate; this.deps.count++ }
    }`
  const deps = { count: 0 }
  const closeGate = () => {
    let open: () => void
    deps.gate = new Promise((resolve) => {
      open = resolve
    })
    return open
  }
  const interceptors = {
    commit: async (_, next) => {
      await next()
      await deps.gate
      deps.count++
    },
    impatient: (_, next) => {
      next()
      throw Object.assign(new Error('Too slow.'), { statusCode: 409 })
    },
  }
  const app = await serve(t, source, { deps, interceptors, changes: true })
  const reader = await follow(t, `${await listen(app)}/tally/get`)
  for (const path of ['inside', 'late', 'early', 'streamed']) {
    const open = closeGate()
    const answer = post(app, `/tally/${path}`)
    await sleep(60)
    const before = deps.count
    await reader.reaches(before)
    open()
    await answer
    t.ok(await reader.reaches(before + 1), path)
  }
})

t.test('a write that streams is announced with each item, and when it has stopped after its client left', async (t) => {
  const source = `export class TallyService {
    constructor(private deps: { count: number; steps: (() => void)[] }) {}
    /** @live */ get(): number { return this.deps.count }
    async *run(): AsyncIterable<number> {
      for (;;) { await new Promise<void>((resolve) => this.deps.steps.push(resolve)); yield ++this.deps.count }
    }
  }`
  const deps = { count: 0, steps: [] }
  const origin = await listen(await serve(t, source, { deps, changes: true }))
  const reader = await follow(t, `${origin}/tally/get`)
  const controller = new AbortController()
  fetch(`${origin}/tally/run`, { method: 'POST', signal: controller.signal }).catch(() => {})
  for (const count of [1, 2, 3]) {
    await until(() => deps.steps.length > 0)
    if (count === 3) controller.abort()
    await sleep(60)
    deps.steps.pop()()
    t.ok(await reader.reaches(count))
  }
})

t.test('a run does not bring back a session that was ended meanwhile', async (t) => {
  const app = host(t)
  await app.register(cookie)
  await app.register(session, { secret: 's'.repeat(32), cookie: { secure: false } })
  app.post('/in', async (request) => request.session.set('user', 'ada') ?? 1)
  app.post('/out', async (request) => request.session.destroy().then(() => 1))
  const { desk, open } = await start(t, { auth: { user: ({ session }) => session.get('user') } }, app)
  for (const outcome of [() => {}, () => Promise.reject(new Error('It broke.'))]) {
    const headers = { cookie: (await post(app, '/in')).headers['set-cookie'].split(';')[0] }
    const reader = await open('/item/list', headers)
    desk.onNote = () => post(app, '/out', {}, headers).then(outcome)
    await readsAfter(desk, () => app.services.changed('ItemStore'))
    desk.onNote = () => {}
    t.equal((await app.inject({ url: '/item/list', headers })).statusCode, 401)
    reader.leave()
  }
})

t.test('a write runs the reads of its own scope', async (t) => {
  const changes = { scope: ({ team }) => (team === 'bad' ? team.missing.part : team?.split(',')) }
  const { app, desk, open } = await start(t, { auth: byHeader, changes })
  desk.items.push('a')
  await open('/item/list', { user: 'ada', team: 'red' })
  await open('/item/find/0', { user: 'bob', team: 'blue,green' })
  const by = (team, path = '/item/touch') =>
    readsAfter(desk, () => post(app, path, {}, { user: 'cy', ...(team && { team }) }))
  t.same([await by('red'), await by('green'), await by('grey')], [['list'], ['find'], []])
  for (const reads of [await by(), await by('bad'), await by('grey', '/other/everything')])
    t.same(reads, ['find', 'list'])
  await open('/item/list', { user: 'root' })
  t.same(await by('grey'), ['list'], 'no scope hears all')
})

t.test('each run asks auth anew, and an idle stream is checked within a minute', async (t) => {
  const pass = mockSeconds(t)
  const users = new Set(['ada', 'bob', 'cy'])
  const { app, add, desk, open } = await start(t, {
    auth: { user: ({ headers }) => users.has(headers.user) && headers.user },
  })
  const refused = await open('/item/list', { user: 'eve' })
  t.match(refused, { status: 401, headers: { 'www-authenticate': 'Bearer' } })
  t.equal((await open('/item/find/9', { user: 'ada' })).status, 404)
  t.equal((await open('/item/find/x', { user: 'ada' })).status, 400)
  const [ada, bob, cy] = await Promise.all([...users].map((user) => open('/item/list', { user })))
  users.delete('ada')
  await add('a', { user: 'bob' })
  await ada.ends()
  t.same([ada.values, ada.refusals[0].status], [[[]], 401])
  await Promise.all([bob.reaches(['a']), cy.reaches(['a'])])
  users.delete('bob')
  desk.items.push('unannounced')
  await pass(60)
  await bob.ends()
  t.same([bob.values.at(-1), bob.refusals[0].status], [['a'], 401])
  await cy.reaches(['a', 'unannounced'])
  t.match(cy.text, '\n:\n\n', 'a heartbeat')

  const inside = await app.services.fetchAs('job')('/item/list', { headers: EVENTS })
  const chunks = inside.body.pipeThrough(new TextDecoderStream()).getReader()
  await add('b', { user: 'cy' })
  for (let text = ''; !text.includes('"b"'); ) text += (await chunks.read()).value
  await chunks.cancel()
})

t.test('a run that fails is tried again, and then the reader is told', async (t) => {
  const pass = mockSeconds(t)
  const { add, desk, open } = await start(t)
  const reader = await open('/item/list')
  const fail = () => Promise.reject(new Error('secret://database'))
  desk.onNote = fail
  await readsAfter(desk, () => add('a'))
  desk.onNote = () => {}
  await pass(1)
  await reader.reaches(['a'])
  desk.onNote = fail
  await add('b')
  await until(() => pass(1).then(() => reader.isOver))
  t.match(reader.refusals, [{ status: 500 }])
  t.notMatch(reader.text, 'secret')
})

t.test('no change is lost during the first run, and none shows to a reader that it has locked out', async (t) => {
  let isAllowed = true
  const { app, desk, open } = await start(t, { auth: { user: () => isAllowed } })
  const once = (step) => {
    desk.onNote = () => {
      desk.onNote = () => {}
      return step()
    }
  }
  const write = (name) => desk.items.push(name) && app.services.changed('ItemStore')
  once(() => void queueMicrotask(() => queueMicrotask(() => queueMicrotask(() => write('a')))))
  const reader = await open('/item/list')
  await reader.reaches(['a'])
  once(() => {
    isAllowed = false
    write('after the log-out')
  })
  write('b')
  await reader.ends()
  t.same(reader.values.at(-1), ['a'])
})

t.test('a reader that does not read causes no runs, and then gets the latest value', async (t) => {
  const pass = mockSeconds(t)
  const { app, desk, open } = await start(t)
  const [reader, stalled] = [await open('/item/list'), await open('/item/list')]
  for (const each of [reader, stalled]) each.response.pause()
  const change = (text) => readsAfter(desk, () => desk.items.splice(0, 1, text) && app.services.changed('ItemStore'))
  let count = 0
  await until(async () => (await change(String(count++).padEnd(4e6))).length === 0, 'the runs stop', 20)
  t.same(await change('last'), [])
  reader.response.resume()
  await reader.reaches(['last'])
  t.ok(reader.values.length <= count + 1)
  await pass(62)
  stalled.response.resume()
  await stalled.ends()
  t.equal(reader.isOver, false)
})

t.test('open streams are limited for a user, an address and the process', async (t) => {
  const { open } = await start(t, { auth: byHeader, limits: { live: 3, livePerUser: 2 } })
  const readers = []
  for (const user of ['ada', 'ada', 'ada', 'bob', 'cy']) readers.push(await open('/item/list', { user }))
  t.same(
    readers.map(({ status }) => status),
    [200, 200, 429, 200, 503],
  )
  t.equal(readers[2].headers['retry-after'], '5')
  await readers[2].ends()
  t.match(readers[2].text, 'limits.livePerUser is 2')
  readers[0].leave()
  await until(async () => (await open('/item/list', { user: 'ada' })).status === 200)
  const anonymous = await start(t, { limits: { livePerUser: 1 } })
  t.same([(await anonymous.open('/item/list')).status, (await anonymous.open('/item/list')).status], [200, 429])
})

t.test('an HTTP/2 reader that stops reading, and then leaves with no error, gives its place up', async (t) => {
  const { desk, origin } = await start(t, { limits: { livePerUser: 1 } }, host(t, { http2: true }))
  desk.items.push('x'.repeat(300_000))
  const session = connect(origin)
  const statusOfNext = async () => {
    const stream = session.request({ ':path': '/item/list', ...EVENTS })
    const [headers] = await once(stream, 'response')
    stream.destroy()
    return headers[':status']
  }
  t.equal(await statusOfNext(), 200)
  await until(async () => (await statusOfNext()) === 200, 'there is room again', 50).finally(() => session.destroy())
})

t.test("runs do not use up the reader's rate limit", async (t) => {
  const routes = { 'ItemService.list': { config: { rateLimit: { max: 2, timeWindow: 60_000 } } } }
  for (const [name, prepare, options] of [
    ['global', (app) => app.register(rateLimit, { max: 2 })],
    [
      'in a later hook, by user',
      (app) => app.register(rateLimit, { max: 2, hook: 'preHandler', keyGenerator: () => 'ada' }),
    ],
    ['of the route', (app) => app.register(rateLimit, { global: false }), { routes }],
    [
      "in the host's hook",
      async (app) => {
        await app.register(rateLimit, { global: false })
        app.addHook('onRequest', app.rateLimit({ max: 2, allowList: (request) => app.services.isLiveRun(request) }))
      },
    ],
  ]) {
    const app = host(t)
    await prepare(app)
    const { desk, open } = await start(t, options, app)
    const reader = await open('/item/list')
    for (const item of 'abc') {
      desk.items.push(item)
      app.services.changed('ItemStore')
      await reader.reaches(desk.items)
    }
    t.same([(await app.inject('/item/list')).statusCode, (await app.inject('/item/list')).statusCode], [200, 429], name)
  }
})

t.test("a run has the reader's own headers and address, and nothing of the write's context", async (t) => {
  const context = new AsyncLocalStorage()
  const app = host(t, { rewriteUrl: ({ url }) => url.replace('/old', '/item') })
  await app.register(cors, { origin: '*' })
  await app.register(compress, { threshold: 0 })
  const seen = []
  app.addHook('onRequest', async (request) => {
    const { headers, host, ip } = request
    if (app.services.isLiveRun(request))
      seen.push([host, ip, headers.cookie, headers.derived, context.getStore(), app.services.isInternal(request)])
    headers.derived = 'by a hook'
  })
  const { desk, open } = await start(t, {}, app)
  const reader = await open('/old/list', { host: 'a.example', cookie: 'a=1', 'accept-encoding': 'gzip' })
  t.equal(reader.headers['access-control-allow-origin'], '*')
  desk.items.push('a')
  context.run('a transaction', () => app.services.changed('ItemStore'))
  await reader.reaches(['a'])
  t.same(seen, Array(2).fill(['a.example', '127.0.0.1', 'a=1', undefined, undefined, false]))
})

t.test('close() ends the streams, over HTTP/2 too, and one that is not being read', async (t) => {
  const { app, desk, open } = await start(t)
  const [reader, stalled] = [await open('/other/get-own'), await open('/item/list')]
  stalled.response.pause()
  await readsAfter(desk, () => desk.items.push('x'.repeat(2e7)) && app.services.changed('ItemStore'))
  await app.close()
  await reader.ends()
  t.equal(reader.response.complete, true)

  const second = await start(t, {}, host(t, { http2: true }))
  const session = connect(second.origin)
  const stream = session.request({ ':path': '/item/list', ...EVENTS }).setEncoding('utf8')
  let text = ''
  stream.on('data', (chunk) => {
    text += chunk
  })
  await until(() => text.includes('[]'))
  await second.add('a')
  await until(() => text.includes('["a"]'))
  await second.app.close()
  await until(() => stream.closed)
  session.destroy()
})

t.test("what can not be honoured stops start-up, and without the option the tags are the user's own", async (t) => {
  const serviceOf = (member) => `export class AService { ${member} \n touch(): void {} }`
  for (const [member, message] of [
    ['/** @live */ save(): number { return 1 }', /no read/],
    ['/** @live */ async *list(): AsyncIterable<number> {}', /streams already/],
    ['/** @live */ get(): Uint8Array { return new Uint8Array() }', /not only data/],
    ['/** @live now */ get(): number { return 1 }', /takes no text/],
    ['/** @watches AServce */ get(): number { return 1 }', /names AServce.*AService/],
    ['/** @changes */ save(): void {}', /needs the name/],
    ['/** @changes AService */ get(): number { return 1 }', /Did you mean @watches/],
  ]) {
    t.match(await refusal(t, serviceOf(member), { changes: true }), { message }, member)
    await t.resolves(serve(t, serviceOf(member)))
  }
  const off = await serve(t, serviceOf('/** @live */ get(): number { return 1 }'))
  t.equal((await off.inject({ url: '/a/get', headers: EVENTS })).body, '1')
  t.throws(() => off.services.changed('AService'), /option changes/)
  t.match(await refusal(t, serviceOf(''), { changes: { scope: 'team' } }), { code: 'FST_SVC_INVALID_OPTION' })
  const features = [{ name: 'own', tags: { live: { on: ['method'] } } }]
  t.match(await refusal(t, serviceOf(''), { changes: true, features }), { message: /@live/ })

  const { app, lines } = logged(t)
  await serve(
    t,
    '/** @live */ export class AService { get(): number { return 1 }\n/** @watchs X */ async *list(): AsyncIterable<1> {} }',
    { changes: true },
    app,
  )
  t.match(lines.map(({ msg }) => msg).sort(), [/AService.get: it is live, and no write/, /Did you mean @watches/])
})
