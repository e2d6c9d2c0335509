import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { project, root, run } from './serve.ts'

const sources = (folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => {
      const text = readFileSync(join(root, folder, file), 'utf8')
      const imports = [
        ...text.matchAll(/^(?:import|export|\}) (type )?(?:.* )?from '(.+)'$|(?<!typeof )import\('(.+?)'\)/gm),
      ]
      return {
        file,
        text,
        imports: imports.map(([, , fixed, dynamic]) =>
          (fixed ?? dynamic).replace(/^\..*/, (path) => `./${join(dirname(file), path)}`),
        ),
      }
    })

const BELOW_STARTUP = ['manifest', 'schema', 'conventions', 'formats', 'routes']
const MAY_IMPORT = {
  manifest: [],
  reflect: ['manifest'],
  schema: ['manifest'],
  conventions: ['manifest'],
  formats: ['schema'],
  routes: ['manifest', 'schema', 'conventions', 'formats'],
  openapi: [...BELOW_STARTUP, 'options.ts', 'on-demand.ts'],
  startup: [...BELOW_STARTUP, 'openapi', 'options.ts', 'on-demand.ts'],
}

t.test('imports follow the layout', async (t) => {
  const files = sources('lib')
  t.ok(files.flatMap(({ imports }) => imports).length > 500)
  const strays = files.flatMap(({ file, imports }) => {
    const [layer] = file.split('/')
    const isAllowed = (path) => {
      if (!path.startsWith('./')) return !/^typescript\b/.test(path) || layer === 'reflect'
      const target = path.split('/')[1]
      if (target === layer || target === 'errors.ts' || layer === 'cli') return true
      if (target === 'reflect') return file === 'on-demand.ts'
      return MAY_IMPORT[layer]?.includes(target) ?? target !== 'cli'
    }
    return imports.filter((path) => !isAllowed(path)).map((path) => `${file} imports ${path}`)
  })
  t.same(strays, [])
  t.same(
    files.filter(({ text }) => text.split('\n').length > 250).map(({ file }) => file),
    [],
  )
})

t.test('the example app uses the public exports alone', async (t) => {
  t.same(
    sources('example-app').flatMap(({ imports }) =>
      imports.filter((path) => /^\.\/\.\.|^fastify-services\//.test(path)),
    ),
    [],
  )
})

t.test('the package exports what users need, and no more', async (t) => {
  t.same(Object.keys(await import('fastify-services')).sort(), [
    'ValidationError',
    'default',
    'fastifyServices',
    'file',
    'redirect',
    'respond',
    'view',
  ])
})

t.test('a library is loaded only when its feature is on', async (t) => {
  const dir = project(t, {
    'services/a.js': 'export class AService {\n/** @returns {number} */\nget() { return 1 } }',
    'hooks.mjs': `import { writeSync } from 'node:fs'\nexport const resolve = (name, context, next) => (writeSync(1, name + '\\n'), next(name, context))`,
    'main.mjs': `import { createRequire, register } from 'node:module'
      register('./hooks.mjs', import.meta.url)
      const app = (await import('fastify')).default({ pluginTimeout: 0 })
      await app.register(import('fastify-services'), { dir: 'services', formats: process.argv.slice(2) })
      await app.inject('/a/get')
      console.log(Object.keys(createRequire(import.meta.url).cache).join('\\n'))`,
  })
  const loaded = async (...formats) => {
    const { stdout } = await run(process.execPath, ['main.mjs', ...formats], { cwd: dir })
    return [
      'typescript/',
      'saxes',
      'csv-parse',
      'protobufjs',
      'busboy',
      'swagger',
      'iconv-lite',
      '@sinclair/typebox',
    ].filter((name) => stdout.includes(name))
  }
  t.same(await loaded(), ['typescript/'])
  t.same(await loaded(), [])
  t.same(await loaded('csv'), ['csv-parse'])
})
