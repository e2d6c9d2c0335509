import t from 'tap'
import { post, refusal, serve } from '../serve.ts'
import { installed, serveLogged } from './cases.ts'

const SECRETS = {
  '@hidden': '/** @hidden */\nhash: string',
  '@writeOnly': '/** @writeOnly */\nhash: string',
  '@internal': '/** @internal */\nhash: string',
  'a tagged alias': 'hash: Secret',
  'Hidden<T>': 'hash: Hidden<string>',
  'WriteOnly<T>': 'hash: WriteOnly<string>',
}

const prelude = (field) => `import type { Hidden, Page, Responded, WriteOnly } from 'fastify-services'
  import { respond } from 'fastify-services'
  /** @hidden */
  type Secret = string
  interface User { id: number; name: string
    ${field} }
  interface Guest { id: number; name: string; hash: string }
  interface Small { id: number; hash: string }
  interface Loose { id: number; hash?: string; note?: string }
  interface Open extends User { [key: string]: unknown }
  class Visitor { id = 1; name = ''; hash = '' }
  class Entity implements User { id = 1; name = ''; hash = '' }
  class Spilling extends Entity { hash = 'SECRET'; toJSON(): any { return { ...this } } }
  class Spreading extends Entity { hash = 'SECRET'; toJSON(): object { return { ...this } } }
  interface GuestTree { owner: Guest; children: GuestTree[] }
  interface UserTree { owner: User; children: UserTree[] }
  type Anyone = Guest | User
  type Remap<T> = { [K in keyof T & string]: T[K] }
  type Merge<A, B> = { [K in keyof A | keyof B]: K extends keyof B ? B[K] : K extends keyof A ? A[K] : never }
  type Strings<T> = { [K in keyof T]: string | number }
  type Box<T> = { value: T }
  interface Row extends Merge<User, { extra?: 1 }> {}
  const user: User = { id: 1, name: 'Ada', hash: 'SECRET' }
  const users = [user]
  const guests: Guest[] = []
  const either = guests.at(1) ?? user
  function anyone() { if (guests[0]) return guests[0]; return user }
  const first = <T>(a: T | undefined, b: T) => a ?? b`

const USER = 'user as any'
/** A declared type, and the value to return as it. */
const DECLARED = [
  ...[
    'Guest | User',
    'User | Guest',
    'Anyone',
    'Anyone | Small',
    'Small | User',
    'Loose | User',
    'Visitor | User',
    'Guest | Entity',
    'Partial<Guest> | User',
    'Guest | Partial<User>',
    'Readonly<Guest | User>',
    'User | object',
    'User | unknown',
    'Promise<Guest | User>',
    'object & User',
    'User & object',
    'Guest & User',
    'User & {}',
    'User & Record<string, unknown>',
    "Merge<Pick<User, 'hash'>, { id: number; a?: 1; b?: 1; c?: 1; d?: 1 }>",
    "Remap<Pick<User, 'hash'> & { id: number; x?: 1; y?: 1 }>",
    'Strings<User>',
    'Row',
    'Entity',
    "Omit<Open, 'name'>",
    "{ id: User['id']; hash: User['hash'] }",
    'Guest | Remap<User>',
  ].map((type) => [type, USER]),
  ['{ [K in keyof User as `user_${K}`]: User[K] }', "{ user_id: 1, user_name: 'a', user_hash: 'SECRET' }"],
  ['Guest[] | User[]', 'users'],
  ['(Guest | User)[]', 'users'],
  ['Guest[] & User[]', 'users'],
  ['Spilling', 'new Spilling()'],
  ['Spreading', 'new Spreading()'],
  ['[Guest] | User[]', 'users'],
  ['Set<Guest> | Set<User>', 'new Set(users)'],
  ['Map<string, Guest> | Map<string, User>', "new Map([['a', user]])"],
  ['{ owner: Guest } | { owner: User }', '{ owner: user }'],
  ['{ owner: Small } | { owner: User }', '{ owner: user }'],
  ['{ owner: unknown; note?: 1 } | { owner: User }', '{ owner: user, note: 1 } as any'],
  ['Record<string, Guest> | { owner: User }', '{ owner: user, other: user }'],
  ['{ owner: Guest } | Record<string, User>', '{ owner: user }'],
  ['GuestTree | UserTree', '{ owner: user, children: [{ owner: user, children: [] }] }'],
  ['Page<Guest> | Page<User>', '{ total: 1, rows: users }'],
  ['Responded<Guest> | Responded<User>', 'respond(user)'],
  ['Box<Remap<User>>', '{ value: user }'],
  ['AsyncIterable<Guest | User>', '(async function* () { yield user })()'],
]

const INFERRED = [
  'return guests.at(1) ?? user',
  'return guests.length ? guests[0] : user',
  'return guests[0] || user',
  'if (guests[0]) return guests[0]; return user',
  'return [...guests, user]',
  'return [...guests, ...users]',
  'return guests.concat(users)',
  'return either',
  'return anyone()',
  'return first(guests[0], user)',
  'const found = guests[0] ?? user; return { found, total: 1 }',
  'return { ...(guests[0] ?? user), total: 1 }',
  'const { name, ...rest } = guests[0] ?? user; return rest',
  'return guests[0] ? { owner: guests[0] } : { owner: user }',
  'return users.map((each) => guests[0] ?? each)',
  'let found = guests[0]; if (!found) found = user; return found',
  'const all = [...guests]; all.push(user); return all',
  'return Promise.resolve(guests[0]).then((found) => found ?? user)',
  'return users.reduce((_, each) => each, guests[0])',
  "return new Map([['a', guests[0] ?? user]])",
]

for (const [name, field] of Object.entries(SECRETS)) {
  t.test(`${name} holds in unions, intersections, and computed and merged types`, async (t) => {
    const methods = [
      ...DECLARED.map(([type, value]) => `(): ${type} { return ${value} }`),
      ...INFERRED.map((body) => `() { ${body} }`),
    ]
    const { app, warnings } = await serveLogged(
      t,
      `${prelude(field)}
      export class AService {
        ${methods.map((method, index) => `getValue${index}${method}`).join('\n')}
        getGuest(): Guest { return { id: 2, name: 'Bob', hash: 'shown' } }
        getOwn() { return guests[0] ?? { id: user.id, name: 'Bob', hash: 'shown' } }
        getTagged(): { kind: 'guest'; hash: string } | (User & { kind: 'user' }) { return { kind: 'guest', hash: 'shown' } }
        getSmall(): Small | User { return { id: 2, hash: 'shown' } }
        getLarge(): (Guest & { level: number }) | User { return { id: 2, name: 'Bob', hash: 'shown', level: 1 } }
        getComputed(): Remap<{ hash: string; size: number }> { return { hash: 'shown', size: 1 } }
        getFlags(): { [K in keyof User as \`has_\${K}\`]: boolean } { return { has_id: true, has_name: true, has_hash: 'shown' as any } }
        getStated(): Guest { return user }
      }`,
    )
    for (const [index, method] of methods.entries()) {
      const { statusCode, body } = await app.inject(`/a/get-value${index}`)
      t.same([statusCode, body.includes('SECRET'), /id":1\b/.test(body)], [200, false, true], `${method} ${body}`)
    }
    for (const open of ['guest', 'own', 'tagged', 'small', 'large', 'computed']) {
      t.equal((await app.inject(`/a/get-${open}`)).json().hash, 'shown', `an open field is sent: ${open}`)
      t.notMatch(warnings.join(), new RegExp(`get${open} `, 'i'))
    }
    t.equal((await app.inject('/a/get-flags')).json().has_hash, true)
    t.match(warnings.join('\n'), /getValue0 does not send hash: hash is secret in one member/)
    t.match(
      warnings.join('\n'),
      new RegExp(`getValue${DECLARED.length} does not send hash: at \\S+ it gets the value of the secret field`),
    )
    t.match(warnings.join('\n'), /getStated sends hash, since a written type lets it pass/)
  })
}

t.test('a field that was withheld in doubt can be revealed, and then nothing is warned of', async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    `${prelude(SECRETS['@hidden'])}
    export class AService {
      /** @show hash */
      getApart(): User | { title: string; hash: string } { return user }
      /** @show hash */
      getUnion(): Guest | User { return user }
      /** @show hash */
      getMerged() { return guests[0] ?? user }
    }`,
  )
  for (const url of ['/a/get-apart', '/a/get-union', '/a/get-merged'])
    t.equal((await app.inject(url)).json().hash, 'SECRET')
  t.same(warnings, [])
})

t.test('a tagged alias holds through the types that drop its name', async (t) => {
  const FIELDS = [
    'Same<Secret>',
    "Box<Secret>['value']",
    'Unbox<Box<Secret>>',
    'ReturnType<typeof make>',
    'typeof constant',
    'Lowercase<Secret>',
    'Wrapped',
    'Nested',
    'Encoded',
    'Map<Secret, number>',
  ]
  const app = await serve(
    t,
    `/** @hidden */
    type Secret = string
    type Same<T> = T extends string ? T : never
    type Box<T> = { value: T }
    type Unbox<B> = B extends Box<infer T> ? T : never
    type Wrapped = Same<Secret>
    type Nested = Secret | Nested[]
    type IsText<T> = T extends string ? true : false
    class Encoded { toJSON(): Secret { return 'secret' } }
    declare function make(): Secret
    declare const constant: Secret
    export class AService {
      ${FIELDS.map((type, index) => `getValue${index}(): { id: number; hash: ${type} } { return { id: 1, hash: 'secret' as any } }`).join('\n')}
      getKeys(): Record<Secret, number> { return { secret: 1 } }
      getOthers(): { flag: IsText<Secret>; box: Box<Secret> } { return { flag: true, box: { value: 'secret' } } }
    }`,
  )
  for (const [index, type] of FIELDS.entries())
    t.same((await app.inject(`/a/get-value${index}`)).json(), { id: 1 }, type)
  t.same((await app.inject('/a/get-keys')).json(), {})
  t.same((await app.inject('/a/get-others')).json(), { flag: true, box: {} })
})

t.test('a result that is all secret stops start-up', async (t) => {
  const RESULTS = [
    'Secret',
    'Hidden<string>',
    'WriteOnly<number[]>',
    'AsyncIterable<Secret>',
    'Responded<Secret>',
    'Promise<Hidden<{ a: 1 }>>',
    'Static<typeof Password>',
  ]
  const { problems } = await refusal(
    t,
    `import { type Static, Type } from '@sinclair/typebox'
    import type { Hidden, Responded, WriteOnly } from 'fastify-services'
    export const Password = Type.Array(Type.String({ writeOnly: true }))
    /** @hidden */
    type Secret = string
    export class AService { ${RESULTS.map((type, index) => `get${index}(): ${type} { throw 0 }`).join('\n')} }`,
  )
  t.same(
    problems.map(({ subject, message }) => [subject, /never sent/.test(message)]),
    RESULTS.map((_, index) => [`AService.get${index}`, true]),
  )
})

t.test("a package's tags hold, in whatever form and through computed types", async (t) => {
  const app = await serve(t, {
    ...installed('kit', `export interface Account { id: number\n/** @hidden from the docs, too */\nhash: string }`),
    'a.ts': `import type { Account } from 'kit'
      type Remap<T> = { [K in keyof T & string]: T[K] }
      export class AService {
        getPlain(): Account { return { id: 1, hash: 'SECRET' } }
        getComputed(): Remap<Account> { return { id: 1, hash: 'SECRET' } } }`,
  })
  for (const url of ['/a/get-plain', '/a/get-computed']) t.same((await app.inject(url)).json(), { id: 1 })
})

const ID = 'id: Type.Number()'
const WRITE_ONLY = 'Type.String({ writeOnly: true })'
const SCHEMAS = [
  ...['Tagged', 'Marked', 'Optioned'].flatMap((name) => [
    name,
    `Type.Partial(${name})`,
    `Type.Pick(${name}, ['id', 'hash'])`,
    `Type.Composite([${name}, Type.Object({ a: Type.Optional(Type.Number()) })])`,
    `Type.Intersect([Guest, ${name}])`,
    `Type.Union([Guest, ${name}])`,
    `Type.Union([${name}, Type.Null()])`,
    `Type.Object({ ${ID}, inner: ${name} })`,
    `Type.Object({ ${ID}, list: Type.Array(${name}) })`,
    `Type.Object({ ${ID}, list: Type.Tuple([${name}]) })`,
    `Type.Object({ ${ID}, byName: Type.Record(Type.String(), ${name}) })`,
    `Type.Object({ ...${name}.properties }, { additionalProperties: true, maxProperties: 99, title: 'flat' })`,
    `Type.Recursive((This) => Type.Object({ ${ID}, inner: ${name}, children: Type.Array(This) }))`,
  ]),
  `Type.Object({ ${ID}, hash: ${WRITE_ONLY} }, { anyOf: [{ required: ['id'] }, { required: ['hash'] }] })`,
  `Type.Object({ ${ID}, hash: ${WRITE_ONLY} }, { oneOf: [{ required: ['id'] }] })`,
  `Type.Object({ ${ID}, hash: ${WRITE_ONLY} }, { allOf: [{ required: ['id'] }] })`,
  `Type.Object({ ${ID}, hash: Type.String() }, { allOf: [{ properties: { hash: { writeOnly: true } } }] })`,
  `Type.Object({ ${ID}, hash: Type.String() }, { if: { required: ['id'] }, then: { properties: { hash: { writeOnly: true } } } })`,
  `Type.Object({ ${ID}, hash: Type.Unsafe<string>({ oneOf: [{ type: 'string', writeOnly: true }] }) })`,
  `Type.Object({ ${ID}, hashes: Type.Array(${WRITE_ONLY}) })`,
  `Type.Object({ ${ID}, byKey: Type.Record(Type.String(), ${WRITE_ONLY}) })`,
  `Type.Object({ ${ID}, list: Type.Unsafe<unknown[]>({ type: 'array', prefixItems: [Optioned] }) })`,
  `Type.Object({ ${ID}, list: Type.Unsafe<unknown[]>({ items: Optioned }) })`,
  `Type.Object({ ${ID}, hash: Type.Ref('Password') })`,
  `Type.Union([Type.Unknown(), Optioned])`,
  `Type.Module({ Secret: ${WRITE_ONLY}, User: Type.Object({ ${ID}, hash: Type.Ref('Secret') }) }).Import('User')`,
]

t.test('secrets hold in TypeBox schemas of any shape', async (t) => {
  const flat = { id: 1, hash: 'SECRET' }
  const nested = { ...flat, inner: flat, list: [flat], byName: { a: flat }, byKey: { a: 'SECRET' }, hashes: ['SECRET'] }
  const app = await serve(
    t,
    `import { type Static, Type } from '@sinclair/typebox'
    import type { Hidden } from 'fastify-services'
    export const Password = Type.String({ $id: 'Password', writeOnly: true })
    export const Guest = Type.Object({ ${ID}, hash: Type.String() })
    export const Tagged = Type.Object({ ${ID},
      /** @hidden */
      hash: Type.String() })
    export const Marked = Type.Object({ ${ID}, hash: Type.Unsafe<Hidden<string>>(Type.String()) })
    export const Optioned = Type.Object({ ${ID}, hash: ${WRITE_ONLY} })
    export const Composed = Type.Composite([Optioned, Type.Object({ a: Type.Number() })])
    export const Reused = Type.Composite([Type.Object({ ${ID} }), Type.Object({ hash: Password })])
    export const Input = Type.Object({
      /** @readOnly */
      ${ID}, ids: Type.Array(Type.Number({ readOnly: true })),
      /** @writeOnly */
      password: Type.String({ minLength: 2 }), file: Guest })
    ${SCHEMAS.map((schema, index) => `export const S${index} = ${schema}`).join('\n')}
    export class AService { constructor(private deps: any) {}
      ${SCHEMAS.map((schema, index) => `getValue${index}(): Static<typeof S${index}> { return this.deps.${/flat|Union/.test(schema) ? 'flat' : 'nested'} }`).join('\n')}
      getPicked(): Pick<Static<typeof Tagged>, 'id' | 'hash'> { return this.deps.flat }
      getOmitted(): Omit<Static<typeof Composed>, 'a'> { return this.deps.flat }
      getSpread() { return { ...(this.deps.flat as Static<typeof Reused>) } }
      getInferred() { return { ...(this.deps.nested as Static<typeof S7>) } }
      /** @show hash */
      getShown(): Static<typeof Tagged> { return this.deps.flat }
      save(input: Static<typeof Input>) { return { keys: Object.keys(input), input: { ...input, id: 5 } as Static<typeof Input> } }
    }`,
    { deps: { flat, nested: { ...nested, children: [{ ...nested, children: [] }] } } },
  )
  for (const [url, label] of [
    ...SCHEMAS.map((schema, index) => [`value${index}`, schema]),
    ['picked'],
    ['omitted'],
    ['spread'],
    ['inferred'],
  ]) {
    const { statusCode, body } = await app.inject(`/a/get-${url}`)
    t.same(
      [statusCode, body.includes('SECRET'), body.includes('"id":1')],
      [200, false, true],
      `${label ?? url} ${body}`,
    )
  }
  t.same((await app.inject('/a/get-shown')).json(), flat)
  const file = { id: 2, hash: 'shown' }
  t.same((await post(app, '/a/save', { id: 1, ids: [3], password: 'ab', file })).json(), {
    keys: ['ids', 'password', 'file'],
    input: { id: 5, ids: [3], file },
  })
})
