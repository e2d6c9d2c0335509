import t from 'tap'
import { faults, logged, post, refusal, serve } from '../serve.ts'

const auth = { user: () => ({ id: 1, roles: ['clerk'] }) }
const ADMIN = '/** @roles admin */'

t.test('a hidden field stays hidden, however its type is derived', async (t) => {
  const TYPES = [
    "{ [K in Exclude<keyof User, 'x'>]: User[K] }",
    'Remap<User>',
    'Merge<User, { extra?: 1 }>',
    'typeof users.$inferSelect',
    'Entity',
    'Shorthand',
    'Indexed',
    'User | Record<string, string | number>',
    '{ [key: number]: string }',
    'Record<`x-${string}`, string>',
    'Record<string, Secret>',
    '{ id: number\n/** @hidden */\n[key: string]: unknown }',
    '{ hash: Readonly<Secret> }',
    '{ hash: string } & { hash: Secret }',
    'Narrowed',
    '{ pair: [number, Secret] }',
    'Partial<Credentials>',
    'Credentials & { id: number }',
    'MoreCredentials',
    '{ error: Error }',
  ]
  const app = await serve(
    t,
    `const table = <C>(columns: C) => columns as unknown as { $inferSelect: { [K in keyof C & string]: C[K] } }
    const users = table({ id: 0, login: '' as string | undefined,
      /** @hidden */
      hash: '' })
    interface User { id: number
      /** @hidden */
      hash: string }
    /** @hidden */
    type Secret = string
    /** @hidden */
    interface Credentials { hash: string }
    interface MoreCredentials extends Credentials { id: number }
    interface Wide { hash: Secret }
    interface Narrowed extends Wide { hash: 'SECRET' }
    type Remap<T> = { [K in keyof T & string]: T[K] }
    type Merge<A, B> = { [K in keyof A | keyof B]?: K extends keyof A ? A[K] : 1 }
    class Entity implements User { id = 1; hash = '' }
    class Shorthand implements User { constructor(public id: number, public hash: string) {} }
    class Indexed { [key: string]: unknown; private hash = '' }
    export class AService { constructor(private deps: { value: any; rich: any }) {}
      ${TYPES.map((type, index) => `getValue${index}(): ${type} { return this.deps.${/pair|error/.test(type) ? 'rich' : 'value'} }`).join('\n')}
      getOther(): Remap<{ hash: string; file: string; size: number }> { return { hash: 'shown', file: 'a', size: 1 } }
    }`,
    {
      deps: {
        value: { id: 1, hash: 'SECRET' },
        rich: { pair: [1, 'SECRET'], error: Object.assign(new Error('e'), { stack: 'SECRET' }) },
      },
    },
  )
  for (const [index, type] of TYPES.entries()) {
    const { statusCode, body } = await app.inject(`/a/get-value${index}`)
    t.same([statusCode, body.includes('SECRET')], [200, false], type)
  }
  t.equal((await app.inject('/a/get-other')).json().hash, 'shown', 'a namesake in an unrelated type is sent')
})

t.test('a read-only field stays out, and a constraint follows an indexed type', async (t) => {
  const app = await serve(
    t,
    `import { type Static, Type } from '@sinclair/typebox'
    export const Schema = Type.Object({ name: Type.String({ minLength: 2 }) })
    interface User {
      /** @minLength 2 */
      name: string
      /** @readOnly */
      admin?: boolean }
    export class Dto implements User { name = ''; admin?: boolean }
    export class AService {
      dto(user: Dto) { return user }
      mixed(user: User | Record<string, string | boolean>) { return user }
      rename(a: User['name'], b: Static<typeof Schema>['name']) {}
    }`,
  )
  for (const url of ['/a/dto', '/a/mixed'])
    t.same((await post(app, url, { name: 'Ada', admin: true })).json(), { name: 'Ada' })
  t.same(faults(await post(app, '/a/rename', { a: 'x', b: 'x' })), ['a:minLength', 'b:minLength'])
})

t.test('input that would pass for the user, for paging or for a guarded value stops start-up', async (t) => {
  const PARAMETERS = [
    'me: Readonly<Me>',
    "me: Pick<Me, 'id'>",
    'me: Partial<Caller>',
    'input: { me: Me }',
    'all: Caller[]',
    '{ currentUser }: { currentUser: { id: number } }',
    'paging: Search',
    'paging: Partial<Paging>',
    'name: string, admin?: Flag',
    'dto: Mapped',
  ]
  const { problems } = await refusal(
    t,
    `import type { Paging } from 'fastify-services'
    /** @currentUser */
    interface Me { id: number }
    interface Plain { id: number }
    /** @currentUser */
    type Caller = Plain
    /** @readOnly */
    type Flag = boolean
    interface Search extends Paging { text?: string }
    export class Mapped { name = ''; static from(entity: { fullName: string }) { return new Mapped() } }
    ${PARAMETERS.map((list, index) => `export class A${index}Service { save(${list}) {} }`).join('\n')}`,
    { auth },
  )
  t.same(
    [...new Set(problems.map(({ subject }) => subject))],
    PARAMETERS.map((_, index) => `A${index}Service.save`),
  )
})

const MIXIN = 'type Ctor = new (...args: any[]) => {}\n'
const REFUSED = {
  'a factory': `const make = () => class { run() {} }\n${ADMIN}\nexport const AService = make()`,
  'a return statement': `${MIXIN}function Mix<T extends Ctor>(B: T) {\n${ADMIN}\nreturn class extends B {} }\nexport class AService extends Mix(Object) { run() {} }`,
  'a mixin whose type hides it': `${MIXIN}class B { run() {} }\nfunction Mix<T extends Ctor>(B: T): T { return class extends B {\n${ADMIN}\nrun() {} } }\nexport class AService extends Mix(B) {}`,
  'a base of type any': 'const mix = (): any => Object\nexport class AService extends mix() { run() {} }',
  'an export statement': `class AService { run() {} }\n${ADMIN}\nexport { AService }`,
  'a constant above the class': `${ADMIN}\nconst LIMIT = 5\nexport class AService { run() {} }`,
  'an alias': `${ADMIN}\ntype Api = { run(): void }\nexport class AService implements Api { run() {} }`,
  'a public mixin over roles': `${MIXIN}function Open<T extends Ctor>(B: T) {\n/** @public */\nclass O extends B {}\nreturn O }\n${ADMIN}\nclass B { run() {} }\nexport class AService extends Open(B) {}`,
  'interfaces that disagree': `interface P {\n/** @public */\nrun(): void }\ninterface Q {\n${ADMIN}\nrun(): void }\nexport class AService implements P, Q { run() {} }`,
  ...Object.fromEntries(
    ['Members only.@auth', '@ auth', '{@auth}', '@authenticated', '@roles-admin', '@roles/admin', '(@role admin)'].map(
      (text) => [text, `export class AService {\n/** ${text} */\nrun() {} }`],
    ),
  ),
  '{@hidden}': 'export class AService { get(): {\n/** {@hidden} */\nhash: string } { throw 0 } }',
}
const HONOURED = {
  'a class expression': `${ADMIN}\nconst Base = class { run() {} }\nexport class AService extends Base {}`,
  'a merged interface': `${ADMIN}\nexport interface AService {}\nexport class AService { run() {} }`,
  'a picked interface': `${ADMIN}\ninterface Api { run(): void }\nexport class AService implements Pick<Api, 'run'> { run() {} }`,
  'the nearer of a chain': `/** @public */\nclass Far { run() {} }\n${ADMIN}\nclass Near extends Far {}\nexport class AService extends Near {}`,
  'prose with addresses': `/**\n * Ask admin@public.example or me@auth.example about \`@roles\` and @auth/core.\n * @roles admin\n */\nexport class AService { run() {} }`,
}
const filesOf = (cases) =>
  Object.fromEntries(
    Object.values(cases).map((source, index) => [`${index}.ts`, source.replaceAll('AService', `A${index}Service`)]),
  )

t.test('an access tag in an unusual place is refused or honoured', async (t) => {
  const { problems } = await refusal(t, filesOf(REFUSED), { auth })
  t.same(
    Object.keys(REFUSED).filter((_, index) => !problems.some(({ subject }) => subject.startsWith(`A${index}Service`))),
    [],
  )
  const app = await serve(t, filesOf(HONOURED), { auth })
  for (const [index, name] of Object.keys(HONOURED).entries())
    t.equal((await post(app, `/a${index}/run`)).statusCode, 403, name)
})

t.test('nested unions are looked into a bounded number of times', async (t) => {
  let reads = 0
  let value = { value: 1 }
  for (let depth = 0; depth < 12; depth++) {
    const left = value
    value = Object.defineProperty({}, 'left', { enumerable: true, get: () => ++reads && left })
  }
  const app = await serve(
    t,
    `type Json = string | number | boolean | null | Json[] | { [key: string]: Json }
    type Tree = { left: Tree; note?: string } | { left: Tree; weight?: number } | { value: number }
    export class AService { constructor(private deps: any) {}
      getTree(): Tree { return this.deps }
      getJson(): { json: Json } { return { json: this.deps } } }`,
    { deps: value },
  )
  for (const url of ['/a/get-tree', '/a/get-json']) {
    reads = 0
    t.match((await app.inject(url)).body, `${'{"left":'.repeat(12)}{"value":1}`)
    t.ok(reads < 2000, `${reads} reads`)
  }
})

t.test('ordinary code that is easy to get wrong', async (t) => {
  const { app, lines } = logged(t)
  await serve(
    t,
    `import type { Paging } from 'fastify-services'
    class Entity { id = 1; toJSON() { return { ...this } } }
    export class AService {
      find(id: number) { return new Entity() }
      createComment(): { id: number } { return { id: 77 } }
      echo(body: { constructor?: string; valueOf?: number }) { return body }
      loose(body: Object): Object { return body }
      getEmpty() { return [1].reduce((all, key) => ({ ...all, [key]: 1 }), {}) }
      deleteWhere(filter: { status?: string }) { return filter }
      listPosts(id: number, filter: { id?: number }) { return filter }
      list(paging: Paging): { items: { id: number }[] } { return { items: [{ id: paging.sort.length }] } }
    }`,
    {},
    app,
  )
  t.match(lines, [{ msg: /getEmpty returns a type with no fields/ }])
  t.same((await app.inject('/a/find/1')).json(), { id: 1 })
  t.equal((await post(app, '/a/create-comment')).headers.location, undefined)
  t.same([(await post(app, '/a/echo', {})).body, (await post(app, '/a/loose', { a: 1 })).body], ['{}', '{"a":1}'])
  t.same(faults(await post(app, '/a/delete-where', { status: 'old' })), ['status:query'])
  t.same((await post(app, '/a/delete-where?status=old', { other: 1 })).json(), { status: 'old' })
  t.same((await app.inject('/a/list-posts/3')).json(), {})
  t.same((await app.inject('/a/list?sort=id')).json(), { items: [{ id: 1 }] })
  t.equal(
    (await post(app, '/a/echo', 'x', { 'content-type': `multipart/form-data; boundary=${'b'.repeat(300)}` }))
      .statusCode,
    400,
  )
  t.match(
    (await refusal(t, 'export class AService { constructor(a: object, b: object) {} run() {} }')).message,
    'set the option create',
  )
  t.match(
    (await refusal(t, 'export class UserService {\n/** @name getUser */\ngetUser() { return 1 } }')).message,
    '@name sets the action',
  )
})
