import rateLimit from '@fastify/rate-limit'
import t from 'tap'
import { host, post, refusal, serve } from '../serve.ts'
import { auth, serveLogged, statusAs } from './cases.ts'

const SOURCE = `export class VaultService {
  list() { return [1] }
  updateKey(id: number) {}
  /** @public */
  getGreeting(currentUser?: { name: string }) { return { isUser: currentUser !== undefined } }
  /** @roles admin */
  wipe() {}
}`

t.test('an empty list and an Error are no user', async (t) => {
  let found
  const app = await serve(t, SOURCE, { auth: { user: () => found } })
  for (found of [[], Promise.resolve([]), new Error('No such session.'), Promise.resolve(new TypeError())]) {
    t.equal(await statusAs(app, '', '/vault/list'), 401)
    t.same((await app.inject('/vault/get-greeting')).json(), { isUser: false })
  }
  for (found of [[{ name: 'Ada' }], 'ada', {}]) t.equal(await statusAs(app, '', '/vault/list'), 200)
})

t.test('a cross-site write is refused with any credentials that a browser attaches by itself', async (t) => {
  const app = await serve(t, SOURCE, {
    auth: { user: () => ({ roles: ['admin'] }) },
    trustedOrigins: ['https://friend.example'],
  })
  const ask = async (authorization, origin) =>
    (await post(app, '/vault/wipe', undefined, { authorization, origin })).statusCode
  for (const credentials of ['Basic YTpi', 'basic YTpi', 'Digest username="a"', 'Negotiate YQ==', 'NTLM YQ==']) {
    const statuses = await Promise.all(
      ['https://other.example', 'https://friend.example', 'http://localhost'].map((origin) => ask(credentials, origin)),
    )
    t.same(statuses, [403, 204, 204], credentials)
  }
  t.equal(await ask('Bearer abc', 'https://other.example'), 204)
})

t.test('every way to an operation counts once towards one rate limit', async (t) => {
  for (const hook of ['onRequest', 'preValidation']) {
    const app = host(t)
    await app.register(rateLimit, { global: false, hook })
    const limit = (max) => ({ config: { rateLimit: { max, timeWindow: '1 hour' } } })
    const routes = { 'VaultService.list': limit(4), 'VaultService.updateKey': limit(4), 'VaultService.wipe': limit(1) }
    await serve(t, SOURCE, { auth, routes, extensions: true, formats: ['csv'], methodOverride: true }, app)
    const statuses = async (...ways) => {
      const all = []
      for (const way of [...ways, ...ways]) all.push(await statusAs(app, 'admin', ...way.split(' ').reverse()))
      return all
    }
    const refused = [429, 429, 429, 429]
    t.same(await statuses('GET /vault/list', 'GET /vault/list.json', 'HEAD /vault/list', 'HEAD /vault/list.json'), [
      200,
      200,
      200,
      200,
      ...refused,
    ])
    const url = '/vault/update-key/1'
    t.same(await statuses(`POST ${url}?_method=PUT`, `PUT ${url}`, `POST ${url}`, `PUT ${url}.json`), [
      204,
      204,
      204,
      204,
      ...refused,
    ])
    t.same(await statuses('POST /vault/wipe'), [204, 429], 'another operation has its own count')
  }
})

t.test('a hook that the host makes for one verb alone stays on that verb', async (t) => {
  const app = host(t).addHook('onRoute', (route) => {
    if (route.method === 'POST') route.onRequest = [async (_, reply) => reply.code(418).send()]
  })
  await serve(t, SOURCE, { auth, routes: { VaultService: { config: { audited: true } } } }, app)
  t.same(
    [await statusAs(app, 'a', '/vault/update-key/1', 'PUT'), await statusAs(app, 'a', '/vault/update-key/1', 'POST')],
    [204, 418],
  )
})

const roles = (text) => `export class AService {\n/** @roles ${text} */\nrun() {} }`

t.test('with auth.roles, any other word after @roles stops start-up', async (t) => {
  const options = { auth: { ...auth, roles: ['admin', 'clerk'] } }
  t.match(await refusal(t, roles('admin only'), options), {
    code: 'FST_SVC_UNKNOWN_NAME',
    message: /service.ts:3 .*\n.*@roles names only/,
  })
  t.match(
    (await refusal(t, '/** @roles amdin */\nexport class AService {\n/** @public */\nrun() {} }', options)).message,
    'Did you mean admin?',
  )
  const { app, warnings } = await serveLogged(t, roles('admin, clerk'), options)
  t.same([await statusAs(app, 'clerk', '/a/run', 'POST'), warnings], [204, []])
})

t.test('what looks like a guard and is none is warned of', async (t) => {
  const { warnings } = await serveLogged(
    t,
    {
      'nest.ts':
        'export const make = (..._: unknown[]) => (..._: any[]) => {}\nexport const UseGuards = make, Injectable = make, ApiBearerAuth = make, MinLength = make, Exclude = make',
      'a.ts': `import { ApiBearerAuth, Exclude, Injectable, MinLength, UseGuards, UseGuards as Protect } from './nest.js'
      export class Dto {
        @MinLength(2) name = ''
        @Exclude() hash = '' }
      @Injectable() @ApiBearerAuth()
      @Protect()
      export class AService {
        /** @roles admin only */
        prose() {}
        /** @roles read write */
        named() {}
        @UseGuards(Dto)
        guarded() {}
        /** @action 2 */
        labelled() {}
        save(dto: Dto) { return dto }
      }`,
    },
    {
      auth: { ...auth, role: ['admin'], realm: 'shop' },
      services: [
        class AService {
          prose() {}
          named() {}
          guarded() {}
          labelled() {}
          save() {}
        },
      ],
    },
  )
  const expected = [
    /^auth.role is not an option.*Did you mean roles/,
    /^auth.realm is not an option/,
    /a.ts:6: the decorator @Protect guards nothing here.\n.*a.ts:12: the decorator @UseGuards guards nothing here/,
    /a.ts:3: the decorator @MinLength validates nothing here/,
    /a.ts:9: @roles lets in a role named "only"/,
    /a.ts:15: @action is a label for auth.authorize/,
  ]
  t.match(warnings, expected)
  t.equal(warnings.length, expected.length)
})

t.test("an auth object's own members do not stop start-up", async (t) => {
  class Sessions {
    roles = new Map()
    store = {}
    user = auth.user
  }
  const { app, warnings } = await serveLogged(t, SOURCE, { auth: new Sessions() })
  t.equal(await statusAs(app, 'admin', '/vault/wipe', 'POST'), 204)
  t.same(warnings, ['auth.roles is not a list of names, and has no effect.'])
})

t.test('a result that passes unfiltered is warned of, unless its type says so', async (t) => {
  const LOOSE = [
    'any',
    'object',
    'Object',
    'Promise<any[]>',
    'Record<string, any>',
    '{ meta: object }',
    'Entity',
    '{ rows: Vague[] }',
  ]
  const MEANT = ['unknown', 'Record<string, unknown>', '{ meta: unknown }', '{ id: number\n/** @hidden */\nmeta: any }']
  const { warnings } = await serveLogged(
    t,
    `class Entity { toJSON(): any { return this } }
    class Vague { toJSON(): object { return this } }
    export class AService { ${[...LOOSE, ...MEANT].map((type, index) => `get${index}(): ${type} { throw 0 }`).join('\n')} }`,
  )
  t.same(warnings.map((each) => /get(\d+) .*unfiltered/.exec(each)?.[1]).sort(), Object.keys(LOOSE))
  t.match(warnings[5], 'sends meta unfiltered')
})
