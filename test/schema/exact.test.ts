// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are template literal types
import { Temporal } from '@js-temporal/polyfill'
import { ObjectId } from 'bson'
import Decimal from 'decimal.js'
import t from 'tap'
import { Temporal as OtherTemporal } from 'temporal-polyfill'
import { installed, serveLogged } from '../guards/cases.ts'
import { faults, post, refusal, routesOf, sendForm, serve } from '../serve.ts'
import { checkRows } from './cases.ts'

const DAY = '2026-03-04T00:00:00.000Z'

t.test('intersections, narrowed unions and index signatures are exact', async (t) => {
  const { app, warnings } = await checkRows(t, "import type { Generated, Insertable } from 'kysely'", [
    ['object & { n: number }', [{ n: 1 }], { '.n:type': { n: 'x' } }],
    ['Insertable<{ id: Generated<number>; name: string }>', [{ name: 'a' }], { '.name:type': { name: 1 } }],
    ['Exclude<string | boolean, string>', [true, false], { ':type': 'x' }],
    ["type S$N = 'a' | 'b';;S$N | 'a'", ['b'], { ':enum': 'c' }],
    ['NonNullable<(boolean | null) | string>', [true], { ':type': null }],
    ["({ k: 'a'; n: number } | { k: 'b' }) & { k: 'a' }", [{ k: 'a', n: 1 }], { '.n:required': { k: 'a' } }],
    ['`a${string}` & `${string}b`', ['ab'], { ':pattern': 'a', ' :pattern': 'b' }],
    ['`${Uppercase<string>}-${number & { brand: 1 }}`', ['A-1'], { ':pattern': 'a-1', ' :pattern': 'A-x' }],
    ['string & { length: 2 }', ['ab'], { ':minLength': 'a' }],
    ['string[] & { 0: string }', [['a']], { ':minItems': [] }],
    ["[string, number] & { __brand: 'pair' }", [['a', 1]], { '[1]:type': ['a', 'b'] }],
    ["Set<string> & { __brand: 'tags' }", [['a']], { '[0]:type': [1] }],
    ["Uint8Array & { __brand: 'key' }", ['AQI='], { ':type': '!' }],
    [
      '{ [k: `n_${string}`]: number; [k: `s_${string}`]: string }',
      [{ n_a: 1, s_b: 'x' }],
      { '.n_a:type': { n_a: 'x' }, '.s_b:type': { s_b: 1 } },
    ],
    ['{ [k: number]: number; [k: string]: number | string }', [{ 1: 1, a: 'x' }], { '.1:type': { 1: 'x' } }],
    [
      '{ [k: string]: { a: 1 }; [k: `x${string}`]: { a: 1; b: 2 } }',
      [{ x: { a: 1, b: 2 } }],
      { '.x.b:required': { x: { a: 1 } } },
    ],
    ['interface L$N<T> extends Array<T> {};;L$N<Date>', [[DAY]], { '[0]:type': [1] }],
    ['interface M$N<T> extends ReadonlyMap<string, T> {};;M$N<bigint>', [{ a: '1' }], { '.a:type': { a: 'x' } }],
    ['/** @format email */\ntype E$N = string\ninterface L$N extends Array<E$N> {};;L$N', [], { '[0]:format': ['x'] }],
    ['{}', [1, 'x', [1], {}], { ':type': null }],
    ['object', [[1], { a: 1 }], { ':type': 1 }],
    ['Object', [1], { ':type': null }],
  ])
  t.equal(warnings.filter((text) => !text.includes('unfiltered')).length, 0)
  t.same((await sendForm(app, '/a/echo13', 'v.n_a=1&v.s_b=1')).json(), { v: { n_a: 1, s_b: '1' } })
})

t.test("an alias's tags hold wherever it is written", async (t) => {
  const record = (type) => [type, [{ k: 'a@example.com' }], { '.k:format': { k: 'x' } }]
  const { app } = await checkRows(
    t,
    `import type { Generated, Insertable, Selectable } from 'kysely'
    import { pgTable, text } from 'drizzle-orm/pg-core'
    /** @format email */
    type Email = string
    /** @hidden */
    type Hash = string
    type Brand<T, Name> = T & { __brand: Name }
    interface Box<T = Email> { k: T }
    interface Table { id: Generated<number>; mails: Record<string, Email>; hashes: Record<string, Hash>
      /** @minLength 2 */
      name: string }
    const mail = () => text().$type<Email>()
    /** @minLength 2 */
    const short = text()
    const table = pgTable('t', { helped: mail().notNull(), short, list: text().$type<Email>().array() })
    const hashes = { k: 'SECRET' }
    export class BService { get(): { a: Readonly<Record<string, Hash>>; b: Partial<Record<'k', Hash>>; c: Pick<Selectable<Table>, 'hashes'> } {
      return { a: hashes, b: hashes, c: { hashes } } } }`,
    [
      ...['Readonly<Record<string, Email>>', "Partial<Record<'k', Email>>", 'Box'].map(record),
      ["Brand<Email, 'work'>", [], { ':format': 'x' }],
      ['Readonly<Email[]>', [], { '[0]:format': ['x'] }],
      ['ArrayLike<Email>', [['a@example.com']], { '[0]:format': ['x'] }],
      ["Insertable<Table>['name']", ['ab'], { ':minLength': 'a' }],
      ["Pick<Insertable<Table>, 'mails'>", [], { '.mails.k:format': { mails: { k: 'x' } } }],
      [
        'Partial<typeof table.$inferInsert>',
        [],
        { '.helped:format': { helped: 'x' }, '.short:minLength': { short: 'x' }, '.list[0]:format': { list: ['x'] } },
      ],
    ],
  )
  t.same((await app.inject('/b/get')).json(), { a: {}, b: {}, c: { hashes: {} } })
})

t.test("what can't be exact stops start-up, with its place", async (t) => {
  const inputs = [
    'Headers',
    'URLSearchParams',
    'Float32Array',
    'WeakRef<object>',
    'IterableIterator<number>',
    'string[] & { total: number }',
    '{ untyped }',
    'Loop',
    'Sized',
    'Cents',
    'Late',
    'Parsed',
  ]
  const { problems } = await refusal(
    t,
    `import type { Gone } from './gone.ts'
    interface Heir extends Gone { a: number }
    export class Loop { toJSON(): Loop | null { return null } }
    export class Sized extends Map<string, number> { constructor(readonly most: number) { super() } }
    export class Cents { constructor(readonly cents: number) {} toJSON(): string { return '' } }
    export class Late { static async from(text: string) { return new Late() } toJSON() { return '' } }
    export class Parsed { static from(text: string) { return { ok: false } } toJSON() { return '' } }
    export class AService {
      ${inputs.map((type, index) => `save${index}(body: { v: ${type} }) {}`).join('\n')}
      heir(body: Heir) {}
      pattern({ a, b }) {}
      rest(...values) {}
      getHeaders() { return { headers: new Headers() } } }`,
  )
  t.same(
    problems.map(({ code, subject, at }) => `${code.slice(8)} ${subject.slice(9)} ${/service\.ts:\d+$/.test(at)}`),
    [
      ...inputs.map((_, index) => `UNSUPPORTED_TYPE save${index} true`),
      ...['heir', 'pattern', 'rest'].map((name) => `UNRESOLVED_TYPE ${name} true`),
      'UNSUPPORTED_TYPE getHeaders true',
    ],
  )
})

t.test('what a value loses on its way is warned of', async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    `interface Rows extends Array<number> { total: number }
    export class Point { x = 0; norm() { return this.x } }
    class Stamp extends Date {}
    class Page extends Array<number> { total = 0 }
    class Shy { get n() { return 1 } }
    export class Base { a = 1; static from(base: Base) { return new Base() } }
    export class Heir extends Base { b = 1 }
    export class Sum { constructor(readonly n: number) {} }
    export class AService {
      getRows(): Rows { return Object.assign([1], { total: 1 }) }
      move(point: Point & { y: number }) {}
      stamp(at: Stamp) { return at.getTime() }
      getParts() { return { page: new Page(), shy: new Shy() } }
      inherit(heir: Heir) {}
      add(sum: Readonly<Sum>) {} }`,
  )
  t.match(warnings, [
    /service.ts:1: .* such as total/,
    /Point arrives as a plain object/,
    /gets a plain date/,
    /such as total/,
    /Shy has no public data/,
    /Heir.from, which returns Base/,
    /Sum arrives as a plain/,
  ])
  t.same((await app.inject('/a/get-rows')).json(), [1])
})

t.test('a set, a map or bytes in a value of no declared type is not sent as {}', async (t) => {
  const app = await serve(
    t,
    `const value = { set: new Set([1]), map: new Map([['a', 1]]), bytes: new Uint8Array([1, 2]) }
    export class AService { getOne(): { v: unknown } { return { v: value } }
      getAll(): { v: object[] } { return { v: [value, value.set, value.map, [1], new Date(0)] } } }`,
  )
  const sent = { set: [1], map: { a: 1 }, bytes: 'AQI=' }
  t.same((await app.inject('/a/get-one')).json(), { v: sent })
  t.same((await app.inject('/a/get-all')).json(), { v: [sent, [1], { a: 1 }, [1], new Date(0).toJSON()] })
})

t.test('a subtype of a list or a map of secrets is a secret', async (t) => {
  const app = await serve(
    t,
    `import type { Hidden } from 'fastify-services'
    class Keys extends Map<string, Hidden<string>> {}
    interface Codes extends Array<Hidden<string>> {}
    export class AService { get(): { id: number; keys: Keys; codes: Codes } { return { id: 1, keys: new Keys([['a', 'x']]), codes: ['x'] } } }`,
  )
  t.same((await app.inject('/a/get')).json(), { id: 1 })
})

t.test('value classes and subclasses arrive as instances', async (t) => {
  const { seen } = await checkRows(
    t,
    `import { Temporal } from '@js-temporal/polyfill'
    import { Temporal as Other } from 'temporal-polyfill'
    import * as bson from 'bson'
    import Decimal from 'decimal.js'
    export namespace Shop { export namespace Ids { export class Sku { constructor(readonly text: string) {} toJSON() { return this.text } } } }
    export class Grade { static from(other: Grade) { return other } constructor(readonly n: number) {} toJSON() { return this.n } }
    export class Even { static from(n: number) { return n % 2 ? undefined : new Even() } toJSON() { return 2 } }
    export class Box<T> { constructor(readonly value: T) {} toJSON(): T { return this.value } }
    export class Tags extends Array<string> {}
    export class Counts extends Map<string, number> {}
    export class Moment extends Date {}`,
    [
      ['Temporal.PlainDate', ['2026-03-04'], { ':type': 'soon' }],
      ['Other.Duration', ['P1D'], { ':type': 1 }],
      ['Decimal', ['1.25'], { ':type': 'x' }],
      ['bson.ObjectId', ['507f1f77bcf86cd799439011'], { ':type': 'x' }],
      ['URL', ['https://example.com/'], { ':type': 'x' }],
      ['Shop.Ids.Sku', ['A1']],
      ['Grade', [3]],
      ['Tags', [['a']], { '[0]:type': [1] }],
      ['Counts', [{ a: 1 }], { '.a:type': { a: 'x' } }],
      ['Moment', [DAY]],
      ['Even', [2], { ':type': 1 }],
      ['Box<number>', [1]],
      ["Shop.Ids.Sku & { __brand: 'sold' }", ['A1']],
      ['Readonly<URL>', ['https://example.com/']],
      ['Readonly<Date>', [DAY]],
    ],
  )
  const classes = [Temporal.PlainDate, OtherTemporal.Duration, Decimal, ObjectId, URL]
  for (const [index, Class] of classes.entries()) t.type(seen[index], Class)
  t.same(
    seen.slice(classes.length).map((value) => value.constructor.name),
    ['Sku', 'Grade', 'Tags', 'Counts', 'Moment', 'Even', 'Box', 'Sku', 'URL', 'Date'],
  )
})

t.test('a global class may come from a polyfill that the service imports', async (t) => {
  t.teardown(() => delete globalThis.Units)
  const app = await serve(t, {
    ...installed(
      'units',
      'export {}\ndeclare global { namespace Units { class Metres { constructor(n: number); toJSON(): number; feet(): number } } }',
      'globalThis.Units = { Metres: class { constructor(n) { this.n = n } feet() { return this.n * 3 } } }',
    ),
    'a.ts': "import 'units'\nexport class AService { getFeet(length: Units.Metres) { return length.feet() } }",
  })
  t.equal((await app.inject('/a/get-feet?length=2')).body, '6')
})

const ROWS = 'const rows = [{ id: 0 }]\nexport class AService { find(id: number) { return rows[id] } }'

t.test('noUncheckedIndexedAccess makes a missing row a 404, also in a referenced tsconfig', async (t) => {
  const config = '{ "compilerOptions": { "noUncheckedIndexedAccess": true }, "include": ["*.ts"] }'
  const referring = '{ "files": [], "references": [{ "path": "./tsconfig.app.json" }] }'
  for (const files of [{ 'tsconfig.json': config }, { 'tsconfig.json': referring, 'tsconfig.app.json': config }]) {
    const app = await serve(t, { ...files, 'a.ts': ROWS })
    t.same([(await app.inject('/a/find/0')).statusCode, (await app.inject('/a/find/1')).statusCode], [200, 404])
  }
})

t.test('exactOptionalPropertyTypes and moduleSuffixes count', async (t) => {
  const app = await serve(t, {
    'tsconfig.json': '{ "compilerOptions": { "exactOptionalPropertyTypes": true, "moduleSuffixes": [".server", ""] } }',
    'id.ts': 'export type Id = string',
    'id.server.ts': 'export type Id = number',
    'a.ts': `import type { Id } from './id.js'
      export class AService { save(body: Required<{ id?: Id; note?: string | undefined }>) { return body } }`,
  })
  t.same((await post(app, '/a/save', { id: 1 })).json(), { id: 1 })
})

t.test("a package's tags are honoured where they fit, and never stop start-up", async (t) => {
  const { app, warnings } = await serveLogged(t, {
    ...installed(
      'shapes',
      `export interface Shape {
        /** @maxItems 2 */
        pair: [] | [string] | [string, string]
        /** @minLength 2 */
        name: string
        /**
         * @format int32
         * @default the number of sides
         * @field first
         */
        sides?: number
        /**
         * @pattern /^#/i
         * @default process.cwd()
         * @codec colour
         * @validate colour
         */
        colour?: string
      }
      export class Base {
        /**
         * @status 404
         * @header x-trace The trace.
         */
        ping(): string
      }`,
      "export class Base { ping() { return 'pong' } }",
    ),
    'a.ts': `import { Base, type Shape } from 'shapes'
      export class AService extends Base { save(shape: Shape) { return shape } }`,
  })
  const shape = { pair: ['a', 'b'], name: 'ab', colour: 'red' }
  t.same((await post(app, '/a/save', shape)).json(), shape)
  t.same((await post(app, '/a/save', { pair: [], name: 'ab' })).json(), { pair: [], name: 'ab' })
  t.same(faults(await post(app, '/a/save', { pair: [], name: 'a' })), ['name:minLength'])
  t.same(routesOf(app).sort(), ['POST /a/ping', 'POST /a/save'])
  t.same(warnings.map((text) => /package's (@\w+)/.exec(text)?.[1]).sort(), [
    '@codec',
    '@format',
    '@header',
    '@pattern',
    '@status',
    '@validate',
  ])
})

t.test("a package's guard that can't be honoured still stops start-up", async (t) => {
  const files = {
    ...installed('base', 'export class Base {\n/** @use audit */\nping(): string }', 'export class Base {}'),
    'a.ts': "import { Base } from 'base'\nexport class AService extends Base {}",
  }
  t.match(await refusal(t, files), { code: 'FST_SVC_UNKNOWN_NAME' })
})
