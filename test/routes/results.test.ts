import t from 'tap'
import { host, logged, post, refusal, serve } from '../serve.ts'

const SOURCE = `import type { FastifyReply } from 'fastify'
  import { redirect, respond } from 'fastify-services'
  interface Row { id: number }
  const row = { id: 1, pin: 1234 } as Row
  export class RowService {
    constructor(private deps: { error?: unknown }) {}
    createRow(): Row { return row }
    createOther(): { n: number } { return { n: 1 } }
    async findRow(id: number): Promise<Row | undefined | null> { return [undefined, row, null][id] }
    touch(): void { return row as never }
    getName(): string { return '<b>' }
    /** @produces text/html */
    getPage(): string { return '<b>' }
    getFalsy(n: number): number | boolean { return n === 0 ? 0 : false }
    getBroken(): Row { return {} as Row }
    /** @status 202 */
    queue(): Row { return row }
    wrapped(status: number) { return respond(row, { status, headers: { 'x-a': 'b' } }) }
    createWrapped() { return respond(row, { status: 200 }) }
    createCoded(reply: FastifyReply, status: number): Row { reply.code(status); return row }
    async answer(reply: FastifyReply): Promise<void> { reply.send({ own: true }) }
    getAway(reply: FastifyReply) { return reply.redirect('/there') }
    getMoved(to: string): Row | ReturnType<typeof redirect> { return to ? redirect(to) : row }
    move() { return redirect('/there') }
    fail(): void { throw this.deps.error }
    async failLater(): Promise<Row> { throw this.deps.error }
  }`
class OutOfStock extends Error {}
const deps = {}
const { app, lines } = logged(t)
app.addHook('onSend', async () => {})
await serve(t, SOURCE, { deps, errors: [[OutOfStock, 409]] }, app)
const answer = async (response) => `${(await response).statusCode} ${(await response).body}`.trim()

t.test('statuses follow the name and the value', async (t) => {
  t.match(await post(app, '/row/create'), { statusCode: 201, headers: { location: '/row/find/1' }, body: '{"id":1}' })
  t.equal((await post(app, '/row/create-other')).headers.location, undefined)
  t.equal(await answer(app.inject('/row/find/1')), '200 {"id":1}')
  for (const id of [0, 2]) t.equal((await app.inject(`/row/find/${id}`)).statusCode, 404)
  t.equal(await answer(post(app, '/row/touch')), '204')
  t.equal(await answer(app.inject('/row/get-falsy?n=0')), '200 0')
  t.equal(await answer(app.inject('/row/get-falsy?n=1')), '200 false')
})

t.test('a string is text, unless the request names a format', async (t) => {
  t.match(await app.inject('/row/get-name'), { body: '<b>', headers: { 'content-type': 'text/plain; charset=utf-8' } })
  t.match(await app.inject('/row/get-page'), { body: '<b>', headers: { 'content-type': 'text/html; charset=utf-8' } })
  t.equal((await app.inject({ url: '/row/get-name', headers: { accept: 'application/json' } })).body, '"<b>"')
})

t.test('the schema applies at whatever status is set', async (t) => {
  t.equal(await answer(post(app, '/row/queue')), '202 {"id":1}')
  t.equal(await answer(post(app, '/row/create-wrapped')), '200 {"id":1}')
  for (const status of [200, 207, 409, 503]) {
    t.match(await post(app, '/row/wrapped', { status }), {
      statusCode: status,
      body: '{"id":1}',
      headers: { 'x-a': 'b' },
    })
    t.equal(await answer(post(app, '/row/create-coded', { status })), `${status} {"id":1}`)
  }
})

t.test('a method may answer through the reply', async (t) => {
  lines.splice(0)
  t.equal(await answer(post(app, '/row/answer')), '200 {"own":true}')
  t.match(await app.inject('/row/get-away'), { statusCode: 302, headers: { location: '/there' } })
  t.same(lines, [])
})

t.test('redirects are encoded', async (t) => {
  t.match(await app.inject('/row/get-moved?to=/é%0D%0Aa?b=%2520'), {
    statusCode: 302,
    headers: { location: '/%C3%A9%0D%0Aa?b=%20' },
  })
  t.equal(await answer(app.inject('/row/get-moved?to=')), '200 {"id":1}')
  t.equal((await post(app, '/row/move')).statusCode, 303)
})

t.test('an error shows its message below 500 only, and is logged from there on', async (t) => {
  const hidden = (statusCode, error) => ({ statusCode, error, message: error })
  const internal = hidden(500, 'Internal Server Error')
  for (const [error, body] of [
    [
      Object.assign(new Error('Gone fishing'), { statusCode: 410 }),
      { statusCode: 410, error: 'Gone', message: 'Gone fishing' },
    ],
    [new OutOfStock('None left'), { statusCode: 409, error: 'Conflict', message: 'None left' }],
    [Object.assign(new Error('secret'), { statusCode: 502 }), hidden(502, 'Bad Gateway')],
    [Object.assign(new Error('Gone'), { status: 404 }), { statusCode: 404, error: 'Not Found', message: 'Gone' }],
    [
      { status: 404, message: 'Gone' },
      { statusCode: 404, error: 'Not Found', message: 'Gone' },
    ],
    [Object.assign(new Error('secret'), { code: '23505', status: 1 }), internal],
    [Object.assign(new Error('secret'), { statusCode: 200 }), internal],
    [{ secret: 1 }, internal],
    ['secret', internal],
    [undefined, internal],
  ]) {
    deps.error = error
    for (const url of ['/row/fail', '/row/fail-later']) {
      lines.splice(0)
      const response = await post(app, url)
      t.same(
        [response.statusCode, response.json(), lines.length],
        [body.statusCode, body, body.statusCode >= 500 ? 1 : 0],
      )
    }
  }
  t.same((await app.inject('/row/get-broken')).json(), internal)
})

t.test("a host's error handler gets the very error, even when it is set later", async (t) => {
  for (const early of [true, false]) {
    const seen = []
    const app = host(t)
    const handler = (error, _, reply) => reply.send({ own: seen.push(error) })
    if (early) app.setErrorHandler(handler)
    await serve(t, SOURCE, { deps, errors: [[OutOfStock, 409]] }, app)
    if (!early) app.setErrorHandler(handler)
    deps.error = new OutOfStock()
    t.equal(await answer(post(app, '/row/fail-later')), '409 {"own":1}')
    t.equal(seen[0], deps.error)
    t.equal(await answer(app.inject('/row/get-broken')), '500 {"own":2}')
    t.equal(await answer(app.inject('/row/find/x')), '400 {"own":3}')
    t.match(seen[2].validation, [{ instancePath: '/id', keyword: 'type' }])
  }
})

t.test('a tag that does not fit the result stops start-up', async (t) => {
  const error = await refusal(
    t,
    `export class AService {
    /** @status 404 */
    a() {}
    /** @status 204 */
    b() { return 1 }
    /** @cache max-age=60 */
    c() { return 1 }
    /** @produces image/png */
    getD() { return { a: 1 } } }`,
  )
  t.same(
    error.problems.map(({ code }) => code),
    Array(4).fill('FST_SVC_INVALID_TAG'),
  )
})
