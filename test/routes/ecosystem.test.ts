import fastifyAuth from '@fastify/auth'
import { diContainerClassic, fastifyAwilixPlugin } from '@fastify/awilix'
import cookie from '@fastify/cookie'
import cors from '@fastify/cors'
import jwt from '@fastify/jwt'
import rateLimit from '@fastify/rate-limit'
import session from '@fastify/session'
import { asFunction, asValue } from 'awilix'
import t from 'tap'
import { faults, host, post, serve } from '../serve.ts'

const SOURCE = `import type { FastifyRequest } from 'fastify'
  export class AService {
    /** @public */
    logIn(request: FastifyRequest, name: string) { Object(request).session.set('user', { name }) }
    /** @roles admin */
    save(currentUser: { name: string }, n: number) { return currentUser.name }
    getName(currentUser: { name: string }) { return currentUser.name }
  }`
const secret = 'a secret with at least thirty-two characters'

t.test('@fastify/jwt, with @fastify/cors', async (t) => {
  const app = host(t)
  await app.register(cors, { origin: 'https://app.example' })
  await app.register(jwt, { secret })
  await serve(t, SOURCE, { auth: { user: (request) => request.jwtVerify() } }, app)
  const save = (token) => post(app, '/a/save', { n: 1 }, token ? { authorization: `Bearer ${token}` } : {})
  t.match(await save(), { statusCode: 401, headers: { 'access-control-allow-origin': 'https://app.example' } })
  t.equal((await save(app.jwt.sign({ name: 'eve', roles: ['admin'] }, { key: 'another' }))).statusCode, 401)
  t.equal((await save(app.jwt.sign({ name: 'bob' }))).statusCode, 403)
  t.equal((await save(app.jwt.sign({ name: 'ada', roles: ['admin'] }))).body, 'ada')
  const preflight = { origin: 'https://app.example', 'access-control-request-method': 'POST' }
  t.equal((await app.inject({ method: 'OPTIONS', url: '/a/save', headers: preflight })).statusCode, 204)
})

t.test('@fastify/auth, in a preHandler', async (t) => {
  const app = host(t)
  await app.register(fastifyAuth)
  const by = (header) => async (request) => {
    if (!request.headers[header]) throw new Error('Who is it?')
    request.user = { name: header, roles: ['admin'] }
  }
  const hooks = { either: { preHandler: app.auth([by('key'), by('token')]) } }
  await serve(t, SOURCE, { hooks, use: ['either'], auth: { user: (request) => request.user, hook: 'preHandler' } }, app)
  t.same((await post(app, '/a/save', { n: 'bad' })).json(), {
    statusCode: 401,
    error: 'Unauthorized',
    message: 'Who is it?',
  })
  t.same(faults(await post(app, '/a/save', { n: 'bad' }, { key: '1' })), ['n:type'])
  t.equal((await post(app, '/a/save', { n: 1 }, { token: '1' })).body, 'token')
})

t.test('@fastify/cookie with @fastify/session', async (t) => {
  const app = host(t)
  await app.register(cookie)
  await app.register(session, { secret, cookie: { secure: false } })
  await serve(t, SOURCE, { auth: { user: (request) => request.session.get('user') } }, app)
  const [{ name, value }] = (await post(app, '/a/log-in', { name: 'ada' })).cookies
  t.equal((await app.inject('/a/get-name')).statusCode, 401)
  t.equal((await app.inject({ url: '/a/get-name', cookies: { [name]: value } })).body, 'ada')
})

t.test('@fastify/rate-limit, for all routes and for one', async (t) => {
  const app = host(t)
  await app.register(rateLimit, { max: 2, timeWindow: '1 hour' })
  const routes = { 'AService.save': { config: { rateLimit: { max: 1, timeWindow: '1 hour' } } } }
  await serve(t, SOURCE, { routes, auth: { user: () => ({ name: 'ada', roles: ['admin'] }) } }, app)
  const statuses = []
  for (let count = 0; count < 3; count++)
    statuses.push((await app.inject('/a/get-name')).statusCode, (await post(app, '/a/save', { n: 1 })).statusCode)
  t.same(statuses, [200, 200, 200, 429, 429, 429])
})

t.test('@fastify/awilix builds the services, and a scope for each request', async (t) => {
  const app = host(t)
  await app.register(fastifyAwilixPlugin, { disposeOnClose: true, disposeOnResponse: true, injectionMode: 'CLASSIC' })
  let count = 0
  diContainerClassic.register({ greeting: asValue('hello'), serial: asFunction(() => ++count).scoped() })
  await serve(
    t,
    `export class AService { constructor(private greeting: string) {} get() { return this.greeting } }
    /** @scope request */
    export class BService { constructor(private serial: number) {} get() { return this.serial } }`,
    { create: (Class, request) => (request?.diScope ?? app.diContainer).build(Class) },
    app,
  )
  t.same(
    [(await app.inject('/a/get')).body, (await app.inject('/b/get')).body, (await app.inject('/b/get')).body],
    ['hello', '1', '2'],
  )
})
