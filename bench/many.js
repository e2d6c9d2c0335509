// An application of 60 services, each with types of its own, from the plugin and by hand.
import { here } from './measure.js'
import { buildProject } from './projects.js'

const NUMBERS = Array.from({ length: 60 }, (_, n) => n)

/** No two services share a field's name, but for `id`. */
const rowOf = (n) => ({
  [`name${n}`]: 'Ada Lovelace',
  [`email${n}`]: 'ada@example.com',
  [`score${n}`]: 12.5,
  [`active${n}`]: true,
  [`tags${n}`]: ['red', 'green'],
})

const types = (n) => `export interface NewRow${n} {
  /** @minLength 1 */
  name${n}: string
  email${n}: string
  /** @minimum 0 */
  score${n}: number
  active${n}: boolean
  tags${n}: string[]
}
export interface Row${n} extends NewRow${n} { id: number; createdAt${n}: Date }
export interface Search${n} {
  text${n}: string
  status${n}: 'open' | 'paid' | 'shipped'
  /** @maximum 1000 */
  most${n}: number
}
export interface Hits${n} { text${n}: string; count${n}: number }`

/** `typed` gives its text for the sources, and nothing for the build. */
const controller = (n, typed) => `const at = new Date('2026-03-04T10:30:00.123Z')
const build = (id${typed(': number')}, row${typed(`: NewRow${n}`)}) => ({ id, ${Object.keys(rowOf(n)).map((name) => `${name}: row.${name}`)}, createdAt${n}: at })
const rows = Array.from({ length: 100 }, (_, id) => build(id, ${JSON.stringify(rowOf(n))}))
export class Rows${n}Controller {
  async show(id${typed(': number')})${typed(`: Promise<Row${n} | undefined>`)} { return rows[id] }
  async create(row${typed(`: NewRow${n}`)})${typed(`: Promise<Row${n}>`)} { return build(100, row) }
  async index(search${typed(`: Search${n}`)})${typed(`: Promise<Hits${n}>`)} { return { text${n}: search.text${n}, count${n}: search.most${n} } }
}`

const routes = (n) => `import { Rows${n}Controller } from '../dist/${n}.js'
const [string, number] = [{ type: 'string' }, { type: 'number' }]
const object = (properties) => ({ type: 'object', properties, required: Object.keys(properties), additionalProperties: false })
const fields = { name${n}: { type: 'string', minLength: 1 }, email${n}: string, score${n}: { type: 'number', minimum: 0 }, active${n}: { type: 'boolean' }, tags${n}: { type: 'array', items: string } }
const row = object({ id: number, ...fields, createdAt${n}: { type: 'string', format: 'date-time' } })
const search = object({ text${n}: string, status${n}: { type: 'string', enum: ['open', 'paid', 'shipped'] }, most${n}: { type: 'number', maximum: 1000 } })
export default function routes(app) {
  const rows = new Rows${n}Controller()
  app.get('/rows${n}/:id', { schema: { params: object({ id: number }), response: { 200: row } } }, async (request, reply) => (await rows.show(request.params.id)) ?? reply.code(404).send())
  app.post('/rows${n}', { schema: { body: object(fields), response: { 201: row } } }, async (request, reply) => {
    const created = await rows.create(request.body)
    reply.code(201).header('location', \`/rows${n}/\${created.id}\`)
    return created
  })
  app.get('/rows${n}', { schema: { querystring: search, response: { 200: object({ text${n}: string, count${n}: number }) } } }, (request) => rows.index(request.query))
}`

const main = (register) => `import Fastify from 'fastify'
const app = Fastify()
${register}
await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT) })`

export async function writeManyServices() {
  await buildProject(here('generated/many'), {
    'tsconfig.json': '{}',
    'node_modules/.keep': '',
    'plugin.js': main(
      "import services from 'fastify-services'\nawait app.register(services, { dir: new URL('./dist', import.meta.url), auth: false })",
    ),
    'fastify.js': main(
      [
        "import '../dist/servers/ticks.js'",
        ...NUMBERS.map((n) => `import routes${n} from './hand/${n}.js'\nroutes${n}(app)`),
      ].join('\n'),
    ),
    ...Object.fromEntries(
      NUMBERS.flatMap((n) => [
        [`src/${n}.ts`, `${types(n)}\n${controller(n, (text) => text)}`],
        [`dist/${n}.js`, controller(n, () => '')],
        [`hand/${n}.js`, routes(n)],
      ]),
    ),
  })
}

/** Each goes to the services in turn. */
export function requestsToMany(get, post) {
  const search = (n, most) => get(`/rows${n}?text${n}=red%20anvil&status${n}=open&most${n}=${most}`)
  return {
    finds: { title: 'Find one', turns: NUMBERS.map((n) => get(`/rows${n}/42`)), invalid: [get('/rows7/x')] },
    creates: {
      title: 'Create one',
      turns: NUMBERS.map((n) => post(`/rows${n}`, rowOf(n))),
      invalid: [post('/rows7', { ...rowOf(7), name7: '' })],
    },
    searches: { title: 'Query of three', turns: NUMBERS.map((n) => search(n, 500)), invalid: [search(7, 5000)] },
  }
}
