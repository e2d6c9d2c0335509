import t from 'tap'
import { refusal, routesOf } from '../serve.ts'
import { auth, filesOf, installed, serveLogged, statusAs } from './cases.ts'

const ADMIN = '/** @roles admin */'
const LIST = 'list() { return [1] }'
const SERVICE = `export class AService { ${LIST} }`
const KEYS = `${ADMIN}\nexport function listKeys() { return [1] }`
const CTOR = 'type Ctor<T = {}> = new (...args: any[]) => T\n'
const importing = (names, rest, other) => ({ 'a.ts': `import ${names} from './other.js'\n${rest}`, 'other.ts': other })
const assigning = (value, other, names = '{ listKeys }') =>
  importing(names, `export class AService { list = ${value} }`, other)

const kit = installed(
  'kit',
  `${ADMIN}\nexport declare function listKeys(): number[]`,
  'export const listKeys = () => [1]',
)

const HANDLERS = 'export interface Handlers { list(): number[] }\n'
const ENFORCED = {
  'a function among options': assigning(
    'route({ handler: listKeys })',
    `${KEYS}\nexport const route = (o: { handler(): number[] }) => o.handler`,
    '{ listKeys, route }',
  ),
  'a holder with an interface': assigning(
    'keys.list',
    `${HANDLERS}export const keys: Handlers = {\n${ADMIN}\n${LIST} }`,
    '{ keys }',
  ),
  'a holder that is a record': assigning(
    'keys.list',
    `export const keys: Record<string, () => number[]> = {\n${ADMIN}\n${LIST} }`,
    '{ keys }',
  ),
  'a holder from a factory': assigning(
    'keys.list',
    `${HANDLERS}const make = (): Handlers => ({\n${ADMIN}\n${LIST} })\nexport const keys = make()`,
    '{ keys }',
  ),
  'an instance with an interface': assigning(
    'keys.list.bind(keys)',
    `${HANDLERS}class Keys {\n${ADMIN}\n${LIST} }\nexport const keys: Handlers = new Keys()`,
    '{ keys }',
  ),
  'one given to a constructor': assigning(
    'new Memo(listKeys).run',
    `${KEYS}\nexport class Memo<F> { constructor(public run: F) {} }`,
    '{ listKeys, Memo }',
  ),
  'a variable that is set later': assigning(
    'late',
    `${KEYS}\nexport let late: () => number[]\nlate = listKeys`,
    '{ late }',
  ),
  'one assigned in the constructor': importing(
    '{ listKeys }',
    `export class AService { constructor() { this.list = listKeys }\n${LIST} }`,
    KEYS,
  ),
  'one assigned to the prototype': importing('{ listKeys }', `${SERVICE}\nAService.prototype.list = listKeys`, KEYS),
  'a call signature': importing(
    'type { Lister }',
    'export class AService { list: Lister = () => [1] }',
    `export interface Lister {\n${ADMIN}\n(): number[] }`,
  ),
  'an assigned function': assigning('listKeys', KEYS),
  'one in the same file': `${KEYS}\nexport class AService { list = listKeys }`,
  "a package's": "import { listKeys } from 'kit'\nexport class AService { list = listKeys }",
  'a renamed import': assigning('all', KEYS, '{ listKeys as all }'),
  'a default export': assigning('all', `${ADMIN}\nexport default function () { return [1] }`, 'all'),
  'a namespace import': assigning('keys.listKeys', KEYS, '* as keys'),
  'an arrow function in a constant': assigning('listKeys', `${ADMIN}\nexport const listKeys = () => [1]`),
  'a chain of constants': assigning('all', `${KEYS}\nexport const all = listKeys`, '{ all }'),
  "an object's method": assigning('keys.list', `export const keys = {\n${ADMIN}\n${LIST} }`, '{ keys }'),
  'by a string key': assigning("keys['list']", `export const keys = {\n${ADMIN}\nlist: () => [1] }`, '{ keys }'),
  'a shorthand': assigning('keys.listKeys', `${KEYS}\nexport const keys = { listKeys }`, '{ keys }'),
  'a destructured one': assigning(
    'list',
    `const keys = {\n${ADMIN}\n${LIST} }\nexport const { list } = keys`,
    '{ list }',
  ),
  'a bound one': assigning('listKeys.bind(this)', KEYS),
  'a cast one': assigning('listKeys as () => number[]', KEYS),
  'a wrapped one': assigning(
    'cached(listKeys, 5)',
    `${KEYS}\nexport const cached = <F>(f: F, _: number) => f`,
    '{ cached, listKeys }',
  ),
  'a tagged wrapper': assigning('guard(() => [1])', `${ADMIN}\nexport const guard = <F>(f: F) => f`, '{ guard }'),
  "a factory's result": assigning(
    'make()',
    `export function make() {\n${ADMIN}\nconst all = () => [1]\nreturn all }`,
    '{ make }',
  ),
  'one of two': assigning('Date.now() ? listKeys : () => [2]', KEYS),
  'a static method': assigning('Keys.list', `export class Keys {\n${ADMIN}\nstatic ${LIST} }`, '{ Keys }'),
  'a method borrowed from a guarded class': assigning(
    'new Keys().list',
    `${ADMIN}\nexport class Keys { ${LIST} }`,
    '{ Keys }',
  ),
  'an alias for its type': importing(
    'type { Lister }',
    'export class AService { list: Lister = () => [1] }',
    `${ADMIN}\nexport type Lister = () => number[]`,
  ),
  "a base class's assigned function": importing(
    '{ Base }',
    'export class AService extends Base {}',
    `${KEYS}\nexport class Base { list = listKeys }`,
  ),
  'in a public class': importing('{ listKeys }', '/** @public */\nexport class AService { list = listKeys }', KEYS),
  'a base behind a cast': importing(
    '{ Base }',
    `${CTOR}export class AService extends (Base as Ctor) { ${LIST} }`,
    `${ADMIN}\nexport class Base {}`,
  ),
  'a base behind a constant': importing(
    '{ Base }',
    `export class AService extends Base { ${LIST} }`,
    `${CTOR}class Real {\n${ADMIN}\n${LIST} }\nexport const Base: Ctor = Real`,
  ),
  'a base that a mixin hides': importing(
    '{ Base, Mix }',
    `export class AService extends Mix(Base) { ${LIST} }`,
    `${CTOR}${ADMIN}\nexport class Base {}\nexport const Mix = (B: Ctor): Ctor => class extends B {}`,
  ),
  'the parent of a picked interface': importing(
    'type { Api }',
    `export class AService implements Pick<Api, 'list'> { ${LIST} }`,
    `${ADMIN}\ninterface Admin {}\nexport interface Api extends Admin { list(): number[] }`,
  ),
  'a remapped interface': importing(
    'type { Api, Remap }',
    `export class AService implements Remap<Api> { ${LIST} }`,
    `export type Remap<T> = { [K in keyof T & string]: T[K] }\nexport interface Api {\n${ADMIN}\nlist(): number[] }`,
  ),
  'an export that repeats the class': {
    'a.ts': `${ADMIN}\n${SERVICE}`,
    'index.ts': `${ADMIN}\nexport { AService } from './a.js'`,
  },
}

t.test('a tag on what a method or a class is made from is enforced', async (t) => {
  const { app } = await serveLogged(t, { ...kit, ...filesOf(ENFORCED) }, { auth })
  for (const [index, name] of Object.keys(ENFORCED).entries()) {
    const url = `/a${index}/list`
    t.same([await statusAs(app, 'clerk', url), await statusAs(app, 'admin', url)], [403, 200], name)
  }
})

t.test("an assigned function's other guard tags count, and the rest of its comment does not", async (t) => {
  const seen = []
  const { app, warnings } = await serveLogged(
    t,
    importing(
      '{ listKeys, helper, memo }',
      'export class AService { list = listKeys; getHelp = helper; getKept = memo(() => 1) }',
      `/**
       * @use audit
       * @module 10
       * @action 2
       * @route POST elsewhere
       * @minlength 3
       */
      export function listKeys() { return [1] }
      /** @ignore */
      export function helper() { return 1 }
      /** @internal */
      export const memo = <F>(f: F) => f`,
    ),
    {
      auth: { ...auth, authorize: (_, { module, action }) => seen.push([module, action]) > 0 },
      hooks: { audit: { preHandler: async () => void seen.push('audit') } },
    },
  )
  t.same(routesOf(app), ['GET /a/list', 'GET /a/get-kept'])
  t.same([await statusAs(app, 'clerk', '/a/list'), seen], [200, [[10, 2], 'audit']])
  t.match(warnings, [
    /a.ts:2: getHelp is no route, since the function assigned to it is tagged @ignore at \S+other.ts:10/,
  ])
})

const reexport = (tag, statement = "export { AService } from './a.js'") => ({
  'a.ts': SERVICE,
  'index.ts': `export const n = 1\n${tag}\n${statement}`,
})
const returning = (type, other = '') =>
  importing(
    'type { User }',
    `export class AService { get(): ${type} { throw 0 } }`,
    other || 'export interface User { id: number }',
  )
const HIDDEN = '/** @hidden */'

const REFUSED = {
  "in an inferred result's typedef": {
    'a.js':
      '/**\n * @typedef {object} User\n * @property {string} hash @hidden\n */\n/** @type {User} */\nconst user = { hash: "" }\nexport class AService { get() { return user } }',
  },
  'a re-export': reexport(ADMIN),
  'a renaming one': reexport(ADMIN, "export { AService as Vault } from './a.js'"),
  'export *': reexport(ADMIN, "export * from './a.js'"),
  'a specifier': reexport('export {', `${ADMIN}\nAService } from './a.js'`),
  'a default export': reexport("import { AService } from './a.js'", `${ADMIN}\nexport default AService`),
  'a constant': reexport("import { AService } from './a.js'", `${ADMIN}\nexport const Vault = AService`),
  'an import': reexport(ADMIN, "import { AService } from './a.js'\nexport { AService }"),
  ...Object.fromEntries(
    ['@auth', '@use audit', '@ignore', '@internal', '@module 10', '@action 2', '@role admin'].map((tag) => [
      `${tag} on an export`,
      reexport(`/** ${tag} */`),
    ]),
  ),
  'a line comment on an export': reexport('// @roles admin'),
  '@ignore on an export beside the class': `class AService { ${LIST} }\n/** @ignore */\nexport { AService }`,
  "a base class's export": {
    ...importing('{ Base }', 'export class AService extends Base {}', `${ADMIN}\nexport { Base } from './base.js'`),
    'base.ts': `export class Base { ${LIST} }`,
  },
  "a function's export": assigning('listKeys', `function listKeys() { return [1] }\n${ADMIN}\nexport { listKeys }`),
  "a function's line comment": assigning('listKeys', '// @roles admin\nexport function listKeys() { return [1] }'),
  "a function's misspelt tag": assigning('listKeys', '/** @role admin */\nexport function listKeys() { return [1] }'),
  'the object that holds a function': assigning('keys.list', `${ADMIN}\nexport const keys = { ${LIST} }`, '{ keys }'),
  'two functions that differ': assigning(
    'Date.now() ? listKeys : other',
    `${KEYS}\n/** @roles clerk */\nexport const other = () => [2]`,
    '{ listKeys, other }',
  ),
  'an implemented alias': importing(
    'type { Api }',
    `export class AService implements Api { ${LIST} }`,
    `${ADMIN}\nexport type Api = { list(): number[] }`,
  ),
  'an alias of an alias': importing(
    'type { Api }',
    `export class AService implements Api { ${LIST} }`,
    `interface Real { list(): number[] }\n${ADMIN}\ntype Middle = Real\nexport type Api = Middle`,
  ),
  'a constant for a base': importing(
    '{ Base }',
    'export class AService extends Base {}',
    `const make = () => class { ${LIST} }\n${ADMIN}\nexport const Base = make()`,
  ),
  'a mixin in a mixin': {
    ...importing(
      '{ Outer }',
      `export class AService extends Outer(Object) { ${LIST} }`,
      `import { Inner } from './inner.js'\nexport const Outer = <T>(B: T): T => Inner(B)`,
    ),
    'inner.ts': `export function Inner(B: any): any {\n${ADMIN}\nclass Guarded extends B {}\nreturn Guarded }`,
  },
  '@action after the last method': `export class AService { ${LIST}\n/** @action 2 */\n}`,
  '@ignore after the last method': `export class AService { ${LIST}\n/** @ignore */\n}`,
  "before a field's type": returning('User', `export interface User { id: number; hash: ${HIDDEN} string }`),
  "on a union's member": returning(`User | ${HIDDEN} { hash: string }`),
  "on a tuple's element": returning('User', `export type User = [id: number,\n${HIDDEN}\nhash: string]`),
  'on a type argument': returning(`Array<${HIDDEN} User>`),
  "on a mapped type's member": returning(
    'User',
    `export type User = { id: number } & {\n${HIDDEN}\n[K in 'hash']: string }`,
  ),
  'after the last field': returning('User', `export interface User { id: number; hash: string\n${HIDDEN}\n}`),
  "on a type's export": returning('{ user: User }', `interface User { hash: string }\n${HIDDEN}\nexport type { User }`),
  'on an enum': returning('User', `${HIDDEN}\nenum Key { A }\nexport interface User { key: Key }`),
  "on a schema's constant": `import { type Static, Type } from '@sinclair/typebox'\n${HIDDEN}\nconst Hash = Type.String()\nexport const S = Type.Object({ hash: Hash })\nexport class AService { get(): Static<typeof S> { throw 0 } }`,
  "at the end of an inferred result's type": importing(
    '{ user }',
    'export class AService { get() { return user } }',
    `interface User { hash: string\n${HIDDEN}\n}\nexport const user = {} as User`,
  ),
  "in an argument's type": 'export class AService { save(body: { admin: /** @readOnly */ boolean }) {} }',
  'in a JSDoc typedef': {
    'a.js':
      '/**\n * @typedef {object} User\n * @property {string} hash\n * @hidden\n */\nconst n = 1\nexport class AService {\n/** @returns {User} */\nget() { throw n } }',
  },
  'in a line comment behind a mapped type': returning(
    '{ [K in keyof User & string]: User[K] }',
    'export interface User { id: number\n// @hidden\nhash: string }',
  ),
}

t.test('a tag that nothing claims stops start-up, with its place', async (t) => {
  const { problems } = await refusal(t, filesOf(REFUSED), { auth, hooks: { audit: {} } })
  for (const [index, name] of Object.keys(REFUSED).entries()) {
    const problem = problems.find(({ subject }) => new RegExp(`^A${index}Service\\b`).test(subject))
    t.match(problem, { code: /_TAG$/, at: new RegExp(`/${index}/\\w+\\.[jt]s:\\d+$`) }, name)
  }
})

const UNREACHED = {
  'a function and an alias beside the class': `${KEYS}\n${ADMIN}\nexport type Lister = () => void\n${SERVICE}`,
  'an internal function that is given a route': importing(
    '{ all }',
    'export class AService {\n/** @route GET */\nlist = all }',
    '/** @internal */\nexport const all = () => [1]',
  ),
  'a function that no service uses': importing(
    '{ other }',
    `export class AService { list = other }`,
    `${KEYS}\nexport const other = () => [1]`,
  ),
  'a function that a method only calls': importing(
    '{ listKeys }',
    'export class AService { list() { return listKeys() } }',
    KEYS,
  ),
  "another member of the function's object": assigning(
    'keys.list',
    `export const keys = { ${LIST},\n${ADMIN}\nwipe() {} }`,
    '{ keys }',
  ),
  'a dependency': importing(
    'type { Vault }',
    `class Base<T> { protected deps?: T }\nexport class AService extends Base<Vault> { ${LIST} }`,
    `${ADMIN}\nexport class Vault {}`,
  ),
  'the export of something else': {
    'a.ts': `${SERVICE}\nexport const n = 1`,
    'index.ts': `${ADMIN}\nexport { n } from './a.js'`,
  },
  'an instance': {
    'a.ts': SERVICE,
    'index.ts': "import { AService } from './a.js'\n/** @internal */\nexport const one = new AService()",
  },
  "JSDoc's @module": {
    'a.ts': `/** @module vault */\nimport 'node:os'\n${SERVICE}`,
    'index.ts': "/** @module services */\nexport * from './a.js'",
  },
  '@internal on a constant that a type uses': importing(
    '{ KINDS }',
    'export class AService { list(): (typeof KINDS)[number][] { return [...KINDS] } }',
    '/** @internal */\nexport const KINDS = [1] as const',
  ),
  'a type that no service has': { 'a.ts': SERVICE, 'other.ts': `export type User = { hash: ${HIDDEN} string }` },
  'a string': "const sql = `select 1 -- @hidden`\nexport class AService { list() { return [sql, '@ignore'] } }",
  "a private method's @action": `export class AService {\n/** @action bound */\nprivate reset() {}\n${LIST} }`,
}

t.test('a tag on code that no service is made from is left alone', async (t) => {
  const { app, warnings } = await serveLogged(t, filesOf(UNREACHED), { auth })
  for (const [index, name] of Object.keys(UNREACHED).entries())
    t.equal(await statusAs(app, 'clerk', `/a${index}/list`), 200, name)
  t.same(warnings, [])
})
