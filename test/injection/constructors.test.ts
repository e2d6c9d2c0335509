import { join } from 'node:path'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { serveLogged } from '../guards/cases.ts'
import { cli, host, logged, post, project, refusal, serve } from '../serve.ts'

const get = async (app, url, headers) => (await app.inject({ url, headers })).json()

t.test('default exports, re-exports, namespaces, generics and two classes of one name are ordinary code', async (t) => {
  const dir = project(t, {
    'lib/clock.ts': 'export default class Clock { now = 1 }',
    'lib/a.ts': 'export class Repo { from = "a" }\nexport namespace Tools { export class Saw { cuts = true } }',
    'lib/b.ts': 'class Repo { from = "b" }\nexport { Repo as Other }',
    'lib/index.ts':
      "export * from './a.js'\nexport { Other as BRepo } from './b.js'\nexport { default as Time } from './clock.js'",
    'lib/cache.ts': `export class Cache<T> { rows: T[] = [] }
      export class Crud<T> { rows: T[]; constructor(cache: Cache<T>) { this.rows = cache.rows } }`,
    'services/a.ts': `import type { BRepo, Repo, Time, Tools } from '../lib/index.js'
      import type { Cache, Crud } from '../lib/cache.js'
      export class AService {
        constructor(private a: Repo, private b: BRepo, private time: Time, private saw: Tools.Saw, private names: Crud<string>,
          private numbers: Crud<number>, private cache: Cache<string>) {}
        get() {
          this.names.rows.push('x')
          return [this.a.from, this.b.from, this.time.now, this.saw.cuts, this.numbers.rows.length, this.cache.rows[0]]
        }
      }`,
  })
  const { app, warnings } = await serveLogged(t, {}, { dir: join(dir, 'services') })
  t.same([await get(app, '/a/get'), warnings], [['a', 'b', 1, true, 0, 'x'], []])
  const [{ default: Clock }, { Cache }] = await Promise.all(
    ['clock', 'cache'].map((name) => import(join(dir, `lib/${name}.ts`))),
  )
  t.type(app.services.get(Clock), Clock)
  t.throws(() => app.services.get(Cache), { message: 'Cache has several instances' })
  const both = await refusal(t, {}, { dir: join(dir, 'services'), provide: { Repo: {}, Crud: {} } })
  t.match(both.problems, [
    { message: /provide.Repo fits two types: a: Repo .*, and b: Repo/ },
    { message: /provide.Crud fits two/ },
  ])
})

const PARTS = `import type { FastifyBaseLogger, FastifyInstance } from 'fastify'
  interface Database { name: string }
  type Replica = Database
  type ApiKey = string
  export class Mailer { name = 'real'; constructor(url: string) {} }
  export class AService {
    constructor(private db: Database, private replica: Replica, private key: ApiKey, private now: () => number, private mailer: Mailer,
      private app: FastifyInstance, private log: FastifyBaseLogger, private size = 20, private extra?: { more: 1 }) {}
    get() {
      this.log.warn('hello')
      return [this.db.name, this.replica.name, this.key, this.now(), this.mailer.name, typeof this.app.inject, this.size, this.extra === undefined]
    }
  }`

t.test('provide gives values by name and by type, and wins over a class', async (t) => {
  const provide = {
    Database: Promise.resolve({ name: 'main' }),
    ApiKey: 'k',
    now: () => 7,
    Mailer: { name: 'fake', onClose: t.fail },
  }
  const { app, lines } = logged(t)
  await serve(t, PARTS, { provide: { ...provide, url: 'taken by what is swapped', Databse: 1 } }, app)
  t.same(await get(app, '/a/get'), ['main', 'main', 'k', 7, 'fake', 'function', 20, true])
  t.match(lines, {
    length: 2,
    0: { msg: 'provide.Databse is given to no constructor. Did you mean Database?' },
    1: { class: 'AService' },
  })
  for (const key of ['Replica', 'replica'])
    t.match(await get(await serve(t, PARTS, { provide: { ...provide, [key]: { name: 'copy' }, size: 5 } }), '/a/get'), {
      0: 'main',
      1: 'copy',
      6: 5,
    })
  t.match(await refusal(t, PARTS, { provide: { ...provide, ApiKey: undefined } }), {
    message: 'provide.ApiKey is undefined',
  })
  const down = () => Promise.reject(new Error('It is down.'))
  t.match(await refusal(t, PARTS, { provide: { ...provide, Database: down() } }), {
    message: 'provide.Database was rejected: It is down.',
  })
  t.match(await refusal(t, PARTS, { provide: new Map() }), { message: 'provide must be a plain object' })
})

const FAULTY = `import type { EventEmitter } from 'node:events'
export abstract class Port {}
class Hidden {}
export class Single { private constructor() {} }
export class Deep { constructor(url: string, events: EventEmitter, port: Port, hidden: Hidden, single: Single) {} }
export class Hen { constructor(egg: Egg) {} }
export class Egg { constructor(hen: Hen) {} }
/** @scope request */
export class Visit {}
/** @scop request */
export class Misspelt {}
export class Keeper { constructor(currentUser: object) {} }
export class Tree<T> { constructor(next: Tree<T[]>) {} }
export class AService { constructor(deep: Deep, hen: Hen, visit: Visit, misspelt: Misspelt, keeper: Keeper, tree: Tree<1>) {} get() { return 1 } }`

t.test('every fault of the graph is reported together, with its path, its line and the fix', async (t) => {
  const missing = (message) => ({
    code: 'FST_SVC_MISSING_DEPENDENCY',
    at: 'service.ts:5',
    subject: 'AService → Deep',
    message,
  })
  const { problems } = await refusal(t, FAULTY)
  t.equal(problems.length, 10)
  t.match(problems, [
    missing('string is no class. Add the key url to the option provide'),
    missing(/EventEmitter is of an installed package.*Add the key/),
    missing(/Port is abstract.*Add the key Port/),
    missing('Hidden is not exported'),
    missing('Single has no public constructor'),
    { at: 'service.ts:7', subject: 'AService → Hen → Egg', message: 'These need one another: Hen → Egg → Hen' },
    { at: 'service.ts:14', message: /Visit has an instance for each request.*Tag AService @scope request/ },
    { at: 'service.ts:10', subject: 'AService → Misspelt', message: 'Did you mean @scope?' },
    { at: 'service.ts:12', message: 'currentUser belongs to one request' },
    { message: 'These need one another: Tree<' },
  ])
})

t.test('commands report what they can know', async (t) => {
  const source =
    'interface Db { a: 1 }\nexport class Store { constructor(db: Db) {} }\nexport class AService { constructor(store: Store) {} get() { return 1 } }'
  const dir = project(t, {
    'good/a.ts': source,
    'bad/a.ts': FAULTY,
    'none.mjs': 'export default {}',
    'empty.mjs': 'export default { provide: {} }',
    'whole.mjs': 'export default { provide: { Db: undefined } }',
    'create.mjs': 'export default { create() {} }',
  })
  const routes = (folder, options, ...more) =>
    cli('routes', join(dir, folder), ...(options ? ['--options', join(dir, `${options}.mjs`)] : []), ...more)
  t.match(await routes('good', 'empty'), { code: 2, stderr: /FST_SVC_MISSING_DEPENDENCY \S+a.ts:2 AService → Store/ })
  t.match(await routes('good', 'none'), { code: 0, stderr: /^Warning: FST_SVC_MISSING_DEPENDENCY/ })
  t.match(await routes('good', undefined, '--graph'), { code: 0, stderr: /^$/, stdout: 'db: provide.Db (needed)' })
  t.match(await routes('good', 'whole', '--graph'), {
    stdout: /^AService {2}served {2}\S+:3\n {2}store: Store\nStore {2}\S+:2\n {2}db: provide.Db\n$/,
  })
  t.match(JSON.parse((await routes('good', 'create', '--graph', '--json')).stdout), {
    length: 1,
    0: { name: 'AService', parameters: null },
  })
  t.match(await routes('bad'), { code: 2, stderr: 'Hen → Egg → Hen' })
  t.match(await routes('bad', 'create'), { code: 0, stderr: /^$/ })
})

const SCOPED = (user, tag = '') => `import type { FastifyRequest } from 'fastify'
  import type { Provided } from 'fastify-services'
  type Tenant = Provided<{ name: string }, 'tenant'>
  /** @scope request */
  abstract class Scoped {}
  export class Visit extends Scoped { constructor(public request: FastifyRequest, public tenant: Tenant, public ${user}: { id: string }) { super() } }
  /** @scope request */
  export class AService {
    constructor(private visit: Visit) {}
    /** ${tag} */
    async get(tenant: Tenant) {
      await new Promise((done) => setTimeout(done, 5))
      return [this.visit.request.url, this.visit.currentUser?.id ?? 'no one', this.visit.tenant.name, this.visit.tenant === tenant]
    }
  }`

t.test("a request's class gets its user, its request and its provided values", async (t) => {
  const options = {
    auth: { user: ({ headers }) => headers.user && { id: headers.user } },
    features: [{ name: 'tenants', parameters: { tenant: async (_, user) => ({ name: `of ${user?.id}` }) } }],
  }
  const app = await serve(t, SCOPED('currentUser'), options)
  t.same(await Promise.all(['ada', 'bob'].map((user) => get(app, `/a/get?${user}`, { user }))), [
    ['/a/get?ada', 'ada', 'of ada', true],
    ['/a/get?bob', 'bob', 'of bob', true],
  ])
  const open = await serve(t, SCOPED('currentUser?', '@public'), options)
  t.match([await get(open, '/a/get'), await get(open, '/a/get', { user: 'ada' })], [{ 1: 'no one' }, { 1: 'ada' }])
  t.equal(
    (await open.inject({ url: '/a/get', headers: { user: 'ada' } })).headers['cache-control'],
    'private, no-store',
  )
  t.match(await refusal(t, SCOPED('currentUser', '@public'), options), {
    message: /Declare currentUser at \S+:6 as optional/,
  })
  t.match(await refusal(t, SCOPED('currentUser'), { features: options.features }), { code: 'FST_SVC_AUTH_MISSING' })
  t.match(await refusal(t, SCOPED('currentUser'), { auth: options.auth }), {
    message: 'No feature provides the parameter "tenant"',
  })
})

t.test('if a constructor or an onReady throws, what was constructed is closed, once', async (t) => {
  const living = (name, more = '') => `export class ${name} {
    constructor(private log: { push(what: string): void }, ${more}) { log.push('make ${name}') }
    async onReady() { this.log.push('ready ${name}') }
    async onClose() { this.log.push('close ${name}') } }`
  const dir = project(t, [living('Pool'), living('Store', 'pool: Pool'), living('AService', 'store: Store')].join('\n'))
  for (const [failing, expected] of [
    ['make AService', 'make Pool, make Store, make AService, close Store, close Pool'],
    [
      'ready Store',
      'make Pool, make Store, make AService, ready Pool, ready Store, close AService, close Store, close Pool',
    ],
  ]) {
    const seen = []
    const push = (what) => {
      seen.push(what)
      if (what === failing || what === 'close Store') throw new Error(`${what} failed`)
    }
    const app = host(t).register(fastifyServices, { dir, auth: false, provide: { log: { push } } })
    await t.rejects(app.ready(), { message: `${failing} failed` })
    t.equal(seen.join(', '), expected)
    await app.close()
    t.equal(seen.join(', '), expected)
  }
})

const THROWING = `import { type Hidden, ServiceError } from 'fastify-services'
  export class Short extends ServiceError<{ left: number; cost: Hidden<number> }> { readonly statusCode = 409 }
  export class Locked extends ServiceError { readonly statusCode = 423 }
  export class Bounced extends ServiceError { readonly statusCode = 422 }
  interface Mailer { /** @throws Bounced */ send(): void }
  abstract class Shelf { take() { this.check() } protected check(): void {} }
  export class ColdShelf extends Shelf { protected check() { throw new Short('Short.', { left: 1, cost: 9 }) } lock() { throw new Locked('No.') } }
  export class Stock { #shelf: Shelf; constructor(shelf: ColdShelf) { this.#shelf = shelf } reserve() { this.#shelf.take() } }
  export class AService {
    constructor(private stock: Stock, private mailer?: Mailer) {}
    place(): void { const { stock } = this; stock.reserve(); this.mailer?.send() }
    other(): void {}
    later(): void { setTimeout(this.stock.reserve.bind(this.stock)) }
  }`

t.test('an error of an injected class is one of each method that calls it, unless the wiring is by hand', async (t) => {
  const dir = project(t, THROWING)
  const { paths } = JSON.parse((await cli('openapi', dir)).stdout)
  const codesOf = (name) => paths[`/a/${name}`].post['x-errors']?.map(({ code }) => code).sort()
  t.same([codesOf('place'), codesOf('other'), codesOf('later')], [['Bounced', 'Short'], undefined, ['Short']])
  t.same((await post(await serve(t, {}, { dir }), '/a/place')).json().data, { left: 1 })
  const { ColdShelf, Stock } = await import(join(dir, 'service.ts'))
  const byHand = await serve(t, {}, { dir, create: (Class) => new Class(new Stock(new ColdShelf())) })
  t.match((await post(byHand, '/a/place')).json(), { statusCode: 409, data: undefined })
})

t.test('what was wired before is wired as before, with a warning where it does not fit', async (t) => {
  const service = (parameters) => `export class Stock {}
    export class AService { #given: unknown; constructor(${parameters}) { this.#given = given }
      get(): string { const given: any = this.#given; return given?.inject ? 'fastify' : String(given?.name ?? given) } }`
  const outcome = async (parameters, options) => {
    const { app, warnings } = await serveLogged(t, service(parameters), options)
    return [(await app.inject('/a/get')).body, warnings.join()]
  }
  const deps = { name: 'deps' }
  t.same(await outcome('given: { inject: unknown }'), ['fastify', ''])
  t.same(await outcome('given: any'), ['fastify', ''])
  t.same(await outcome('given = 10'), ['10', ''])
  t.match(await outcome('given: { sql(): void }'), ['fastify', 'gets the Fastify instance, which does not fit'])
  t.match(await outcome('{ given }: { given: string }', { provide: {} }), ['undefined', 'Set the option deps'])
  t.same(await outcome('given: { name: string }, more = 1', { deps }), ['deps', ''])
  t.match(await outcome('given: Stock', { deps }), ['deps', 'given gets the option deps, which is no Stock'])
  t.same(
    await outcome('given: Stock', {
      deps: new (class Stock {
        name = 'stock'
      })(),
    }),
    ['stock', ''],
  )
  t.same(await outcome('deps: { name: string }, stock: Stock, given = deps', { deps, provide: {} }), ['deps', ''])
  t.same(await outcome('given: Stock, url: string', { create: (Class) => new Class(deps) }), ['deps', ''])
  t.match(await refusal(t, service('given: Stock, url: string'), { deps }), { message: 'needs several arguments' })
})

t.test('a key that could reach the wrong parameter stops start-up, or is warned of', async (t) => {
  const repos = `interface Store<T> { rows: T[] }
    abstract class Repo<T> { constructor(store: Store<T>) {} }
    export class Issues extends Repo<number> {}
    export class Users extends Repo<string> {}
    export class AService { constructor(a: Issues, b: Users) {} }`
  for (const key of ['Store', 'store'])
    t.match(await refusal(t, repos, { provide: { [key]: {} } }), { message: `provide.${key} fits two types` })
  const visit = `interface User { id: 1 }
    /** @scope request */
    export class AService { constructor(currentUser: User) {} get() { return 1 } }`
  t.match(await refusal(t, visit, { auth: { user() {} }, provide: { User: {} } }), {
    message: 'would take the place of currentUser',
  })
  const { warnings } = await serveLogged(
    t,
    `export class Db { constructor(url: string, config: { pool: number }) {} }
    export class Mail { constructor(config: { from: string }, url = 'smtp://x') {} }
    export class User {}
    export class NoteService { wipe(): void {} }
    /** @scope request */
    export class AService { constructor(db: Db, mail: Mail, user: User, notes = new NoteService()) {} }`,
    { provide: { url: 'postgres://x', config: {} } },
  )
  for (const expected of [
    'provide.url is given to',
    'provide.config is given to',
    'name it currentUser',
    'makes a NoteService of its own',
  ])
    t.match(warnings.join(), expected)
})

t.test('a view of a class is that class, and a default or an inherited Map is left alone', async (t) => {
  const app = await serve(
    t,
    `export class Audit { note() { return 'noted' } }
    export class Ids { prefix: string; constructor({ prefix = 'A-' } = {}) { this.prefix = prefix } }
    export class MapService extends Map<string, string> { count() { return this.size } }
    export class AService {
      constructor(private ids: Ids, private part?: Pick<Audit, 'note'>, private whole?: Readonly<Audit> | null) {}
      get() { return [this.ids.prefix, this.part?.note(), this.part === this.whole] }
    }`,
  )
  t.same([await get(app, '/a/get'), await get(app, '/map/count')], [['A-', 'noted', true], 0])
})
