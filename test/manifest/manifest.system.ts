import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { cli, faults, host, post, project, root, routesOf, run, writeFiles } from '../serve.ts'

const SOURCE = (type) => ({
  'src/types.ts': `export interface Body { n: ${type} }`,
  'src/services/a.ts': `import type { Body } from '../types.js'\nexport class AService { save(body: Body) { return body } }`,
})
const COMPILED = { 'dist/services/a.js': 'export class AService { save(body) { return body } }' }
const SERVER = `import Fastify from 'fastify'
  import services from 'fastify-services'
  import diagnostics from 'node:diagnostics_channel'
  let compiled = false
  diagnostics.subscribe('child_process', ({ process }) => queueMicrotask(() => { compiled ||= !process.spawnfile.includes('esbuild') }))
  const app = Fastify({ pluginTimeout: 0 })
  try {
    await app.register(services, { dir: process.argv[2] })
    const { statusCode } = await app.inject({ method: 'POST', url: '/a/save', payload: { n: 1 } })
    console.log(JSON.stringify({ statusCode, compiled }))
  } catch ({ code, message }) { console.log(JSON.stringify({ code, message })) }`

async function start(dir, folder) {
  const { stdout, stderr } = await run(process.execPath, ['server.mjs', folder], { cwd: dir })
  return stdout ? JSON.parse(stdout) : stderr
}
// With JavaScript beside it, the types are still read from the source, and no process need start tsx.
const DEVELOPED = {
  ...SOURCE('number'),
  'src/services/a.js': COMPILED['dist/services/a.js'],
  'server.mjs': SERVER,
  'node_modules/.keep': '',
}
const develop = (dir) => start(dir, 'src/services')

async function built(t) {
  const dir = project(t, { ...SOURCE('number'), ...COMPILED, 'server.mjs': SERVER })
  t.match(await cli('build', join(dir, 'src/services'), '--out', join(dir, 'dist/services')), { code: 0 })
  return { dir, path: join(dir, 'dist/services/services.manifest.json') }
}

t.test('the cache spares the compiler until a file that the types came from changes', async (t) => {
  const dir = project(t, DEVELOPED)
  t.same(await develop(dir), { statusCode: 200, compiled: true })
  t.same(await develop(dir), { statusCode: 200, compiled: false })
  writeFiles(dir, { 'src/types.ts': SOURCE('string')['src/types.ts'] })
  t.same(await develop(dir), { statusCode: 400, compiled: true })
})

t.test('several processes at once, a corrupt cache and an unwritable one all start', async (t) => {
  const dir = project(t, DEVELOPED)
  for (const started of await Promise.all([1, 2, 3, 4].map(() => develop(dir)))) t.match(started, { statusCode: 200 })
  const cache = join(dir, 'node_modules/.cache/fastify-services')
  const [file, ...others] = readdirSync(cache)
  t.same(others, [])
  const text = readFileSync(join(cache, file), 'utf8')
  for (const corrupt of [text.slice(0, 200), text.replace('"number"', '"string"')]) {
    writeFileSync(join(cache, file), corrupt)
    t.same(await develop(dir), { statusCode: 200, compiled: true })
  }
  // A file in the folder's place fails every write, even for root.
  rmSync(cache, { recursive: true })
  writeFileSync(cache, '')
  t.same(await develop(dir), { statusCode: 200, compiled: true })
})

t.test('a built manifest is deterministic, holds no absolute path, and needs no compiler', async (t) => {
  const { dir, path } = await built(t)
  const text = readFileSync(path, 'utf8')
  await cli('build', join(dir, 'src/services'), '--out', join(dir, 'dist/services'))
  t.equal(readFileSync(path, 'utf8'), text)
  t.notOk(text.includes(root))
  t.same(await start(dir, 'dist/services'), { statusCode: 200, compiled: false })
  writeFiles(dir, SOURCE('string'))
  t.same(await start(dir, 'dist/services'), { statusCode: 400, compiled: true }, 'changed sources are read again')
  rmSync(join(dir, 'src'), { recursive: true })
  t.same(await start(dir, 'dist/services'), { statusCode: 200, compiled: false })
})

t.test('without sources, a manifest that does not fit names the command to run', async (t) => {
  const { dir, path } = await built(t)
  rmSync(join(dir, 'src'), { recursive: true })
  const refused = async (code) =>
    t.match(await start(dir, 'dist/services'), { code, message: /fastify-services build/ })
  for (const code of [
    'class AService { save() {} added() {} }',
    'class AService { renamed() {} }',
    'class AService {}',
    'class BService { save() {} }',
    'class AService { save() {} }\nexport class BService {}',
  ]) {
    writeFiles(dir, { 'dist/services/a.js': `export ${code}` })
    await refused('FST_SVC_STALE_MANIFEST')
  }
  writeFiles(dir, { ...COMPILED, 'dist/services/b.js': 'export class BService {}' })
  await refused('FST_SVC_STALE_MANIFEST')
  rmSync(join(dir, 'dist/services/b.js'))
  writeFileSync(path, readFileSync(path, 'utf8').replace('"version":1', '"version":99'))
  await refused('FST_SVC_BAD_MANIFEST')
  writeFileSync(path, '{')
  await refused('FST_SVC_BAD_MANIFEST')
  rmSync(path)
  await refused('FST_SVC_NO_MANIFEST')
})

t.test('a stored manifest of version 1 opens whole', async (t) => {
  const app = host(t)
  await app.register(fastifyServices, {
    dir: join(root, 'test/manifest/v1'),
    auth: { user: ({ headers }) => ({ roles: [headers.role] }) },
  })
  t.same(routesOf(app), ['POST /a/save', 'POST /a/echo', 'POST /a/name', 'GET /a/query', 'GET /a/list'])
  const leaf = {
    id: 1,
    at: '2026-01-01T00:00:00.000Z',
    big: '1',
    kind: null,
    tags: ['t'],
    counts: { a: 1 },
    pair: [true, 'AQ=='],
    price: '1.00',
    rows: [],
  }
  t.same((await post(app, '/a/echo', { ...leaf, rows: [leaf] })).json(), { ...leaf, rows: [leaf] })
  t.same(faults(await post(app, '/a/echo', { ...leaf, id: 0, kind: 'c', email: 'x' })), [
    'id:minimum',
    'kind:enum',
    'email:format',
  ])
  t.same(faults(await post(app, '/a/name', { name: 'a' })), ['name:minLength'])
  t.equal((await app.inject('/a/query')).statusCode, 403)
  t.same((await app.inject({ url: '/a/query?limit=3', headers: { role: 'admin' } })).json(), { total: 3, rows: [] })
  t.same((await app.inject('/a/list')).json(), [1])
})
