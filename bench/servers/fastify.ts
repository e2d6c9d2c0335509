import './ticks.js'
import Fastify, { type FastifyReply, type FastifyRequest } from 'fastify'
import { address, counted, type NewOrder, type NewRow, type Search, store, userOf } from './store.js'

const string = { type: 'string' }
const number = { type: 'number' }
const tags = { type: 'array', items: string }
// As in the plugin, a field that is not declared is dropped.
const object = (properties: object) => ({
  type: 'object',
  properties,
  required: Object.keys(properties),
  additionalProperties: false,
})
const fields = {
  name: { type: 'string', minLength: 1 },
  email: string,
  score: { type: 'number', minimum: 0 },
  active: { type: 'boolean' },
  tags,
}
const row = object({ id: number, ...fields, createdAt: { type: 'string', format: 'date-time' } })
const shape = (kind: string, properties: object) =>
  object({ kind: { type: 'string', const: kind }, id: number, ...properties })
const shapes = {
  anyOf: [
    shape('circle', { radius: number }),
    shape('box', { width: number, height: number }),
    shape('label', { text: string, tags }),
  ],
}
const oneOf = (...values: string[]) => ({ type: 'string', enum: values })
const nullable = { type: 'string', nullable: true }
const status = oneOf('open', 'paid', 'shipped')
const orderFields = {
  customer: object({
    name: { type: 'string', minLength: 1 },
    email: { type: 'string', format: 'email' },
    address: object({ street: string, city: string, region: nullable }),
  }),
  status,
  lines: {
    type: 'array',
    items: object({
      sku: { type: 'string', pattern: '^[A-Z]{3}-\\d{4}$' },
      quantity: { type: 'integer', minimum: 1 },
      price: { type: 'number', minimum: 0 },
      unit: oneOf('piece', 'box', 'kg'),
      note: nullable,
    }),
  },
}
const search = object({
  text: string,
  status,
  least: { type: 'number', minimum: 0 },
  most: { type: 'number', maximum: 1000 },
  tags,
})

const app = Fastify()
if (process.argv[2] === 'docs') {
  await app.register(import('@fastify/swagger'), { openapi: {} })
  await app.register(import('@fastify/swagger-ui'))
}
if (process.argv[2] === 'floor') {
  // The hooks and the reading of bytes that the plugin needs, and no check at all.
  app.addHook('preParsing', (_request, _reply, _payload, done) => done())
  app.addHook('preValidation', (_request, _reply, done) => done())
  app.addContentTypeParser('application/json', { parseAs: 'buffer' }, (_, bytes, done) =>
    done(null, JSON.parse(bytes.toString())),
  )
  app.setValidatorCompiler(() => () => true)
}
const guarded = process.argv[2] === 'auth'
if (guarded) {
  app
    .decorateRequest('user', null)
    .addHook('onRequest', (request: FastifyRequest, _: FastifyReply, done: (error?: Error) => void): void => {
      const user = userOf(request)
      Object(request).user = user
      done(user ? undefined : Object.assign(new Error(), { statusCode: 401 }))
    })
}

function around<Argument, Result>(call: (argument: Argument) => Promise<Result>): typeof call {
  return guarded ? (argument) => counted(() => call(argument)) : call
}
const [find, list, create] = [around(store.find), around(store.list), around(store.create)]

app.get<{ Params: { id: number } }>(
  '/row/find/:id',
  { schema: { params: object({ id: number }), response: { 200: row } } },
  async (request, reply) => (await find(request.params.id)) ?? reply.code(404).send(),
)
app.get<{ Querystring: { limit: number } }>(
  '/row/list',
  {
    schema: {
      querystring: object({ limit: { type: 'number', maximum: 1000 } }),
      response: { 200: { type: 'array', items: row } },
    },
  },
  (request) => list(request.query.limit),
)
app.post<{ Body: NewRow }>(
  '/row/create',
  { schema: { body: object(fields), response: { 201: row } } },
  async (request, reply) => {
    const created = await create(request.body)
    reply.code(201).header('location', `/row/find/${created.id}`)
    return created
  },
)
app.get<{ Querystring: Search }>(
  '/row/search',
  { schema: { querystring: search, response: { 200: object({ text: string, count: number }) } } },
  (request) => store.search(request.query),
)
app.post<{ Body: NewOrder }>(
  '/row/place',
  { schema: { body: object(orderFields), response: { 200: object({ id: number, lines: number }) } } },
  (request) => store.place(request.body),
)
app.get<{ Params: { id: number } }>(
  '/row/order/:id',
  { schema: { params: object({ id: number }), response: { 200: object({ id: number, ...orderFields }) } } },
  async (request, reply) => (await store.order(request.params.id)) ?? reply.code(404).send(),
)
app.get('/row/list-shapes', { schema: { response: { 200: { type: 'array', items: shapes } } } }, store.shapes)
await app.listen(address)
