// 300 services over 60 entities that refer to one another, as those of an ORM do.
import { exec, here, median, printTable, ratio } from './measure.js'
import { buildProject } from './projects.js'

const [SERVICES, ENTITIES, TOOLS] = [300, 60, 100]
const range = (length) => Array.from({ length }, (_, n) => n)

/** Where an entity's relations lead. Without cycles it has as many, to types that have none. */
const TARGETS = {
  cycles: (n, step) => `Entity${(n + step + ENTITIES) % ENTITIES}`,
  flat: (n, step) => `Leaf${(n + step + ENTITIES) % ENTITIES}`,
}

const columns = (n) => `id: number; name${n}: string; email: string; score: number; active: boolean; createdAt: Date`
const entity = (n, to) => `export interface Leaf${n} { ${columns(n)} }
export interface Entity${n} {
  ${columns(n)}
  owner?: ${to(n, 1)}; group?: ${to(n, 7)} | null
  owned?: ${to(n, -1)}[]; members?: ${to(n, -7)}[]
}`

function service(n) {
  const type = `Entity${n % ENTITIES}`
  const tool = n < TOOLS / 5 ? '/** @tool */' : ''
  return `import type { ${type} } from './entities.js'
${tool}
export class Items${n}Controller {
  async show(id: number): Promise<${type} | undefined> { return undefined }
  async index(limit: number): Promise<${type}[]> { return [] }
  async create(row: Omit<${type}, 'id'>): Promise<${type}> { return { ...row, id: 1 } }
  async update(id: number, row: ${type}): Promise<${type}> { return row }
  async destroy(id: number): Promise<void> {}
}`
}

const compiled = (n) =>
  `export class Items${n}Controller { show() {} index() { return [] } create() {} update() {} destroy() {} }`

const main = (folder) => `import Fastify from 'fastify'
import services from 'fastify-services'
const app = Fastify({ pluginTimeout: 0 })
await app.register(services, { dir: new URL('./${folder}', import.meta.url), auth: false, mcp: true })
await app.ready()
const ready = performance.now()
globalThis.gc()
const memory = process.memoryUsage().rss / 2 ** 20
const start = performance.now()
const headers = { accept: 'application/json, text/event-stream' }
const { body } = await app.inject({ method: 'POST', url: '/mcp', headers, payload: { jsonrpc: '2.0', id: 1, method: 'tools/list' } })
const list = performance.now() - start
if (body.split('"inputSchema"').length !== ${TOOLS + 1}) throw new Error(body.slice(0, 500))
console.log(JSON.stringify({ ready, memory, list, size: body.length / 2 ** 20 }))
process.exit()`

async function writeEntities(name) {
  const dir = here(`generated/entities-${name}`)
  const files = {
    'tsconfig.json': '{}',
    'node_modules/.keep': '',
    'sources.js': main('src'),
    'built.js': main('dist'),
    'src/entities.ts': range(ENTITIES)
      .map((n) => entity(n, TARGETS[name]))
      .join('\n'),
    'dist/entities.js': '',
    ...Object.fromEntries(range(SERVICES).map((n) => [`src/${n}.ts`, service(n)])),
    ...Object.fromEntries(range(SERVICES).map((n) => [`dist/${n}.js`, compiled(n)])),
  }
  return buildProject(dir, files)
}

export async function entities(node, { rounds = 5 }) {
  const projects = { cycles: await writeEntities('cycles'), flat: await writeEntities('flat') }
  const rows = [['', 'With cycles', 'Without', 'Time', 'Memory']]
  const lists = []
  for (const [title, ...args] of [
    ['From a manifest', 'built.js'],
    ['From sources, with no cache', '--import=tsx', 'sources.js'],
  ]) {
    const samples = { cycles: [], flat: [] }
    for (let round = 0; round < rounds; round++) {
      for (const [name, { dir: cwd, clearCache }] of Object.entries(projects)) {
        clearCache()
        samples[name].push(JSON.parse((await exec(node, ['--expose-gc', ...args], { cwd })).stdout))
      }
    }
    const of = (name, key) => samples[name].map((sample) => sample[key])
    const cell = (name) => `${Math.round(median(of(name, 'ready')))} ms, ${Math.round(median(of(name, 'memory')))} MB`
    const [time, memory] = ['ready', 'memory'].map((key) => ratio(of('cycles', key), of('flat', key)))
    rows.push([title, cell('cycles'), cell('flat'), time, memory])
    const listed = (name) =>
      `${Math.round(median(of(name, 'list')))} ms, ${median(of(name, 'size')).toFixed(1)} MB of JSON`
    lists[0] ??= [`The first \`tools/list\`, of ${TOOLS} tools`, listed('cycles'), listed('flat'), '', '']
  }
  printTable(`${SERVICES} services over ${ENTITIES} entities`, [...rows, ...lists])
}
