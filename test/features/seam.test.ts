import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { flakyStore } from '../lives/flaky-store.ts'
import { cli, host, logged, post, project, refusal, root, serve } from '../serve.ts'

/** Answers with the words of its tag. */
const labelling = (tags = { tier: { on: ['service', 'method'], words: ['free', 'pro', 'team'] } }) => ({
  name: 'labels',
  tags,
  plan: (_, { tag }) => ({ around: () => Object.keys(tags).flatMap(tag) }),
})

const withMethod = (comment, before = '') =>
  `${before}\nexport class AService {\n${comment}\nget(): string[] { return [] }\n}`

t.test('a tag gives the words of the class and the method, as they are inherited', async (t) => {
  const tags = fc.array(fc.subarray(['free', 'pro', 'team'], { minLength: 1 }), { maxLength: 2 })
  const cases = fc.sample(fc.record({ base: tags, own: tags, baseMethod: tags, ownMethod: tags }), {
    seed: 1,
    numRuns: 40,
  })
  const comment = (lines) => `/**\n${lines.map((words) => ` * @tier ${words.join(' ')}\n`).join('')} */`
  const source = cases.map(
    (each, n) => `${comment(each.base)}
    class Base${n} {\n${comment(each.baseMethod)}\nget(): string[] { return [] } }
    ${comment(each.own)}
    export class N${n}Service extends Base${n} {\n${comment(each.ownMethod)}\noverride get(): string[] { return [] } }`,
  )
  const app = await serve(t, source.join('\n'), { features: [labelling()] })
  const nearest = (own, base) => (own.length > 0 ? own : base).flat()
  for (const [n, { base, own, baseMethod, ownMethod }] of cases.entries())
    t.same((await app.inject(`/n${n}/get`)).json(), [...nearest(own, base), ...nearest(ownMethod, baseMethod)])
})

t.test('a tag without words gives its texts, and may be near one of the plugin', async (t) => {
  const features = [labelling({ cached: { on: ['method'] }, scopes: { on: ['method'], words: [] } })]
  const app = await serve(t, withMethod('/**\n* @cached for 5 minutes\n* @cached\n* @scopes\n*/'), { features })
  t.same((await app.inject('/a/get')).json(), ['for 5 minutes', '', ''])
  t.same(app.services.operations[0].tags, { cached: '', scopes: '' })
  t.match(await refusal(t, withMethod('/** @scopes all */'), { features }), { message: '@scopes takes no text' })
  t.match(await refusal(t, withMethod('/** @cached */')), { code: 'FST_SVC_UNKNOWN_TAG' })
})

t.test('a tag that would have no effect stops start-up', async (t) => {
  for (const [source, code, message] of [
    [withMethod('/** @teir pro */'), 'UNKNOWN_TAG', 'Did you mean @tier?'],
    [withMethod('/** @tier por */'), 'INVALID_TAG', 'takes free or pro or team, not "por"'],
    [withMethod('/** @tier */'), 'INVALID_TAG', 'not ""'],
    [withMethod('/** @tier:pro */'), 'INVALID_TAG', 'must be followed by a space'],
    [withMethod('/** @tier pro\n * Prose. */'), 'INVALID_TAG', 'takes one line'],
    [
      '/** @tier pro */\ninterface I {}\n/** @tier team */\ninterface J {}\nexport class AService implements I, J { get(): number { return 1 } }',
      'INVALID_TAG',
      'State @tier on',
    ],
    [withMethod('// @tier pro'), 'MISPLACED_TAG', 'plain comment'],
    [withMethod('/** @tier pro */\nprivate helper() {}'), 'MISPLACED_TAG', 'no effect here'],
    [withMethod('', "/** @tier pro */\nimport 'node:fs'"), 'MISPLACED_TAG', 'no effect here'],
    ['export class AService { create(a: {\n/** @tier pro */\nb: string }): void {} }', 'MISPLACED_TAG', 'on a field'],
    [
      'class A { get(): number { return 1 } }\n/** @tier pro */\nexport { AService }\nclass AService extends A {}',
      'MISPLACED_TAG',
      'no effect here',
    ],
  ])
    t.match(await refusal(t, source, { features: [labelling()] }), { code: `FST_SVC_${code}`, message }, source)
  const { app, lines } = logged(t)
  await serve(t, withMethod('/** @tier pro\n@ignore */\nother() {}'), { features: [labelling()] }, app)
  t.match(lines, [{ msg: '@tier has no effect, since other is not served' }])
})

t.test('a tag counts on a function that is assigned to a method', async (t) => {
  const source = '/** @tier pro */\nfunction list(): string[] { return [] }\nexport class AService { get = list }'
  const app = await serve(t, source, { features: [labelling()] })
  t.same((await app.inject('/a/get')).json(), ['pro'])
})

t.test('a feature that is malformed, or takes what another has, stops start-up', async (t) => {
  const on = ['method']
  const named = (members) => ({ name: 'a', ...members })
  for (const [features, message] of [
    [[{}], 'features[0].name must be a string'],
    [[named({ tag: {} })], 'Did you mean tags?'],
    [[named({ tags: { a: { on: ['field'] } } })], "must be a list of 'service' or 'method'"],
    ...['roles', 'cache', 'tool', 'flow', 'throws', '@a'].map((tag) => [
      [named({ tags: { [tag]: { on } } })],
      `can't have the tag @${tag}`,
    ]),
    [[named({ tags: { a: { on } } }), named({ tags: { a: { on } } })], 'Two features have the tag @a'],
    [[named({ parameters: { a() {} } }), named({ parameters: { a() {} } })], 'Two features have the parameter a'],
    [[named({ around() {} })], 'around must be returned by plan'],
    [[named({ hooks: {} })], 'hooks must be returned by plan'],
    [[named({ plan: async () => {} })], 'has an async plan'],
    [[named({ plan: () => ({ arround() {} }) })], 'Did you mean around?'],
    [[named({ plan: () => ({ hooks: { prehandler() {} } }) })], 'Did you mean preHandler?'],
    [[named({ plan: () => () => {} })], 'must be an object'],
    [[named({ plan: (_, { tag }) => void tag('b') })], 'asks for @b, which is not among its tags'],
  ])
    t.match(await refusal(t, withMethod(''), { features }), { code: 'FST_SVC_INVALID_OPTION', message }, message)
})

t.test("fail and warn speak of the method's line", async (t) => {
  const failing = { name: 'a', plan: (_, { fail }) => fail('Not so.') }
  t.match((await refusal(t, withMethod(''), { features: [failing] })).message, /:4 AService\.get\n {2}Not so\./)
  const { app, lines } = logged(t)
  await serve(t, withMethod(''), { features: [{ name: 'a', plan: (_, { warn }) => warn('Odd.') }] }, app)
  t.match(lines, [{ msg: /:4 AService\.get: Odd\./ }])
})

t.test('features run in their order, outside once and the interceptors, and start once', async (t) => {
  const log = []
  const noting = (name) => (_, next) => log.push(name) && next()
  class Added {
    #name
    constructor(name) {
      this.#name = name
      this.hooks = { onRequest: async () => void log.push(`hook ${name}`) }
    }
    around(call, next) {
      return noting(this.#name)(call, next)
    }
  }
  class Noting {
    #name
    constructor(name) {
      this.name = this.#name = name
    }
    plan() {
      return new Added(this.#name)
    }
    async start(app) {
      await sleep(1)
      app.get(`/${this.#name}`, async () => app.services.operations.length)
      app.addHook('onClose', async () => void log.push(`close ${this.#name}`))
    }
  }
  const app = await serve(t, 'export class AService {\n/** @use once inner set */\nrun(): void {} }', {
    prefix: '/v1',
    features: [new Noting('a'), new Noting('b')],
    interceptors: { inner: noting('inner') },
    hooks: { set: { onRequest: async () => void log.push('set') } },
  })
  const run = () => app.inject({ method: 'POST', url: '/v1/a/run', headers: { 'idempotency-key': 'k' } })
  await run()
  t.same(log.splice(0), ['hook a', 'hook b', 'set', 'a', 'b', 'inner'])
  await run()
  t.same(log.splice(0), ['hook a', 'hook b', 'set', 'a', 'b'])
  t.equal((await app.inject('/v1/b')).body, '1')
  await app.close()
  t.same(log, ['close b', 'close a'])
})

t.test('a cache or a manifest that was read without a tag is not trusted for it', async (t) => {
  const dir = project(t, {
    'src/a.js': 'export class AService {\n/** @teir pro\n@returns {string[]} */\nget() { return [] } }',
    'out/a.js': 'export class AService { get() { return [] } }',
    'options.mjs': "export default { features: [{ name: 'a', tags: { teir: { on: ['method'] } } }] }",
  })
  const start = (folder, features) =>
    host(t)
      .register(fastifyServices, { dir: join(dir, folder), auth: false, features })
      .ready()
  const build = (...more) => cli('build', join(dir, 'src'), '--out', join(dir, 'out'), ...more)
  await start('src', [])
  await t.rejects(start('src', [labelling()]), { code: 'FST_SVC_UNKNOWN_TAG' })
  await build()
  await t.rejects(start('out', [labelling()]), { code: 'FST_SVC_UNKNOWN_TAG' })
  t.match(await build('--options', join(dir, 'options.mjs')), { code: 0 })
  rmSync(join(dir, 'src'), { recursive: true })
  await t.rejects(start('out', [labelling()]), { code: 'FST_SVC_STALE_MANIFEST', message: /@tier/ })
  const app = await start('out', [labelling({ teir: { on: ['method'] } })])
  t.same((await app.inject('/a/get')).json(), ['pro'])
  const bare = logged(t)
  await bare.app.register(fastifyServices, { dir: join(dir, 'out'), auth: false })
  t.match(bare.lines, [{ msg: /built with a feature that has @teir. The server lacks it/ }])
})

const TENANT = `import type { Provided } from 'fastify-services'
  interface Tenant { name: string; db: Promise<unknown> }
  type CurrentTenant = Provided<Tenant, 'tenant'>
  interface Wider extends CurrentTenant { more?: 1 }`

t.test(
  'a Provided parameter comes from its feature, however its type is written, and never from a client',
  async (t) => {
    const types = [
      'CurrentTenant',
      'CurrentTenant | undefined',
      'Readonly<CurrentTenant>',
      'Partial<CurrentTenant>',
      "Omit<CurrentTenant, 'db'>",
      'Wider',
      "Provided<Tenant | null, 'tenant'>",
      "Provided<any, 'tenant'>",
      'CurrentTenant & { more?: 1 }',
    ]
    const source = `${TENANT}
    class Base<T> { create(tenant: T, note: string): string { return JSON.stringify([tenant, note]) } }
    ${types.map((type, n) => `export class N${n}Service extends Base<${type}> {}`).join('\n')}
    export class TextService {
      /** @public
       * @tool */
      get(a: Provided<string, 'locale'>, { length }: Provided<string, 'locale'>) { return { a, length } }
    }`
    let asked = 0
    const parameters = {
      tenant: async (_, user) =>
        user.id === 'ada' ? { name: 'Acme' } : Promise.reject(Object.assign(new Error('No.'), { statusCode: 404 })),
      locale: (_, user) => `${user?.id} ${++asked}`,
    }
    const auth = { user: ({ headers }) => headers.user && { id: headers.user } }
    const app = await serve(t, source, { auth, docs: true, mcp: true, features: [{ name: 'tenants', parameters }] })
    const create = (n, user) =>
      app.inject({
        method: 'POST',
        url: `/n${n}/create?tenant.name=Evil`,
        headers: user && { user },
        payload: { note: 'a', tenant: { name: 'Evil' } },
      })
    for (const [n, type] of types.entries()) t.same((await create(n, 'ada')).json(), [{ name: 'Acme' }, 'a'], type)
    t.same([(await create(0, 'bob')).statusCode, (await create(0)).statusCode], [404, 401])
    t.same((await app.inject({ url: '/text/get?a=b', headers: { user: 'ada' } })).json(), { a: 'ada 1', length: 5 })
    const { paths } = (await app.inject('/docs/json')).json()
    t.notMatch(JSON.stringify(paths), /tenant|provide/i)
    t.equal(paths['/text/get'].get.parameters, undefined)
    t.match(await post(app, '/text/get'), { statusCode: 405 })
    await t.rejects(app.services.call('TextService.get', { a: 'b' }), { message: 'a is no argument. There are: none.' })
  },
)

t.test('input that holds a Provided type, and a word that no feature has, stop start-up', async (t) => {
  const features = [{ name: 'tenants', parameters: { tenant() {} } }]
  const taking = (type, comment = '') => `${TENANT}\nexport class AService {\n${comment}\ncreate(a: ${type}): void {} }`
  for (const type of [
    '{ tenant: CurrentTenant }',
    'CurrentTenant[]',
    'Wider[]',
    "Record<string, Provided<string, 'tenant'>>",
    '{ a?: { b: Partial<CurrentTenant> | null } }',
  ])
    t.match(
      await refusal(t, taking(type), { features }),
      { message: /service\.ts:\d+ .*\n.*this part of a Provided value/ },
      type,
    )
  t.match(await refusal(t, taking('CurrentTenant', '/** @header a */'), { features }), {
    code: 'FST_SVC_INVALID_ARGUMENT',
  })
  t.match(await refusal(t, taking("Provided<1, 'tenent'>"), { features }), {
    code: 'FST_SVC_UNKNOWN_NAME',
    message: 'Did you mean tenant?',
  })
  const overriding = `${TENANT}
    class Base { create(tenant: CurrentTenant): void {} }
    export class AService extends Base { override create(tenant: { name: string }): void {} }`
  t.match(await refusal(t, overriding, { features }), {
    message: 'tenant is Provided in the method that create overrides',
  })
  t.match(await refusal(t, taking('Provided<1, string>'), { features }), { code: 'FST_SVC_UNKNOWN_NAME' })
})

t.test("the manual's schedule runs each job once for two replicas", async (t) => {
  const [code] = /^\/\/ schedule\.ts[^`]*(?:`[^`]+`[^`]*)?/m.exec(
    readFileSync(join(root, 'docs/guides/jobs.md'), 'utf8'),
  )
  const dir = project(t, {
    'schedule.ts': code,
    'a.service.ts': `export class AService {
      constructor(private runs: number[]) {}
      /** @every * * * * * *
       * @roles jobs
       * @use once */
      async run(): Promise<void> { this.runs.push(Math.floor(Date.now() / 1000)) }
    }`,
  })
  const { schedule } = await import(join(dir, 'schedule.ts'))
  const [runs, keys] = [[], []]
  const options = { dir, deps: runs, auth: { user() {} }, store: flakyStore().store, features: [schedule] }
  const apps = [host(t), host(t)]
  for (const app of apps) {
    app.addHook('onResponse', async ({ headers }) => void keys.push(headers['idempotency-key']))
    await app.register(fastifyServices, options)
  }
  await Promise.all(apps.map((app) => app.ready()))
  for (let tries = 0; tries < 200 && keys.length - new Set(keys).size < 2; tries++) await sleep(50)
  await Promise.all(apps.map((app) => app.close()))
  t.ok(keys.length - new Set(keys).size >= 2, 'both have asked for the same runs')
  t.equal(runs.length, new Set(keys).size)
})
