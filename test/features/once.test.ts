import { request } from 'node:http'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { gunzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import t from 'tap'
import { cli, host, listen, logged, post, project, refusal, send, sendForm, sendJson, serve, until } from '../serve.ts'
import { hiddenIn, servePages } from './pages.ts'
import { auth, closeGate, outcome, pay, SHOP } from './shop.ts'

const key = (text, more = {}) => ({ 'idempotency-key': text, ...more })

async function shop(t, options = {}, app = host(t)) {
  const deps = { calls: [] }
  return { deps, calls: deps.calls, app: await serve(t, SHOP, { auth, deps, ...options }, app) }
}

t.test("a repeat has the first answer's status, body and Location", async (t) => {
  const { app, calls } = await shop(t)
  const seen = ({ statusCode, body, headers }) => [statusCode, body, headers.location, headers['content-type']]
  const [first, second] = [await pay(app, 'a-b'), await pay(app, '"a-b"')]
  t.same(seen(first), [201, '{"id":1,"amount":5}', '/payment/find/1', 'application/json; charset=utf-8'])
  t.same(seen(second), seen(first))
  t.same([first.headers['idempotent-replayed'], second.headers['idempotent-replayed']], [undefined, 'true'])
  t.same(calls, ['pay 5'])
})

t.test('a key that is missing, malformed or too long gets 400', async (t) => {
  const { app, calls } = await shop(t)
  t.equal(outcome(await post(app, '/payment/create', { amount: 5 }, { user: 'ada' })), '400 FST_SVC_BAD_TOKEN')
  for (const bad of ['', '""', 'a, b', 'a b', '"open', 'ü', 'x'.repeat(256), `"${'x'.repeat(256)}"`, '"a\\b"'])
    t.equal(outcome(await pay(app, bad)), '400 FST_SVC_BAD_TOKEN', bad.slice(0, 9))
  t.equal(
    outcome(await sendForm(app, '/payment/create', 'amount=5&_once=a&_once=b', { user: 'ada' })),
    '400 FST_SVC_BAD_TOKEN',
  )
  t.same(calls, [])
  for (const good of ['x'.repeat(255), '"a, \\"b\\""']) t.equal((await pay(app, good)).statusCode, 201)
})

t.test('a key belongs to one user and one operation, and auth comes first', async (t) => {
  let isAllowed = true
  const { app, calls } = await shop(t, { auth: { ...auth, authorize: () => isAllowed } })
  await pay(app, 'k')
  t.equal(outcome(await pay(app, 'k', 5, 'bob')), '201 {"id":2,"amount":5}')
  t.equal(outcome(await post(app, '/payment/ping', {}, key('k', { user: 'ada' }))), '200 3')
  t.equal((await pay(app, 'k', 5, '')).statusCode, 401)
  isAllowed = false
  t.equal((await pay(app, 'k')).statusCode, 403)
  t.equal(calls.length, 3)
})

t.test('users are told apart by id, by sub or by auth.identify, and never by a guess', async (t) => {
  const as = (app, user) =>
    pay(app, 'k', 5, JSON.stringify(user)).then((response) => response.json().id ?? response.statusCode)
  const user = ({ headers }) => JSON.parse(headers.user)
  const { app } = await shop(t, { auth: { user } })
  const seen = []
  for (const each of [
    { id: 1 },
    { id: 1, iat: 2 },
    { sub: '1' },
    { sub: '1', iss: 'b' },
    'eve',
    { name: 'x' },
    { id: {} },
    true,
  ])
    seen.push(await as(app, each))
  t.same(seen, [1, 1, 2, 3, 4, 500, 500, 500])
  const tenants = await shop(t, { auth: { user, identify: ({ tenant, id }) => tenant && `${tenant}/${id}` } })
  t.same(
    [
      await as(tenants.app, { id: 1, tenant: 'a' }),
      await as(tenants.app, { id: 1, tenant: 'b' }),
      await as(tenants.app, { id: 1 }),
    ],
    [1, 2, 500],
  )
})

t.test('on a public route, a caller who has a user has keys of their own', async (t) => {
  const source = 'export class AService { n = 0\n/** @public\n@use once */ vote(): number { return ++this.n } }'
  const user = ({ headers }) => {
    if (headers.user === 'broken') throw new Error('The sessions are down.')
    if (!headers.user) throw Object.assign(new Error('No token.'), { statusCode: 401 })
    return { id: headers.user }
  }
  const app = await serve(t, source, { auth: { user } })
  const seen = []
  for (const name of ['', 'ada', 'bob', '', 'ada', 'broken'])
    seen.push(outcome(await post(app, '/a/vote', {}, key('k', { user: name }))))
  t.same(seen, ['200 1', '200 2', '200 3', '200 1', '200 2', '500 undefined'])
})

t.test('a refusal frees the key, and a failure keeps it', async (t) => {
  const { app, calls } = await shop(t)
  t.same(
    [
      (await pay(app, 'k', 'five')).statusCode,
      (await pay(app, 'k', 0)).statusCode,
      (await pay(app, 'k', 1)).statusCode,
    ],
    [400, 400, 201],
  )
  const [failed, again] = [await pay(app, 'f', 13), await pay(app, 'f', 13)]
  t.same([again.statusCode, again.body], [500, failed.body])
  t.same(calls, ['pay 0', 'pay 1', 'pay 13'])
})

t.test('every part of a request counts for 422, and the order of keys does not', async (t) => {
  const app = await serve(
    t,
    `import type { UploadedFile } from 'fastify-services'
    export class Note { text = ''; stamp = Math.random(); tags: string[] = [] }
    /** @use once */
    export class AService {
      n = 0
      /** @header mode
       * @cookie lang */
      updateNote(id: number, note: Note, dry?: boolean, mode?: string, lang?: string): number { return ++this.n }
      async upload(file: UploadedFile, title: string): Promise<string> { return ++this.n + String(await file.buffer()) }
      /** @body bytes */
      store(bytes: Uint8Array): Uint8Array { return Uint8Array.of(++this.n, 255, ...bytes) }
      getCount(): number { return this.n }
    }`,
  )
  const { url, verbs } = app.services.operations[0]
  const update = ({ id = '1', query = '', payload = { text: 'a', tags: ['x', 'y'] }, headers = {} } = {}) =>
    app
      .inject({ method: verbs[0], url: url.replace(':id', id) + query, payload, headers: key('k', headers) })
      .then(outcome)
  t.equal(await update(), '200 1')
  t.equal(
    await update({ payload: { tags: ['x', 'y'], text: 'a' }, headers: { 'x-trace': '2', cookie: 'other=1' } }),
    '200 1',
  )
  for (const other of [
    { id: '2' },
    { query: '?dry=true' },
    { payload: { text: 'a', tags: ['y', 'x'] } },
    { headers: { mode: 'm' } },
    { headers: { cookie: 'lang=de' } },
  ])
    t.equal(await update(other), '422 FST_SVC_KEY_REUSED', JSON.stringify(other))

  const upload = (content, title = 't') => {
    const form = new FormData()
    form.append('file', new Blob([content]), 'a.txt')
    form.append('title', title)
    form.append('_once', 'k')
    return post(app, '/a/upload', form).then(outcome)
  }
  t.same(
    [await upload('one'), await upload('one'), await upload('two'), await upload('one', 'u')],
    ['200 2one', '200 2one', '422 FST_SVC_KEY_REUSED', '422 FST_SVC_KEY_REUSED'],
  )
  const store = (...bytes) => send(app, '/a/store', 'application/octet-stream', Buffer.from(bytes), key('k'))
  t.same(
    [[...(await store(7)).rawPayload], [...(await store(7)).rawPayload], (await store(8)).statusCode],
    [[3, 255, 7], [3, 255, 7], 422],
  )
  t.equal((await app.inject('/a/get-count')).body, '3', 'a read needs no key')
})

t.test('a client that has left finds its answer when it comes back', async (t) => {
  const { app, deps } = await shop(t)
  const release = closeGate(deps)
  const headers = key('k', { user: 'ada', 'content-type': 'application/json' })
  const sent = request(`${await listen(app)}/payment/create`, { method: 'POST', headers }).on('error', () => {})
  sent.end('{"amount":5}')
  await until(() => deps.calls.length > 0)
  sent.destroy()
  await until(() => new Promise((resolve) => app.server.getConnections((_, count) => resolve(count === 0))))
  release()
  await until(async () => (await pay(app, 'k')).statusCode !== 409)
  t.same([outcome(await pay(app, 'k')), deps.calls], ['201 {"id":1,"amount":5}', ['pay 5']])
})

t.test("a replay passes the host's hooks rightly, and no interceptor", async (t) => {
  const app = host(t)
  let requests = 0
  await app.register(compress, { threshold: 1 })
  app.addHook('onRequest', async (_, reply) => void reply.header('x-count', ++requests))
  app.addHook('onSend', async (_, __, payload) => `{"data":${payload}}`)
  const seen = []
  const trace = (call, next) => {
    seen.push(call.operation.method)
    call.reply.header('x-receipt', 'r1').header('set-cookie', 'session=secret')
    return next()
  }
  await shop(t, { interceptors: { trace }, use: ['trace'] }, app)
  const first = await post(app, '/payment/create', { amount: 5 }, key('k', { user: 'ada', 'accept-encoding': 'gzip' }))
  const second = await pay(app, 'k')
  t.equal(String(gunzipSync(first.rawPayload)), '{"data":{"id":1,"amount":5}}')
  t.equal(second.body, '{"data":{"id":1,"amount":5}}')
  t.same(
    ['x-count', 'x-receipt', 'set-cookie'].map((name) => second.headers[name]),
    ['2', 'r1', undefined],
  )
  t.same(seen, ['createPayment'])
})

t.test(
  'an empty answer and a redirect are replayed, and a stream that no type foretold is not run again',
  async (t) => {
    const app = await serve(
      t,
      `import { Readable } from 'node:stream'
    import { redirect } from 'fastify-services'
    export class AService {
      n = 0
      deleteRow(id: number): void { this.n++ }
      go() { return redirect('/there/' + ++this.n) }
      pour(): unknown { return Readable.from([String(++this.n)]) }
    }`,
      { use: ['once'] },
    )
    const twice = async (method, url) => {
      await app.inject({ method, url, headers: key('k') })
      return app.inject({ method, url, headers: key('k') })
    }
    t.match(await twice('DELETE', app.services.operations[0].url.replace(':id', '1')), { statusCode: 204, body: /^$/ })
    t.match(await twice('POST', '/a/go'), { statusCode: 303, headers: { location: '/there/2' } })
    t.match(await twice('POST', '/a/pour'), { statusCode: 409, body: "can't be sent again" })
  },
)

t.test('what once cannot honour stops start-up', async (t) => {
  const imports = "import type { Readable } from 'node:stream'\nimport type { Download } from 'fastify-services'"
  const service = (tag, type) => `${imports}\nexport class AService {\n/** @use ${tag} */\nrun(): ${type} { throw 1 } }`
  for (const type of ['AsyncIterable<number>', 'Readable', 'Download | number'])
    t.match(
      (await refusal(t, service('once', type))).message,
      /service.ts:\d+ AService.run\s+A stream or a file can't be sent a second time/,
    )
  for (const ttl of ['0', 'soon', '-1', '5w', ''])
    t.match((await refusal(t, service(`once ttl=${ttl}`, 'void'))).message, 'needs a time such as 90s')
  t.match((await refusal(t, service('once tll=5', 'void'))).message, 'no option named tll')
  t.match((await refusal(t, service('onse', 'void'))).message, 'Did you mean once?')
  const { app, lines } = logged(t)
  await serve(t, 'export class AService {\n/** @use once */\ngetA(): number { return 1 } }', {}, app)
  t.match(lines[0].msg, '@use once has no effect on a read')
})

t.test("a once of the user's own wins, also for a command without options", async (t) => {
  const source = 'export class AService {\n/** @use once per=day */\nasync *run(): AsyncIterable<number> { yield 1 } }'
  const app = await serve(t, source, { interceptors: { once: (call, next) => call.options.per === 'day' && next() } })
  t.equal(outcome(await sendJson(app, '/a/run', '{}')), '200 [1]')
  const dir = project(t, source)
  t.match(await cli('build', dir, '--out', join(dir, 'out')), { code: 0 })
})

t.test('a stack gives once its ttl, and @skip takes it off', async (t) => {
  const source = `/** @use safe ttl=1h level=2 */
    export class AService { a(): void {}\n/** @skip once */\nb(): void {} }`
  const app = await serve(t, source, { interceptors: { log: (_, next) => next() }, stacks: { safe: ['log', 'once'] } })
  t.same([(await post(app, '/a/a')).statusCode, (await post(app, '/a/b')).statusCode], [400, 204])
})

const NOTES = `export class NotesController {
    constructor(private deps: { calls: string[]; gate?: Promise<void> }) {}
    /** @cache max-age=60 */
    new(): void {}
    /** @use once */
    async create(note: {\n/** @minLength 2 */\ntitle: string }) {
      const id = this.deps.calls.push(note.title)
      await this.deps.gate
      return { id }
    }
    show(id: number) { return { id } }
    search(text: string): void {}
  }`

t.test("a page's form gets its token, and is safe against a double click", async (t) => {
  const deps = { calls: [] }
  const files = {
    'service.ts': NOTES,
    'views/notes/new.eta': '<form method="post" action="/notes"><%= Object.values(it.form.errors) %></form>',
  }
  const { open, submit } = await servePages(t, files, { deps, unknownFields: 'reject' })
  const page = await open('/notes/new')
  t.equal(page.headers['cache-control'], 'private, no-cache')
  t.not(hiddenIn(page)._once, hiddenIn(await open('/notes/new'))._once)

  const refused = await submit('/notes', { ...hiddenIn(page), title: 'A' })
  t.match(refused, { statusCode: 400, body: 'at least 2 characters' })
  t.equal(refused.body.match(/_once/g).length, 1)

  const release = closeGate(deps)
  const fields = { ...hiddenIn(refused), title: 'Ada' }
  const clicks = Promise.all([submit('/notes', fields), submit('/notes', fields)])
  await until(() => deps.calls.length > 0)
  release()
  t.same(
    (await clicks).map(({ statusCode, headers }) => `${statusCode} ${headers.location}`),
    ['303 /notes/1', '303 /notes/1'],
  )
  const changed = await submit('/notes', { ...fields, title: 'Bob' })
  t.match(changed, { statusCode: 422, body: /<form.*This form was sent already/ })
  t.equal((await submit('/notes', { title: 'Bob' })).statusCode, 400)
  t.equal((await submit('/notes', { ...hiddenIn(changed), title: 'Bob' })).statusCode, 303)
  t.same(deps.calls, ['Ada', 'Bob'])
})

t.test('only the forms that need a token get one, and the rest of the page is left as it is', async (t) => {
  const needing = [
    '<FORM METHOD=POST ACTION=/notes data-x="a>b">@</FORM>',
    "<form method='post' action='../notes?a=1&amp;b=2'>@</form>",
    '<form method="post" action="http://localhost/notes/">@</form>',
    '<form action="/notes/search">@<button formmethod="post" formaction="/notes">ü😀</button></form>',
    '<table><tr><td><form method="post" action="/notes">@</form></td></tr></table>',
  ]
  const others = [
    '<form action="/notes"></form>',
    '<form method="post" action="/notes/search"></form>',
    '<form method="post" action="//other.example/notes"></form>',
    '<form method="post" action="http://["></form>',
    '<form method="post" action="/notes"><button formaction="https://other.example/"></button></form>',
    '<form method="post" action="/notes"><input name="_once" value="mine"></form>',
    '<!-- <form method="post" action="/notes"> -->',
    `<script>'<form method="post" action="/notes">'</script>`,
    '<textarea><form method="post" action="/notes"></textarea>',
  ]
  const template = [...others, ...needing].join('|')
  const { open } = await servePages(t, { 'service.ts': NOTES, 'views/notes/new.eta': template.replaceAll('@', '') })
  const { body } = await open('/notes/new')
  const tokens = /<input type="hidden" name="_once" value="[\w-]{36}">/g
  t.equal(body.replace(tokens, '@'), template)
  t.equal(new Set(body.match(tokens)).size, needing.length)
})

t.test('a key stays taken while its method runs, however short its ttl', async (t) => {
  const deps = { calls: [] }
  const app = await serve(t, SHOP.replace('@use once */', '@use once ttl=0.01s */'), { auth, deps })
  const release = closeGate(deps)
  const first = pay(app, 'k').then(outcome)
  await until(() => deps.calls.length > 0)
  await sleep(50)
  t.equal(outcome(await pay(app, 'k')), '409 FST_SVC_IN_PROGRESS')
  release()
  t.equal(await first, '201 {"id":1,"amount":5}')
})
