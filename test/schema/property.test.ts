import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { formEntries, generateTypes, serviceFor } from '../generate.ts'
import { post, sendForm, serve } from '../serve.ts'

const seed = 20261220

t.test('a valid value survives request, method and response, and an invalid one gets 400', async (t) => {
  const types = generateTypes(seed, 60, true)
  const deps = { seen: [], dirty: (index, value) => types[index].dirty(value) }
  const app = await serve(
    t,
    serviceFor(types, 'echoN(value: T): T { this.deps.seen.push(value); return this.deps.dirty(N, value) }'),
    { deps },
  )
  for (const [index, { wire, wrong, source }] of types.entries()) {
    const survives = async (value) => assert.deepEqual((await post(app, `/gen/echo${index}`, value)).json(), value)
    await t.resolves(fc.assert(fc.asyncProperty(wire, survives), { seed, numRuns: 25 }), source.replace(/\s+/g, ' '))
    deps.seen.splice(0)
    const [valid] = fc.sample(wire, { seed, numRuns: 1 })
    const { first: _, ...lacking } = valid
    for (const invalid of [{ ...valid, ...wrong }, lacking])
      t.match((await post(app, `/gen/echo${index}`, invalid)).json(), {
        statusCode: 400,
        errors: [{ field: /^first/ }],
      })
    t.same(deps.seen, [])
  }
})

t.test('JSON, a form, multipart and a query give the method equal arguments', async (t) => {
  const types = generateTypes(seed + 1, 50, false)
  const deps = { seen: [] }
  const app = await serve(
    t,
    serviceFor(
      types,
      'saveN(value: T) { this.deps.seen.push(value) }\ngetValueN(value: T) { return this.deps.seen.push(value) }',
    ),
    { deps },
  )
  for (const [index, { wire, source }] of types.entries()) {
    const agree = async (value) => {
      const entries = formEntries(value)
      const multipart = entries.map(
        ([name, text]) => `--b0undary\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${text}\r\n`,
      )
      const responses = [
        await post(app, `/gen/save${index}`, value),
        await sendForm(app, `/gen/save${index}`, String(new URLSearchParams(entries))),
        await post(app, `/gen/save${index}`, `${multipart.join('')}--b0undary--`, {
          'content-type': 'multipart/form-data; boundary=b0undary',
        }),
        await app.inject(`/gen/get-value${index}?${new URLSearchParams(entries)}`),
      ]
      for (const { statusCode, body } of responses) assert.ok(statusCode < 300, body)
      const [fromJson, ...others] = deps.seen.splice(0)
      assert.deepEqual(others, [fromJson, fromJson, fromJson])
    }
    await t.resolves(fc.assert(fc.asyncProperty(wire, agree), { seed, numRuns: 15 }), source.replace(/\s+/g, ' '))
  }
})

t.test('no field name causes a 500 or changes a prototype', async (t) => {
  const seen = []
  const app = await serve(
    t,
    `interface Node { id?: number; a?: Node; b?: Node[]; c?: Record<string, Node | string>; d?: unknown; e?: Map<string, number[]>; f?: [number, Node] }
    export class AService { constructor(private seen: unknown[]) {}
      save(node: Node) { this.seen.push(node); return node }
      get(node: Node, rest: Record<string, unknown>) { this.seen.push(node, rest); return node } }`,
    { deps: seen },
  )
  const prototypes = () => [Object, Array, Map, String, Function].map(({ prototype }) => Reflect.ownKeys(prototype))
  const before = prototypes()
  const isPlain = (value) =>
    typeof value !== 'object' ||
    value === null ||
    ([Object.prototype, Array.prototype, Map.prototype].includes(Object.getPrototypeOf(value)) &&
      Object.values(value).every(isPlain))
  const token = fc.constantFrom(
    ...'a b c d e f .a .b .c .d id . [ ] [] [0] [1] [-1] [99999] (7) ( ) \' " __proto__ .__proto__ [__proto__] .constructor .prototype .length toString'.split(
      ' ',
    ),
  )
  const name = fc.array(token, { minLength: 1, maxLength: 6 }).map((tokens) => tokens.join(''))
  const value = fc.constantFrom('', '1', 'x', '{}', '[', '[{}]', '{"__proto__":{"x":1}}', 'null')
  const statuses = new Set()
  const harmless = async (entries) => {
    const text = String(new URLSearchParams(entries))
    for (const { statusCode, body } of [await sendForm(app, '/a/save', text), await app.inject(`/a/get?${text}`)]) {
      assert.ok(statusCode < 500, body)
      statuses.add(statusCode)
    }
    assert.ok(seen.splice(0).every(isPlain))
  }
  await t.resolves(
    fc.assert(fc.asyncProperty(fc.array(fc.tuple(name, value), { maxLength: 5 }), harmless), { seed, numRuns: 1500 }),
  )
  t.same([prototypes(), [...statuses].sort()], [before, [200, 400]])
})

t.test('every date is written as toISOString writes it', async (t) => {
  const leapDays = [1972, 2000, 2100, 2400].flatMap((year) =>
    [0, 1].map((day) => new Date(Date.UTC(year, 1, 29, 0, 0, 0, -day))),
  )
  const edges = [-1, 0, 253_402_300_799_999, 253_402_300_800_000].map((time) => new Date(time))
  const random = [
    fc.date({ noInvalidDate: true }),
    fc.integer({ min: 0, max: 2 ** 31 - 1 }).map((n) => new Date(n * 117_001)),
  ]
  const dates = [
    ...leapDays,
    ...edges,
    ...random.flatMap((each) => fc.sample(fc.noBias(each), { seed, numRuns: 5000 })),
  ]
  const app = await serve(
    t,
    'export class AService { constructor(private dates: Date[]) {} list() { return this.dates } }',
    { deps: dates },
  )
  t.equal((await app.inject('/a/list')).body, JSON.stringify(dates))
})
