import { Value } from '@sinclair/typebox/value'
import t from 'tap'
import { Money, Point, Range } from '../fixtures/types/type.service.ts'
import { faults, host, logged, post, refusal, sendJson, serve } from '../serve.ts'

const seen = []
const schemas = {}
const app = host(t)
app.addHook('onRoute', ({ url, schema }) => void Object.assign(schemas, { [url]: schema }))
await serve(t, 'types', { deps: { seen } }, app)
t.beforeEach(() => void seen.splice(0))

t.test('zero is not taken for null', async (t) => {
  await post(app, '/type/nullable', { qty: 0 })
  t.strictSame(seen, [{ qty: 0 }])
})

t.test('null is not an optional string', async (t) => {
  t.same(faults(await post(app, '/type/optional', { note: null })), ['note:type'])
  t.same(seen, [])
})

t.test('JSON is never coerced, and every field is named', async (t) => {
  const response = await post(app, '/type/strict', { ok: null, n: true })
  t.same(faults(response), ['ok:type', 'n:type'])
  t.match(response.json(), { statusCode: 400, code: 'FST_SVC_VALIDATION', error: 'Bad Request', message: /ok must be/ })
})

t.test('the second member of a union is accepted whole', async (t) => {
  t.same((await post(app, '/type/tagged', { k: 'b', n: 1 })).json(), { k: 'b', n: 1 })
  t.same(faults(await post(app, '/type/tagged', { k: 'c' })), ['k:enum'])
})

t.test('an undeclared field does not reach the method', async (t) => {
  await post(app, '/type/closed', { a: 1, admin: true })
  t.strictSame(seen, [{ a: 1 }])
})

t.test('unknown values pass unchanged', async (t) => {
  t.same((await post(app, '/type/open', { meta: { k: [1] } })).json(), { meta: { k: [1] } })
})

t.test('a number in a query is decimal and exact', async (t) => {
  for (const n of ['0x10', '9007199254740993', 'Infinity', '1&n=2'])
    t.same(faults(await app.inject(`/type/get-number?n=${n}`)), ['n:type'])
  t.same((await app.inject('/type/get-number?n=-1.5')).json(), { n: -1.5 })
})

t.test('one value in a query is a list of one', async (t) => {
  t.same((await app.inject('/type/get-tags?tags=red')).json(), ['red'])
})

t.test('a DELETE with a JSON content type and no body runs', async (t) => {
  const response = await app.inject({
    method: 'DELETE',
    url: '/type/destroy/3',
    headers: { 'content-type': 'application/json' },
  })
  t.strictSame([response.statusCode, seen], [204, [3]])
})

t.test('a result keeps the fields of the larger member of a union', async (t) => {
  t.same((await app.inject('/type/get-overlap')).json(), { id: 1, name: 'x' })
})

t.test('a bigint beside null is sent as text', async (t) => {
  t.equal((await app.inject('/type/get-big')).body, '{"n":"9007199254740993"}')
})

t.test('a nested field that the type lacks is not sent', async (t) => {
  t.same((await app.inject('/type/get-nested')).json(), { user: { id: 'u' } })
})

t.test('the values of a const object are an enum', async (t) => {
  t.same(faults(await post(app, '/type/colour', { colour: 'z' })), ['colour:enum'])
  t.same(schemas['/type/colour'].body.properties.colour.enum, ['x', 'y'])
})

t.test('a TypeBox schema keeps its constraints, readOnly and writeOnly', async (t) => {
  t.same(faults(await post(app, '/type/named', { name: 'a' })), ['name:minLength'])
  t.same((await post(app, '/type/account', { id: 9, login: 'a', password: 'p' })).json(), { id: 1, login: 'a' })
  t.strictSame(seen, [{ login: 'a', password: 'p' }])
})

const rich = {
  at: '2026-03-04T00:00:00.000Z',
  big: '12345678901234567890',
  set: ['a'],
  map: { k: 1 },
  bytes: 'AQI=',
  pair: ['a', 1],
  level: 2,
  user: 5,
  code: 'A-1',
}

t.test('dates, bigints, sets, maps and bytes are real ones in the method', async (t) => {
  t.same((await post(app, '/type/rich', { ...rich, at: '2026-03-04' })).json(), rich)
  t.strictSame(seen, [
    {
      ...rich,
      at: new Date(rich.at),
      big: 12345678901234567890n,
      set: new Set(['a']),
      map: new Map([['k', 1]]),
      bytes: new Uint8Array([1, 2]),
    },
  ])
  const bad = {
    at: 'soon',
    big: 2 ** 60,
    set: ['a', 'a'],
    map: { k: '1' },
    bytes: '!',
    pair: [],
    level: 3,
    user: '5',
    code: 'B-1',
  }
  t.same(faults(await post(app, '/type/rich', bad)), [
    'at:type',
    'big:type',
    'set:uniqueItems',
    'map.k:type',
    'bytes:type',
    'pair:minItems',
    'level:enum',
    'user:type',
    'code:pattern',
  ])
})

t.test('a recursive type is checked and filtered at every depth', async (t) => {
  const tree = (leaf) => ({ label: 'a', children: [{ label: 'b', children: [leaf] }] })
  t.same(
    (await post(app, '/type/tree', tree({ label: 'c', children: [], x: 1 }))).json(),
    tree({ label: 'c', children: [] }),
  )
  t.same(faults(await post(app, '/type/tree', tree({ children: [] }))), ['children[0].children[0].label:required'])
})

t.test("an alias's tags follow it into a generic type, and no further", async (t) => {
  t.same(faults(await post(app, '/type/boxes', { email: { value: 'x' }, text: { value: 'x' } })), [
    'email.value:format',
  ])
})

t.test('readOnly, writeOnly, hidden, trim and default', async (t) => {
  const response = await post(app, '/type/person', {
    id: 9,
    name: ' Ada ',
    email: 'a@example.com',
    password: 'p',
    hash: 'mine',
  })
  t.strictSame(seen, [{ name: 'Ada', email: 'a@example.com', password: 'p', age: 18 }])
  t.same(response.json(), { id: 1, name: 'Ada', email: 'a@example.com', age: 18 })
})

t.test('tags follow a field through Pick, Omit and Partial', async (t) => {
  t.same(faults(await post(app, '/type/rename', { name: 'A', email: 'x' })), ['name:minLength', 'email:format'])
  t.same((await post(app, '/type/rename', {})).json(), { id: 1, name: 'Ada', email: 'a@example.com' })
})

t.test('classes arrive as instances', async (t) => {
  const body = { price: '1.50', point: { x: 1, y: 2 }, range: { length: 3 } }
  t.same((await post(app, '/type/classes', body)).json(), { ...body, point: { label: 'origin', x: 1, y: 2 } })
  const [{ price, point, range }] = seen
  t.ok(price instanceof Money && point instanceof Point && range instanceof Range)
  t.equal(point.sum(), 3)
  const refused = await post(app, '/type/classes', { ...body, price: 'x' })
  t.same(faults(refused), ['price:type'])
  t.notMatch(refused.body, 'internal detail')
})

t.test('paging has defaults, a cap, and sorts by visible fields only', async (t) => {
  await app.inject('/type/query-people')
  await app.inject('/type/query-people?offset=5&limit=1000&sort=name,-id')
  const sort = [
    { field: 'name', direction: 'asc' },
    { field: 'id', direction: 'desc' },
  ]
  t.strictSame(seen, [
    { offset: 0, limit: 20, sort: [] },
    { offset: 5, limit: 1000, sort },
  ])
  t.same(faults(await app.inject('/type/query-people?offset=-1&limit=1001')), ['offset:minimum', 'limit:maximum'])
  for (const field of ['name;drop', 'hash', 'password', '__proto__', '-'])
    t.same(faults(await app.inject(`/type/query-people?sort=${field}`)), ['sort:sort'])
})

t.test('routes carry TypeBox schemas with descriptions', async (t) => {
  const { body, response } = schemas['/type/person']
  t.match(body.properties.name, { type: 'string', minLength: 2, description: 'What to call them.', examples: ['Ada'] })
  t.same(Object.keys(response[200].properties), ['id', 'name', 'email', 'age'])
  t.same(schemas['/type/destroy/:id'].params.required, ['id'])
  t.equal(schemas['/type/get-tags'].querystring.properties.tags.type, 'array')
  t.ok(Value.Check(schemas['/type/tagged'].body, { k: 'b', n: 1 }))
  t.notOk(Value.Check(schemas['/type/tagged'].body, { k: 'b' }))
})

t.test('malformed JSON and prototype keys get 400', async (t) => {
  for (const text of [
    '{',
    '{"meta":{"__proto__":{"x":1}}}',
    '{"meta":{"constructor":{"prototype":{"x":1}}}}',
    'null',
    '[]',
  ]) {
    t.equal((await sendJson(app, '/type/open', text)).statusCode, 400, text)
  }
  t.same([seen, {}.x], [[], undefined])
})

t.test('null counts though the tsconfig is not strict, and inferred and mapped types work', async (t) => {
  const app = await serve(t, {
    'tsconfig.json': '{ "compilerOptions": { "strict": false, "target": "es5", "moduleResolution": "node" } }',
    'a.ts': `type Flags<K extends string> = { [P in K as \`is\${Capitalize<P>}\`]: P extends 'a' ? boolean : number | null }
      export class AService { save(flags: Flags<'a' | 'b'>) { return { ...flags, at: new Date(0) } } }`,
  })
  t.same((await post(app, '/a/save', { isA: true, isB: null })).json(), {
    isA: true,
    isB: null,
    at: '1970-01-01T00:00:00.000Z',
  })
  t.same(faults(await post(app, '/a/save', { isA: null })), ['isA:type', 'isB:required'])
})

t.test('JavaScript with JSDoc types is served', async (t) => {
  const app = await serve(t, {
    'a.js': `export class AService {
      /**
       * @param {{ n: number }} body
       * @returns {{ n: number }}
       */
      save(body) { return { ...body, secret: 1 } } }`,
  })
  t.same((await post(app, '/a/save', { n: 1 })).json(), { n: 1 })
  t.same(faults(await post(app, '/a/save', { n: '1' })), ['n:type'])
})

t.test("what can't be sent stops start-up, all of it in one error", async (t) => {
  const error = await refusal(
    t,
    `import { type Static, Type } from '@sinclair/typebox'
    import type { Gone } from './gone.ts'
    const Private = Type.Object({ a: Type.String({ minLength: 1 }) })
    export class AService {
      a(body: { run: () => void }) {}
      b(): symbol { return Symbol() }
      c<T>(value: T) {}
      d(body: Gone) {}
      e(body: Static<typeof Private>) {}
      f(a: string): void
      f(a: number): void
      f(a: unknown) {}
      g(/** @minLength 1 */ n: number) {}
    }`,
  )
  t.same(
    error.problems.map(({ code, subject, at }) => `${code.slice(8)} ${subject} ${at.split('/').at(-1)}`),
    [
      'UNSUPPORTED_TYPE AService.a service.ts:5',
      'UNSUPPORTED_TYPE AService.b service.ts:6',
      'UNSUPPORTED_TYPE AService.c service.ts:7',
      'UNRESOLVED_TYPE AService.d service.ts:8',
      'UNTRACED_SCHEMA AService.e service.ts:9',
      'OVERLOAD AService.f service.ts:10',
      'INVALID_TAG AService.g service.ts:13',
    ],
  )
})

t.test('start-up warns of an any result and of another schema library', async (t) => {
  const { app, lines } = logged(t)
  await serve(
    t,
    `import { z } from 'zod'
    const User = z.object({ name: z.string().min(2) })
    export class AService { getAll(): any { return { a: 1n } }
      save(user: z.infer<typeof User>) { return user } }`,
    {},
    app,
  )
  t.match(lines, [{ msg: /AService.getAll returns any/ }, { msg: /refinements are not enforced/ }])
  t.same((await app.inject('/a/get-all')).json(), { a: '1' })
  t.same(faults(await post(app, '/a/save', { name: 1 })), ['name:type'])
})

t.test('a result that contradicts its type is logged with the path', async (t) => {
  const { app, lines } = logged(t)
  await serve(
    t,
    `export class AService { getAll(): { rows: { n: number }[] } { return JSON.parse('{"rows":[{"n":"1"}]}') } }`,
    {},
    app,
  )
  await app.inject('/a/get-all')
  t.match(lines, [{ field: 'rows[0].n', operation: 'AService.getAll' }])
})
