import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { exec, here } from './measure.js'

export const CLI = here('../dist/lib/cli/bin.js')

// Each resource has five routes, the same ones on both sides, and types that no other shares.
const source = (n) => `export interface NewRow${n} {
  /** @minLength 1 */
  name${n}: string
  email: string
  score: number
  active: boolean
  tags: string[]
}
export interface Row${n} extends NewRow${n} { id: number; createdAt: Date }
export class Items${n}Controller {
  async show(id: number): Promise<Row${n} | undefined> { return { id, name${n}: 'a', email: 'b', score: 1, active: true, tags: [], createdAt: new Date(0) } }
  async index(limit: number): Promise<Row${n}[]> { return [] }
  async create(row: NewRow${n}): Promise<Row${n}> { return { ...row, id: 1, createdAt: new Date(0) } }
  async update(id: number, row: NewRow${n}): Promise<Row${n}> { return { ...row, id, createdAt: new Date(0) } }
  async destroy(id: number): Promise<void> {}
}`

const compiled = (n) => `export class Items${n}Controller {
  async show(id) { return { id, name${n}: 'a', email: 'b', score: 1, active: true, tags: [], createdAt: new Date(0) } }
  async index(limit) { return [] }
  async create(row) { return { ...row, id: 1, createdAt: new Date(0) } }
  async update(id, row) { return { ...row, id, createdAt: new Date(0) } }
  async destroy(id) {}
}`

const handWritten = (n) => `${compiled(n)}
const object = (properties) => ({ type: 'object', properties, required: Object.keys(properties) })
const fields = { name${n}: { type: 'string', minLength: 1 }, email: { type: 'string' }, score: { type: 'number' }, active: { type: 'boolean' }, tags: { type: 'array', items: { type: 'string' } } }
const row = object({ id: { type: 'number' }, ...fields, createdAt: { type: 'string', format: 'date-time' } })
const params = object({ id: { type: 'number' } })
const body = object(fields)
export default function routes(app) {
  const items = new Items${n}Controller()
  app.get('/items${n}/:id', { schema: { params, response: { 200: row } } }, (request) => items.show(request.params.id))
  app.get('/items${n}', { schema: { querystring: object({ limit: { type: 'number' } }), response: { 200: { type: 'array', items: row } } } }, (request) => items.index(request.query.limit))
  app.post('/items${n}', { schema: { body, response: { 201: row } } }, (request, reply) => reply.code(201) && items.create(request.body))
  app.put('/items${n}/:id', { schema: { params, body, response: { 200: row } } }, (request) => items.update(request.params.id, request.body))
  app.delete('/items${n}/:id', { schema: { params } }, (request) => items.destroy(request.params.id))
}`

const main = (register) => `import Fastify from 'fastify'
const app = Fastify({ pluginTimeout: 0 })
${register}
await app.listen({ host: '127.0.0.1', port: 0 })
const ready = performance.now()
globalThis.gc()
const memory = process.memoryUsage().rss / 2 ** 20
const { get } = await import('node:http')
const time = async (path) => {
  const start = performance.now()
  const status = await new Promise((done) => get({ port: app.server.address().port, host: '127.0.0.1', path }, (response) => response.resume().on('end', () => done(response.statusCode))))
  if (status !== 200) throw new Error(path + ' answered ' + status)
  return performance.now() - start
}
console.log(JSON.stringify({ ready, memory, first: await time('/items0/1'), second: await time('/items1/1') }))
process.exit()`

/** Writes a project afresh, and builds its manifest. */
export async function buildProject(dir, files, folder = '') {
  rmSync(dir, { recursive: true, force: true })
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true })
    writeFileSync(join(dir, name), text)
  }
  // As in a user's project, Fastify and the plugin share one copy of the serializer and of Ajv.
  symlinkSync(here('../node_modules/fastify'), join(dir, 'node_modules/fastify'))
  await exec(process.execPath, [CLI, 'build', join('src', folder), '--out', join('dist', folder)], { cwd: dir })
  return { dir, clearCache: () => rmSync(join(dir, 'node_modules/.cache'), { recursive: true, force: true }) }
}

/** The same API as sources, as a build, and written by hand. */
export async function writeProject(routes) {
  const dir = here(`generated/routes-${routes}`)
  const numbers = Array.from({ length: routes / 5 }, (_, n) => n)
  const plugin = (folder) =>
    main(
      `import services from 'fastify-services'\nawait app.register(services, { dir: new URL('./${folder}', import.meta.url) })`,
    )
  const files = {
    'tsconfig.json': '{}',
    'node_modules/.keep': '',
    'sources.js': plugin('src'),
    'built.js': plugin('dist'),
    'bare.js': main(numbers.map((n) => `import routes${n} from './bare/${n}.js'\nroutes${n}(app)`).join('\n')),
    'hand.js': main(numbers.map((n) => `import routes${n} from './hand/${n}.js'\nroutes${n}(app)`).join('\n')),
    ...Object.fromEntries(
      numbers.flatMap((n) => [
        [`src/${n}.ts`, source(n)],
        [`dist/${n}.js`, compiled(n)],
        [`hand/${n}.js`, handWritten(n)],
        [`bare/${n}.js`, handWritten(n).replace(/\{ schema: .* \}, (?=\(request)/g, '')],
      ]),
    ),
  }
  return buildProject(dir, files)
}
