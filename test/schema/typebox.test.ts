import t from 'tap'
import { serveLogged } from '../guards/cases.ts'
import { faults, post, refusal } from '../serve.ts'
import { checkRows } from './cases.ts'

const row = ([schema, valid, invalid, type = 'Static<typeof S$N>']) => [
  `export const S$N = ${schema};;${type}`,
  valid,
  invalid,
]
const AB = 'Type.Object({ a: Type.Optional(Type.String()), b: Type.Optional(Type.String()) }'
const EITHER = "[{ required: ['a'] }, { required: ['b'] }]"
const NAMED = 'Type.Object({ id: Type.Number(), name: Type.String({ minLength: 2 }) })'

const SHARED = [
  [`${AB}, { minProperties: 1 })`, [{ a: 'x' }], { ':minProperties': { unknown: 1 } }, 'Readonly<Static<typeof S$N>>'],
  [NAMED, [{ id: 1, name: 'Ab' }], { '.name:minLength': { id: 1, name: 'A' } }],
  ['Type.String({ minLength: 2 })', ['Ab'], { ':minLength': 'A' }],
  [`${AB}, { anyOf: ${EITHER} })`, [{ a: 'x' }, { a: 'x', b: 'y' }], { '.a:required': {} }],
  [`${AB}, { oneOf: ${EITHER} })`, [{ b: 'y' }], { ':oneOf': { a: 'x', b: 'y' } }],
  [`${AB}, { dependentRequired: { a: ['b'] } })`, [{ b: 'y' }], { ':dependentRequired': { a: 'x' } }],
  [
    `${AB}, { if: { required: ['a'] }, then: { properties: { b: { minLength: 2 } } } })`,
    [{ b: 'y' }],
    { '.b:minLength': { a: 'x', b: 'y' } },
  ],
  [
    'Type.Union([Type.String(), Type.Number()], { minLength: 2, minimum: 3 })',
    ['ab', 3],
    { ':minLength': 'a', ':minimum': 1 },
  ],
  ["Type.Unsafe<string>({ format: 'email' })", ['a@example.com'], { ':format': 'a' }],
  ["Type.String({ enum: ['a', 'bb'], minLength: 2 })", ['bb'], { ':minLength': 'a' }],
  ['Type.Unsafe<unknown>({ const: { a: 1 } })', [{ a: 1 }], { ':enum': { a: 2 } }],
  ["Type.Integer({ format: 'int32' })", [1], { ':maximum': 2 ** 31 }],
  ['Type.Tuple([Type.String(), Type.String()], { uniqueItems: true })', [['a', 'b']], { ':uniqueItems': ['a', 'a'] }],
  [
    "Type.Intersect([Type.Object({ k: Type.Literal('a') }), Type.Object({ k: Type.Union([Type.Literal('a'), Type.Literal('b')]) })])",
    [{ k: 'a' }],
    { '.k:enum': { k: 'b' } },
  ],
  ['Type.Intersect([Type.Integer(), Type.Number()])', [1], { ':type': 1.5 }],
  ["Type.Record(Type.String(), Type.Number(), { required: ['a'] })", [{ a: 1 }], { '.a:required': { b: 1 } }],
  [
    "Type.Union([Type.Literal('a'), Type.Literal('b'), Type.Null()])",
    ['b'],
    { ':enum': 'a', ' :enum': null },
    "Exclude<Static<typeof S$N>, 'a' | null>",
  ],
  ['Type.Array(Type.String({ minLength: 2 }))', ['ab'], { ':minLength': 'a' }, 'Static<typeof S$N>[number]'],
  [NAMED, ['Ab'], { ':minLength': 'A' }, 'Static<typeof S$N.properties.name>'],
  [NAMED, [{ name: 'Ab' }], { '.name:minLength': { name: 'A' } }, "Omit<Static<typeof S$N>, 'id'>"],
  [NAMED, ['id'], { ':enum': 'x' }, 'keyof Static<typeof S$N>'],
  ['Type.Object({\n/** @minLength 2 */\na: Type.String() })', [{ a: 'ab' }], { '.a:minLength': { a: 'a' } }],
]

t.test('@sinclair/typebox: no keyword is dropped', async (t) => {
  const own = [
    [
      "Type.Object({}, { patternProperties: { '^n': Type.Number(), '^s': Type.String() }, additionalProperties: Type.Boolean() })",
      [{ n: 1, s: 'a', b: true }],
      { '.b:type': { b: 1 }, '.n:type': { n: 'a' } },
    ],
    ["Type.Unsafe<number>({ [Kind]: 'Odd', type: 'number' })", [1], { ':custom': 2 }],
    ["Type.Ref('Short', { maxLength: 5 })", ['ab'], { ':maxLength': 'abc' }],
    ["Type.Array(Type.String(), { contains: Type.Ref('Short') })", [['abc', 'a']], { ':contains': ['abc'] }],
    ["Type.String({ transform: ['trim'] })", [' a']],
  ]
  const { warnings } = await checkRows(
    t,
    `import { Kind, type Static, Type, TypeRegistry } from '@sinclair/typebox'
    TypeRegistry.Set('Odd', (_, value: any) => value % 2 === 1)
    export const Short = Type.String({ $id: 'Short', maxLength: 2 })`,
    [...SHARED, ...own].map(row),
  )
  t.match(warnings, { length: 1, 0: /not enforced: transform/ })
})

t.test('a derived type keeps its transforms, and warns of the rules that it loses', async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    `import { type Static, type StaticDecode, Type } from '@sinclair/typebox'
    const Cents = Type.Transform(Type.Number()).Decode((n) => n * 100).Encode((n) => n / 100)
    export const Price = Type.Object({ id: Type.Number(), amount: Cents }, { minProperties: 1 })
    type Decoded = StaticDecode<typeof Price>
    export class AService {
      part(price: Omit<Decoded, 'id'>) { return { text: String(price.amount) } }
      plain(price: Omit<Static<typeof Price>, 'id'>) { return { text: String(price.amount) } }
      echo(price: Decoded) { return price } }`,
  )
  const answers = ['part', 'plain', 'echo'].map(async (name) =>
    (await post(app, `/a/${name}`, { id: 1, amount: 5 })).json(),
  )
  t.same(await Promise.all(answers), [{ text: '500' }, { text: '5' }, { id: 1, amount: 5 }])
  t.match(warnings, { length: 1, 0: /rules of Price across fields are not enforced/ })
})

t.test("a keyword that can't be enforced stops start-up", async (t) => {
  const { problems } = await refusal(
    t,
    `import { type Static, Type } from '@sinclair/typebox'
    export const A = Type.Array(Type.String(), { contains: Type.Ref('Gone') })
    export const B = Type.Object({}, { minProperties: 'many' as any })
    export class AService { a(body: Static<typeof A>) {}
      b(body: Static<typeof B>) {} }`,
  )
  t.match(problems, [
    { code: 'FST_SVC_UNSUPPORTED_TYPE', at: /ts:4$/ },
    { code: 'FST_SVC_UNSUPPORTED_TYPE', at: /ts:5$/ },
  ])
})

const HEAD = "import Type, { type Static, type StaticDecode } from 'typebox'\nimport Format from 'typebox/format'"

t.test('typebox 1 is enforced alike', async (t) => {
  const own = [
    ["Type.Refine(Type.Number(), (n) => n > 1, () => 'More.')", [2], { ':custom': 1, ':type': 'x' }],
    ["Type.String({ format: 'one' })", ['1'], { ':format': '2' }],
    [
      "Type.Cyclic({ N: Type.Object({ s: Type.String({ minLength: 2 }), k: Type.Array(Type.Ref('N')) }) }, 'N')",
      [{ s: 'ab', k: [{ s: 'cd', k: [] }] }],
      { '.k[0].s:minLength': { s: 'ab', k: [{ s: 'c', k: [] }] } },
    ],
    [
      'Type.Codec(Type.String({ minLength: 10 })).Decode((text) => new Date(text)).Encode((date) => date.toJSON().slice(0, 10))',
      ['2026-03-04'],
      { ':minLength': '2026' },
      'StaticDecode<typeof S$N>',
    ],
  ]
  const { warnings } = await checkRows(
    t,
    `${HEAD}\nFormat.Set('one', (text) => text === '1')`,
    [...SHARED, ...own].map(row),
  )
  t.same(warnings, [])
})

t.test("typebox 1: options and tags guard fields, and what can't be traced is warned of", async (t) => {
  const source = `${HEAD}
    export const User = Type.Object({ id: Type.Number({ readOnly: true }), n: Type.Integer({ default: 3 }), pin: Type.String({ writeOnly: true }),
      /** @hidden */
      hash: Type.String() })
    const Private = Type.String({ minLength: 2 })
    export const Count = Type.Codec(Type.String()).Decode((text) => text.length).Encode(String)
    export class AService {
      save(user: Static<typeof User>): Static<typeof User> { return { id: 1, hash: 'x', ...user } }
      getPart(): Omit<Static<typeof User>, 'id'> { return { n: 1, pin: 'x', hash: 'x' } }
      getName(name: Static<typeof Private>) { return name }
      getCount(n: StaticDecode<typeof Count>) { return { n } } }`
  const { app, warnings } = await serveLogged(t, source)
  t.same((await post(app, '/a/save', { id: 9, pin: '1' })).json(), { id: 1, n: 3 })
  t.same((await app.inject('/a/get-part')).json(), { n: 1 })
  t.match(warnings, { length: 2, 0: /Export Private/, 1: /transforms: true/ })
  t.same(faults(await app.inject('/a/get-count?n=abc')), ['n:type'])
  const transforming = await serveLogged(t, source, { transforms: true })
  t.same((await transforming.app.inject('/a/get-count?n=abc')).json(), { n: 3 })
})
