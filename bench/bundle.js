// One minified file of 20 routes, from the plugin and by hand: its size, and the time from spawning to its first answer.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { exec, here, median, printTable, ratio } from './measure.js'
import { CLI, writeProject } from './projects.js'

const RESOURCES = [0, 1, 2, 3]
const BANNER = "const require = (await import('node:module')).createRequire(import.meta.url);"
const UNUSED = ['mime-types', '@fastify/multipart', 'protobufjs', 'saxes', 'csv-stringify', 'htmlparser2', 'devalue']
const WAYS = [
  ['CommonJS', 'cjs'],
  ['ESM', 'esm'],
  ['CommonJS, without the unused libraries', 'cjs', UNUSED],
]
const ROW = { name0: 'a', email: 'b', score: 1, active: true, tags: [] }

// Through `inject`, as in a serverless function. A POST needs the parser, a validator and a serializer.
const main = (register) => `import Fastify from 'fastify'
const app = Fastify()
${register}
app.inject({ method: 'POST', url: '/items0', payload: ${JSON.stringify(ROW)} }).then(({ statusCode, body }) => {
  console.log(statusCode, body)
  process.exit()
})`

const ENTRIES = {
  plugin: main(`import services from 'fastify-services'
import built from './module.ts'
app.register(services, { ...built, auth: false })`),
  hand: main(RESOURCES.map((n) => `import routes${n} from './hand/${n}.js'\nroutes${n}(app)`).join('\n')),
}

async function firstAnswer(node, file, cwd) {
  const start = performance.now()
  const child = spawn(node, [file], { cwd, stdio: ['ignore', 'pipe', 'inherit'] })
  const closed = once(child, 'close')
  const [text = ''] = await Promise.race([once(child.stdout, 'data'), closed.then(() => [])])
  const ms = performance.now() - start
  await closed
  const [, status, body] = /^(\d+) (.*)/.exec(text) ?? []
  if (status !== '201' || JSON.parse(body).name0 !== ROW.name0) throw new Error(`${file} answered ${text}`)
  return ms
}

export async function bundle(node, { rounds = 61 }) {
  const { dir } = await writeProject(RESOURCES.length * 5)
  await exec(process.execPath, [CLI, 'build', 'src', '--module', 'module.ts'], { cwd: dir })
  const empty = mkdtempSync(join(tmpdir(), 'bundle-'))
  const rows = []
  for (const [title, format, leftOut = []] of WAYS) {
    const files = {}
    for (const [name, text] of Object.entries(ENTRIES)) {
      files[name] = join(empty, `${name}.${format === 'esm' ? 'mjs' : 'cjs'}`)
      writeFileSync(join(dir, `${name}-entry.js`), text)
      await build({
        entryPoints: [join(dir, `${name}-entry.js`)],
        outfile: files[name],
        bundle: true,
        minify: true,
        platform: 'node',
        format,
        banner: format === 'esm' ? { js: BANNER } : {},
        // The checkout has it, and a project without `docs` has not.
        external: ['@fastify/swagger', ...leftOut],
        // The linked plugin would otherwise bring a second Fastify along.
        alias: { fastify: here('../node_modules/fastify') },
        logLevel: 'error',
      })
    }
    const times = { plugin: [], hand: [] }
    for (let round = 0; round < rounds; round++)
      for (const name of Object.keys(times)) times[name].push(await firstAnswer(node, files[name], empty))
    const sizeOf = (name) => {
      const bytes = readFileSync(files[name])
      return `${Math.round(bytes.length / 1000)} KB, ${Math.round(gzipSync(bytes).length / 1000)} KB gzipped`
    }
    const ms = Object.values(times).map((samples) => Math.round(median(samples)))
    rows.push([title, sizeOf('plugin'), sizeOf('hand'), `${ms.join(' / ')} ms`, ratio(times.plugin, times.hand)])
  }
  rmSync(empty, { recursive: true })
  printTable('A bundle of 20 routes', [['', 'Plugin', 'Hand-written', 'First answer', 'Ratio'], ...rows])
}
