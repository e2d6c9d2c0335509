// What generators look for in a document.
import swagger from '@fastify/swagger'
import { Validator } from '@seriousme/openapi-schema-validator'
import t from 'tap'
import { host, serve } from '../serve.ts'

const ref = (name) => ({ $ref: `#/components/schemas/${name}` })

async function documentOf(t, source, options = {}, openapi = '3.1.0') {
  const app = host(t)
  await app.register(swagger, { openapi: { openapi, info: { title: 'Host', version: '1' } } })
  await (await serve(t, source, options, app)).ready()
  const document = structuredClone(app.swagger())
  t.same(await new Validator().validate(JSON.parse(JSON.stringify(document))), { valid: true })
  return { app, ...JSON.parse(JSON.stringify(document)) }
}

const NAMED = `import type { Hidden } from 'fastify-services'
  enum Size { S = 's', L = 'l' }
  enum Level { Low, High }
  /** How far it is. */
  type Status = 'open' | 'paid' | 'void'
  type Live = Exclude<Status, 'void'>
  const ROLES = ['admin', 'clerk'] as const
  type Role = (typeof ROLES)[number]
  const LIMITS = { day: 1, week: 7 }
  type Period = keyof typeof LIMITS
  type Key = string | number
  type Flag = boolean
  interface Cash { kind: 'cash' | 'coins'; /** @readOnly */ change: number }
  type Payment = { kind: 'gift-card'; pin: Hidden<string>; code: string } | Cash
  type Result<T> = { state: 'done'; value: T } | { state: 'failed' }
  type Tree = { type: 'leaf' } | { type: 'fork'; parts: Tree[] }
  interface Row {
    size: Size; level?: Level; status: Status | null; filter: Role | Size | 'all'; live: Live
    narrowed: Exclude<Status, 'open'>; period?: Period; keys: Key[]; flag: Flag
    /** @minLength 2 */
    longKey: Key
    payment?: Payment | null; result: Result<Size>; tree: Tree
    inline: { on: 'a' } | { on: 'b' }; numbered: { n: 1 } | { n: 2 }
  }
  export class AService {
    echo(row: Row): Row { return row }
    /** @omit code */
    getPayment(): Payment { throw 0 }
    getInferred(size: Size) { return { size, other: Math.random() ? size : undefined } }
  }`

t.test('enums and unions are components, wherever all their members are', async (t) => {
  const { components, paths } = await documentOf(t, NAMED)
  const { Row, ...schemas } = components.schemas
  const { inline, numbered, ...properties } = Row.properties
  t.strictSame(properties, {
    size: ref('Size'),
    level: ref('Level'),
    status: { anyOf: [ref('Status'), { type: 'null' }], description: 'How far it is.' },
    filter: { anyOf: [ref('Role'), ref('Size'), { type: 'string', const: 'all' }] },
    live: ref('Live'),
    narrowed: { type: 'string', enum: ['paid', 'void'], description: 'How far it is.' },
    period: ref('Period'),
    keys: { type: 'array', items: ref('Key') },
    flag: { type: 'boolean' },
    longKey: { anyOf: [{ type: 'string', minLength: 2 }, { type: 'number' }] },
    payment: { anyOf: [ref('Payment'), { type: 'null' }] },
    result: ref('ResultSize'),
    tree: ref('Tree'),
  })
  t.strictSame(schemas.Status, { type: 'string', enum: ['open', 'paid', 'void'], description: 'How far it is.' })
  t.same(
    [schemas.Live.enum, schemas.Level.enum],
    [
      ['open', 'paid'],
      [0, 1],
    ],
  )
  const inferred = paths['/a/get-inferred'].get.responses[200].content['application/json'].schema
  t.same(inferred.properties, { size: ref('Size'), other: ref('Size') })

  const mapping = { 'gift-card': ref('PaymentGiftCard').$ref, cash: ref('Cash').$ref, coins: ref('Cash').$ref }
  t.strictSame(schemas.Payment, {
    oneOf: [ref('PaymentGiftCard'), ref('Cash')],
    discriminator: { propertyName: 'kind', mapping },
  })
  t.same(Object.keys(schemas.PaymentGiftCard.properties), ['kind', 'code'])
  t.same(schemas.PaymentInput.oneOf, [ref('PaymentGiftCard'), ref('CashInput')])
  t.same(schemas.Tree.oneOf, [ref('TreeLeaf'), ref('TreeFork')])
  t.same(schemas.TreeFork.properties.parts.items, ref('Tree'))
  t.same(inline.discriminator.mapping, { a: ref('AOn').$ref, b: ref('BOn').$ref })
  t.notOk(numbered.discriminator)
  const omitted = paths['/a/get-payment'].get.responses[200].content['application/json'].schema
  const variants = omitted.oneOf.map(({ $ref }) => schemas[$ref.split('/').at(-1)])
  t.notMatch(JSON.stringify(variants), /"code"|"pin"/, 'a changed union is no longer the named one')
  await documentOf(t, NAMED, {}, '3.0.3')
})

t.test('each query parameter is listed, in a style that the server reads', async (t) => {
  const { paths, app } = await documentOf(
    t,
    `type Size = 's' | 'l'
    interface Range { least: number; most?: number }
    export class AService {
      /** @param size How big. */
      get(query: { range: Range; inline?: { a: string }; rows?: Range[]; ids?: number[]; any?: unknown }, size: Size = 's') { return query }
      getMap(labels: Record<string, number>) { return labels }
      getOpen(query: { name: string; [key: string]: string }) { return query }
      getEither(query: { by: 'id'; value: number } | { by: 'name'; value: string }) { return query }
    }`,
  )
  const parameters = (action) =>
    Object.fromEntries(paths[`/a/${action}`].get.parameters.map(({ name, in: _, ...rest }) => [name, rest]))
  const deep = { style: 'deepObject', explode: true, required: false }
  t.strictSame(parameters('get'), {
    range: { ...deep, required: true, schema: ref('Range') },
    inline: { ...deep, schema: { type: 'object', properties: { a: { type: 'string' } }, required: ['a'] } },
    rows: {
      required: false,
      content: { 'application/json': { schema: { allOf: [{ type: 'array', items: ref('Range') }] } } },
    },
    ids: { required: false, schema: { type: 'array', items: { type: 'number' } } },
    any: { required: false, schema: {} },
    size: { required: false, description: 'How big.', schema: { allOf: [ref('Size')], default: 's' } },
  })
  t.match(parameters('get-map'), { labels: { ...deep, schema: { additionalProperties: { type: 'number' } } } })
  t.same(Object.keys(parameters('get-open')), ['name', 'query'])
  t.match(parameters('get-either'), {
    by: { schema: { enum: ['id', 'name'] } },
    value: { schema: { anyOf: { length: 2 } } },
  })
  for (const [url, expected] of [
    [
      'get?range[least]=1&rows=[{"least":2}]&ids=3&ids=4&any=x',
      { range: { least: 1 }, rows: [{ least: 2 }], ids: [3, 4], any: 'x' },
    ],
    ['get-map?labels[a]=1', { a: 1 }],
    ['get-open?name=n&query[a]=b', { name: 'n', a: 'b' }],
  ])
    t.strictSame((await app.inject(`/a/${url}`)).json(), expected)
})

const auth = { user() {}, scheme: { type: 'http', scheme: 'bearer' } }

t.test('an operation has a summary and its errors', async (t) => {
  const { paths, components } = await documentOf(t, 'errors', { auth })
  const { summary, responses } = paths['/shop/create-order'].post
  t.same([summary, paths['/shop/search'].get.summary], ['Create order', 'Search shop'])
  t.same(Object.keys(responses), ['201', '400', '401', '402', '409', '503', 'default'])
  t.strictSame(responses[409], {
    description: 'Conflict\n\n- `OutOfStock`: There is less than was asked for.',
    content: { 'application/json': { schema: { anyOf: [ref('OutOfStock'), ref('ErrorResponse')] } } },
  })
  const { OutOfStock, Closed } = components.schemas
  t.same(
    [OutOfStock.properties.code.const, Object.keys(OutOfStock.properties.data.properties)],
    ['OutOfStock', ['left', 'restocked']],
  )
  t.notOk(Closed.properties.data)
})

t.test("the plugin's own document has servers, and its paths keep the prefix", async (t) => {
  const source = 'export class AService { get() { return 1 } }'
  const documentWith = async (docs) =>
    (await (await serve(t, source, { docs, prefix: '/api' })).inject('/api/docs/json')).json()
  t.match(await documentWith(true), { servers: [{ url: '/' }], security: [] })
  const servers = [{ url: 'https://example.com/api', description: 'Live' }]
  t.match(await documentWith({ servers }), { servers, paths: { '/api/a/get': {} } })
})
