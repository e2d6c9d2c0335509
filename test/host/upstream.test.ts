import axios from 'axios'
import got from 'got'
import ky from 'ky'
import OpenAI from 'openai'
import Stripe from 'stripe'
import t from 'tap'
import { Agent, interceptors, request } from 'undici'
import { host, listen, logged, serve } from '../serve.ts'

const upstream = host(t, { forceCloseConnections: true }).all('/*', (_, reply) =>
  reply
    .code(401)
    .header('set-cookie', 'theirs=1')
    .send({ error: { message: 'Bad key sk-ours', type: 'invalid_request_error' } }),
)
const url = await listen(upstream)
const { port } = new URL(url)
const headers = { authorization: 'Bearer our-credential' }
const dispatcher = new Agent().compose(interceptors.responseError())
t.teardown(() => dispatcher.close())

const CLIENTS = {
  axios: () => axios.get(url, { headers, proxy: false }),
  got: () => got(url, { headers, retry: { limit: 0 } }),
  ky: () => ky(url),
  undici: () => request(url, { headers, dispatcher }),
  stripe: () => new Stripe('sk', { host: '127.0.0.1', port, protocol: 'http', telemetry: false }).customers.list(),
  openai: () => new OpenAI({ apiKey: 'our-credential', baseURL: url }).models.list(),
  nested: () => Promise.any([CLIENTS.axios()]),
  wrapped: () => CLIENTS.got().catch((original) => Promise.reject(Object.assign(new Error('Ours'), { original }))),
  aborted: () => axios.get(url, { headers, proxy: false, signal: AbortSignal.abort() }),
  fetch: async () => Promise.reject(await fetch(url)),
}

const SOURCE = `export class AService {
  constructor(private deps: { run(): unknown }) {}
  /** @route GET */
  async get(): Promise<void> { await this.deps.run() }
}`

t.test("another server's refusal is a logged 500, from a method, a hook or an interceptor", async (t) => {
  const deps = {}
  const { app, lines } = logged(t)
  const at = (place) => async (request) => request.headers.at === place && deps.run()
  const options = {
    deps,
    hooks: { hook: { preHandler: async (request) => void (await at('hook')(request)) } },
    interceptors: { around: (call, next) => at('interceptor')(call.request).then(next) },
    use: ['hook', 'around'],
  }
  await serve(t, SOURCE, options, app)
  for (const [name, run] of Object.entries(CLIENTS)) {
    for (const place of ['method', 'hook', 'interceptor']) {
      deps.run = run
      const { statusCode, body, headers } = await app.inject({ url: '/a/get', headers: { at: place } })
      const log = lines.splice(0)
      t.same(
        [statusCode, JSON.parse(body).message, headers['set-cookie'], log.map(({ level }) => level)],
        [500, 'Internal Server Error', undefined, [50]],
        `${name} in a ${place}`,
      )
      t.notMatch(JSON.stringify(log), 'our-credential')
    }
  }
})

t.test("an error of the user's own keeps its status and its headers", async (t) => {
  const deps = {}
  const app = await serve(t, SOURCE, { deps, errors: [[OpenAI.APIError, 502]] })
  const answerTo = (fields) => {
    deps.run = () => Promise.reject(Object.assign(new Error('Ours'), fields))
    return app.inject('/a/get')
  }
  const cause = await CLIENTS.axios().catch((error) => error)
  t.match(await answerTo({ status: 404 }), { statusCode: 404, body: 'Ours' })
  t.match(await answerTo({ status: 401, cause }), { statusCode: 401, body: 'Ours' })
  t.match(await answerTo({ status: 424, response: cause.response }), { statusCode: 424, body: 'Ours' })
  t.match(await answerTo({ status: 404, response: { statusCode: 404, message: 'As NestJS has it' } }), {
    statusCode: 404,
  })
  t.match(await answerTo({ statusCode: 429, headers: { 'retry-after': '3' } }), {
    statusCode: 429,
    headers: { 'retry-after': '3' },
  })
  deps.run = CLIENTS.openai
  t.equal((await app.inject('/a/get')).statusCode, 502, 'the option errors has the last word')
})

t.test('an identity provider that refuses a token gives our own 401, and is logged', async (t) => {
  const { app, lines } = logged(t)
  await serve(t, SOURCE, { auth: { user: CLIENTS.undici }, deps: {} }, app)
  const response = await app.inject('/a/get')
  t.same(
    [response.statusCode, response.json().message, response.headers['set-cookie']],
    [401, 'Log in first.', undefined],
  )
  t.match(lines, [{ level: 40, err: { upstreamStatus: 401 } }])
})

t.test('a stream that has begun fails without the request in the log', async (t) => {
  const { app, lines } = logged(t)
  const source = `export class AService {
    constructor(private deps: { run(): unknown }) {}
    async *list(): AsyncIterable<number> { yield 1; await this.deps.run() }
  }`
  await serve(t, source, { deps: { run: CLIENTS.axios } }, app)
  await t.rejects(fetch(`${await listen(app)}/a/list`).then((response) => response.text()))
  t.match(JSON.stringify(lines), 'upstreamStatus')
  t.notMatch(JSON.stringify(lines), 'our-credential')
})
