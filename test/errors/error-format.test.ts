import rateLimit from '@fastify/rate-limit'
import t from 'tap'
import { host, logged, project, refusal, serve } from '../serve.ts'

const dir = project(
  t,
  `import { file, ServiceError } from 'fastify-services'
  class OutOfStock extends ServiceError<{ left: number }> { readonly statusCode = 409 }
  export class OrdersController {
    show(id: number): { id: number } | undefined { return undefined }
    create(order: { n: number }) { throw new OutOfStock('Sold out.', { left: 0 }) }
    /** @roles admin */
    destroy(id: number) {}
    crash() { throw new Error('secret') }
    download() { return file(new Uint8Array(3)) }
    getLimited(): number { return 1 }
    ship(id: number) {}
  }
  export class OffController { index(): number { return 1 } }`,
)
const json = (payload) => ({ method: 'POST', url: '/orders', payload, headers: { 'content-type': 'application/json' } })
const FAILURES = [
  [400, json('{}')],
  [400, json('{')],
  [400, { method: 'POST', url: '/orders/1?_method=BREW' }],
  [401, { url: '/orders/1', headers: { user: 'none' } }],
  [403, { method: 'DELETE', url: '/orders/1' }],
  [403, { ...json('{}'), headers: { cookie: 'a=1', origin: 'https://other.example' } }],
  [404, { url: '/orders/1' }],
  [404, { method: 'POST', url: '/orders//ship' }],
  [405, { method: 'PUT', url: '/orders' }],
  [405, { method: 'POST', url: '/orders/1?_method=PUT' }],
  [405, { url: '/orders/crash' }],
  [406, { url: '/orders/1', headers: { accept: 'image/png' } }],
  [409, json('{"n":1}')],
  [413, json(`{"n":1${' '.repeat(200)}}`)],
  [415, { ...json('x'), headers: { 'content-type': 'image/png' } }],
  [416, { url: '/orders/download', headers: { range: 'bytes=9-' } }],
  [429, { url: '/orders/get-limited' }],
  [500, { method: 'POST', url: '/orders/crash' }],
  [503, { url: '/off' }],
]

async function start(t, errorFormat, app = host(t)) {
  await app.register(rateLimit, { global: false })
  app.get('/own', () => Promise.reject(new Error('Own.')))
  const routes = { 'OrdersController.getLimited': { config: { rateLimit: { max: 0 } } } }
  const auth = { user: ({ headers }) => !headers.user && {} }
  await serve(
    t,
    {},
    { dir, errorFormat, auth, routes, methodOverride: true, formats: ['xml'], limits: { body: 100 } },
    app,
  )
  app.services.disable('OffController')
  return app
}

t.test('every error is a problem, as RFC 9457 has it', async (t) => {
  const app = await start(t, 'problem')
  for (const [status, request] of FAILURES) {
    const response = await app.inject(request)
    const { type, title, detail, ...others } = response.json()
    t.match(
      [response.statusCode, response.headers['content-type'], type, title, typeof detail, others],
      [
        status,
        /^application\/problem\+json/,
        'about:blank',
        response.statusMessage,
        'string',
        { status, statusCode: undefined },
      ],
      `${status} ${request.url}`,
    )
    t.notMatch(response.body, 'secret')
  }
  t.match((await app.inject(json('{}'))).json(), { code: 'FST_SVC_VALIDATION', errors: [{ field: 'n' }] })
  t.match((await app.inject(json('{"n":1}'))).json(), { detail: 'Sold out.', code: 'OutOfStock', data: { left: 0 } })
  t.equal((await app.inject({ method: 'PUT', url: '/orders' })).headers.allow, 'POST')
  t.match((await app.inject({ url: '/orders/1', headers: { accept: 'application/xml' } })).body, '<status>404</status>')
  for (const url of ['/own', '/nowhere']) t.ok((await app.inject(url)).json().statusCode, "the host's are as before")
})

const schema = { type: 'object' }

t.test('a house style is given what the default would send', async (t) => {
  const app = await start(t, { schema, body: (error, request) => ({ failure: error, path: request.url }) })
  for (const [status, request] of FAILURES) {
    const response = await app.inject(request)
    t.match([response.statusCode, response.json()], [status, { failure: { statusCode: status }, path: request.url }])
    t.notMatch(response.body, 'secret')
  }
  const usual = await start(t, undefined)
  for (const request of [json('{}'), json('{"n":1}')])
    t.strictSame((await app.inject(request)).json().failure, (await usual.inject(request)).json())
})

t.test('a body function that fails still gives a clean 500', async (t) => {
  const clean = { statusCode: 500, error: 'Internal Server Error', message: 'Internal Server Error' }
  const throwing = () => {
    throw new Error('secret')
  }
  for (const [body, expected] of [
    [throwing, clean],
    [() => {}, clean],
    [async () => throwing(), clean],
    [() => ({ n: 1n }), clean],
    [({ statusCode }) => (statusCode < 500 ? throwing() : { oops: true }), { oops: true }],
  ]) {
    const { app, lines } = logged(t)
    await start(t, { schema, body }, app)
    for (const request of [json('{}'), { method: 'PUT', url: '/orders' }]) {
      const response = await app.inject(request)
      t.strictSame([response.statusCode, response.json()], [500, expected])
    }
    t.match(lines[0], { msg: 'The body of an error could not be made' })
  }
})

t.test("a host's handler still owns the body", async (t) => {
  const app = await start(
    t,
    'problem',
    host(t).setErrorHandler((error, _, reply) => reply.code(error.statusCode).send('Own.')),
  )
  for (const request of [json('{}'), { method: 'PUT', url: '/orders' }])
    t.equal((await app.inject(request)).body, 'Own.')
})

t.test('a malformed option stops start-up', async (t) => {
  for (const errorFormat of ['rfc', { schema }, { body() {} }, { schema: { '~standard': {} }, body() {} }])
    t.match(await refusal(t, {}, { dir, errorFormat }), { code: 'FST_SVC_INVALID_OPTION', message: 'errorFormat' })
})
