import { request as httpRequest } from 'node:http'
import t from 'tap'
import { faults, host, listen, post, refusal, sendForm, sendJson, serve } from '../serve.ts'

const SOURCE = `import type { FastifyRequest } from 'fastify'
  interface User { name: string }
  /** @currentUser */
  interface Caller { name: string }
  /** @module 10 */
  export class AService {
    getOwn(currentUser: User) { return currentUser.name }
    save(who: Caller, body: { n: number }) { return { name: who.name, body } }
    /** @public */
    getOpen(currentUser?: User) { return { name: currentUser?.name } }
    /** @public */
    ping() {}
    /**
     * @roles admin, owner
     * @action 2
     * @tenant blue
     */
    wipe() {}
  }
  /** @roles staff */
  export class BService { /** @roles admin */ both() {} one() {}
    /** @public */
    open() {} }
  /** @public */
  export class CService { open() {}
    /** @roles admin */
    closed() {} }
  /** @scope request */
  export class ScopedService {
    name = ''
    async getName(currentUser: User, request: FastifyRequest, wait: number) {
      const before = this.name
      this.name = currentUser.name
      await new Promise((resolve) => setTimeout(resolve, wait))
      return [before, this.name, currentUser.name, String(request.headers.user)]
    }
  }`
const user = ({ headers }) => (headers.user ? { name: headers.user, roles: headers.roles?.split(' ') } : undefined)
const app = await serve(t, SOURCE, {
  auth: { user, scheme: { type: 'http', scheme: 'bearer' } },
  trustedOrigins: ['https://friend.example'],
})
const status = async (url, roles, on = app) =>
  (await post(on, url, undefined, roles === undefined ? {} : { user: 'ada', roles })).statusCode

t.test('every route needs a user unless it is public', async (t) => {
  t.match(await app.inject('/a/get-own'), { statusCode: 401, headers: { 'www-authenticate': 'Bearer' } })
  t.same([await status('/a/ping'), await status('/b/open'), await status('/c/open')], [204, 204, 204])
  t.same((await app.inject('/a/get-open')).json(), {})
  t.same((await app.inject({ url: '/a/get-open', headers: { user: 'ada' } })).json(), { name: 'ada' })
})

t.test("one of a tag's roles is needed, from the class and from the method", async (t) => {
  const statuses = (url, ...roles) => Promise.all(roles.map((each) => status(url, each)))
  t.same(await statuses('/a/wipe', 'admin', 'owner', 'clerk', ''), [204, 204, 403, 403])
  t.same(await statuses('/b/both', 'staff admin', 'admin', 'staff'), [204, 403, 403])
  t.same(await statuses('/b/one', 'staff', 'admin'), [204, 403])
  t.same(await statuses('/c/closed', undefined, 'clerk', 'admin'), [401, 403, 204])
  const asText = await serve(t, SOURCE, { auth: { user: ({ headers }) => ({ roles: headers.roles }) } })
  t.same([await status('/a/wipe', 'nonadmin', asText), await status('/a/wipe', 'admin', asText)], [403, 204])
})

t.test('authorize must agree, and a throw or a rejection refuses', async (t) => {
  const seen = []
  const auth = {
    user: (request) => behaviour.user(request),
    authorize: (...args) => seen.push(args) && behaviour.authorize(),
  }
  const app = await serve(t, SOURCE, { auth })
  let behaviour = { user: async (request) => user(request), authorize: async () => true }
  t.equal(await status('/a/wipe', 'admin', app), 204)
  t.match(seen, [
    [
      { name: 'ada' },
      {
        service: 'AService',
        method: 'wipe',
        roles: ['admin', 'owner'],
        module: 10,
        action: 2,
        tags: { tenant: 'blue' },
      },
      { url: '/a/wipe' },
    ],
  ])
  const raise = (error) => () => {
    throw error
  }
  for (const [step, expected] of [
    [() => false, 403],
    [async () => undefined, 403],
    [() => 'yes', 403],
    [raise(new Error()), 500],
    [raise(undefined), 500],
    [() => Promise.reject(), 500],
  ]) {
    behaviour = { user, authorize: step }
    t.equal(await status('/a/wipe', 'admin', app), expected)
  }
  for (const [step, expected] of [
    [raise(new Error()), 500],
    [raise(null), 500],
    [() => Promise.reject(Object.assign(new Error(), { statusCode: 401 })), 401],
    [async () => null, 401],
    [() => false, 401],
  ]) {
    behaviour = { user: step, authorize: () => true }
    t.equal(await status('/a/wipe', 'admin', app), expected)
  }
})

const origin = await listen(app)

t.test('a refusal comes before the body is read, and shows nothing of validation', async (t) => {
  t.same((await sendJson(app, '/a/save', '{')).json(), {
    statusCode: 401,
    code: 'FST_SVC_UNAUTHORIZED',
    error: 'Unauthorized',
    message: 'Log in first.',
  })
  const unfinished = httpRequest(`${origin}/a/save`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'content-length': 100 },
  })
  const response = await new Promise((resolve) => unfinished.on('response', resolve).write('{'))
  unfinished.destroy()
  t.equal(response.statusCode, 401)
})

t.test('nothing that a client sends can set the user', async (t) => {
  const eve = { name: 'eve' }
  const query = 'currentUser={"name":"eve"}&currentUser.name=eve&who.name=eve&name=eve'
  const headers = { currentuser: 'eve', who: 'eve', cookie: 'currentUser=eve' }
  t.same((await app.inject({ url: `/a/get-open?${query}`, headers })).json(), {})
  const expected = { name: 'ada', body: { n: 1 } }
  t.same(
    (await post(app, `/a/save?${query}`, { n: 1, who: eve, currentUser: eve }, { ...headers, user: 'ada' })).json(),
    expected,
  )
  t.same((await sendForm(app, '/a/save', `n=1&${query}`, { user: 'ada' })).json(), expected)
  t.match(
    await refusal(t, 'export class AService {\n/** @header currentUser */\na(currentUser: object) {} }', {
      auth: { user },
    }),
    { code: 'FST_SVC_INVALID_ARGUMENT' },
  )
})

t.test('200 concurrent users never see each other, nor share a request-scoped instance', async (t) => {
  const names = Array.from({ length: 200 }, (_, index) => `user${index}`)
  const answers = await Promise.all(
    names.map(async (name, index) =>
      (await fetch(`${origin}/scoped/get-name?wait=${(index * 7) % 40}`, { headers: { user: name } })).json(),
    ),
  )
  t.same(
    answers,
    names.map((name) => ['', name, name, name]),
  )
})

t.test('a write with cookies must come from this site or a trusted one', async (t) => {
  for (const url of ['/a/ping', '/b/one']) {
    const ask = (headers) =>
      post(app, url, undefined, { user: 'ada', roles: 'staff', host: 'shop.example', cookie: 'a=1', ...headers })
    for (const headers of [
      {},
      { 'sec-fetch-site': 'same-origin' },
      { 'sec-fetch-site': 'none' },
      { origin: 'https://shop.example' },
      { origin: 'https://friend.example', 'sec-fetch-site': 'cross-site' },
      { origin: 'https://other.example', cookie: '' },
    ]) {
      t.equal((await ask(headers)).statusCode, 204, JSON.stringify(headers))
    }
    for (const headers of [
      { 'sec-fetch-site': 'cross-site' },
      { 'sec-fetch-site': 'same-site', origin: 'https://shop.example' },
      { origin: 'https://shop.example.other.example' },
      { origin: 'https://shop.example:8443' },
      { origin: 'null' },
    ]) {
      t.match((await ask(headers)).json(), { statusCode: 403, message: /trustedOrigins/ }, JSON.stringify(headers))
    }
  }
  t.equal(
    (await app.inject({ url: '/a/get-open', headers: { cookie: 'a=1', 'sec-fetch-site': 'cross-site' } })).statusCode,
    200,
  )
})

t.test('a route whose hooks another plugin replaced stays closed', async (t) => {
  const app = host(t).addHook('onRoute', (route) => void Object.assign(route, { preParsing: [] }))
  t.equal(await status('/a/wipe', 'admin', await serve(t, SOURCE, { auth: { user } }, app)), 401)
})

t.test('what needs auth stops start-up without it', async (t) => {
  for (const auth of [undefined, false]) {
    for (const member of ['/** @roles admin */\na() {}', '/** @auth */\na() {}', 'a(currentUser?: object) {}']) {
      t.equal((await refusal(t, `export class AService {\n${member} }`, { auth })).code, 'FST_SVC_AUTH_MISSING')
    }
  }
  t.match(
    (await refusal(t, 'export class AService {\n/** @public */\na(currentUser: object) {} }', { auth: { user } }))
      .message,
    'public route may have no user',
  )
})

t.test('method override takes only PUT, PATCH and DELETE, and only from a POST', async (t) => {
  const source = `export class RowsController { index() { return 'index' } create() { return 'create' }
    show(id: number) { return 'show' } update(id: number, row: { n: number }) { return row } destroy(id: number) { return 'destroy' } }`
  const app = await serve(t, source, { methodOverride: true, unknownFields: 'reject' })
  app.post('/rows/7', async () => 'host')
  const origin = await listen(app)
  const submit = async (body) => (await fetch(`${origin}/rows/1`, { method: 'POST', body })).text()
  t.equal(await submit(new URLSearchParams({ n: '5', _method: 'PUT' })), '{"n":5}')
  t.equal(await submit(new URLSearchParams({ _csrf: 'x'.repeat(500_000), n: '5', _method: 'PUT' })), '{"n":5}')
  const data = new FormData()
  for (const [name, value] of Object.entries({ _method: 'put', _csrf: 'x'.repeat(200_000), n: '6' }))
    data.append(name, value)
  t.equal(await submit(data), '{"n":6}')
  t.match(await submit(new URLSearchParams({ n: '5' })), '"statusCode":405')
  t.equal((await app.inject('/rows/1?_method=DELETE')).body, 'show')
  t.equal((await post(app, '/rows/7?_method=DELETE')).body, 'host')
  t.equal((await post(app, '/rows?_method=GET')).statusCode, 400)
  t.equal((await post(app, '/rows?_method=DELETE')).statusCode, 405)
  t.equal((await sendForm(app, '/rows', '_method=DELETE')).statusCode, 400)
  t.same(faults(await sendForm(app, '/rows/1', '_method=PUT&n=x')), ['n:type'])
  t.equal((await post(await serve(t, source), '/rows/1?_method=DELETE')).statusCode, 405)
})
