import Fastify, { type FastifyReply, type FastifyRequest } from 'fastify'
import { address, counted, type NewRow, store, userOf } from './store.js'

const string = { type: 'string' }
const number = { type: 'number' }
const tags = { type: 'array', items: string }
const object = (properties: object) => ({ type: 'object', properties, required: Object.keys(properties) })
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

const app = Fastify()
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
app.get('/row/list-shapes', { schema: { response: { 200: { type: 'array', items: shapes } } } }, store.shapes)
await app.listen(address)
