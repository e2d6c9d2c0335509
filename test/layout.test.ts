import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { project, root, run } from './serve.ts'

/** Every import of a file, those of types too. A path starts with `./` and is relative to the folder. */
function sourceOf(file, text) {
  const resolved = (path) => path.replace(/^\..*/, () => `./${join(dirname(file), path)}`)
  const paths = (pattern) => [...text.matchAll(pattern)].map((match) => resolved(match[1]))
  const fixed = paths(/^(?:import|export|\}) (?:(?:.* )?from )?'(.+)'$/gm)
  return { file, text, fixed, imports: [...fixed, ...paths(/\bimport\('(.+?)'\)/g)] }
}

const sources = (folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => sourceOf(file, readFileSync(join(root, folder, file), 'utf8')))

/** What each stage may import, beside itself, `api` and `errors.ts`. docs/development.md has the same table. */
const MAY_IMPORT = {
  api: [],
  manifest: [],
  reflect: ['manifest'],
  discovery: ['manifest'],
  injection: ['manifest', 'discovery'],
  conventions: ['manifest'],
  'schema/model': ['manifest'],
  'schema/read': ['schema/model'],
  'schema/write': ['schema/model'],
  formats: ['schema'],
  plan: ['manifest', 'discovery', 'injection', 'conventions', 'schema', 'formats'],
  routes: ['plan', 'schema', 'formats'],
  openapi: ['plan', 'schema'],
  calls: ['plan', 'schema', 'routes'],
  features: ['manifest', 'discovery', 'injection', 'conventions', 'schema', 'formats', 'plan', 'routes', 'calls'],
  cli: [
    'manifest',
    'discovery',
    'injection',
    'conventions',
    'schema',
    'formats',
    'plan',
    'openapi',
    'features/index.ts',
  ],
  'errors.ts': [],
  // These put the stages together.
  'index.ts': ['plugin.ts', 'manifest', 'features/lists', '../types'],
  'plugin.ts': ['discovery', 'injection', 'plan', 'routes', 'openapi', 'features/index.ts', 'registry.ts', 'ticks.ts'],
  'registry.ts': ['manifest', 'injection', 'plan', 'routes', 'calls'],
  'ticks.ts': [],
}

const isIn = (path, place) => path === place || path.startsWith(`${place}/`)

function straysIn({ file, fixed, imports }) {
  const stage = Object.keys(MAY_IMPORT).find((place) => isIn(file, place))
  if (!stage) return [`${file} is in no stage`]
  const isAllowed = (path) => {
    if (!path.startsWith('./')) return !isIn(path, 'typescript') || stage === 'reflect'
    if (stage === 'discovery' && isIn(path, './reflect')) return !fixed.includes(path)
    return [stage, 'api', 'errors.ts', ...MAY_IMPORT[stage]].some((place) => isIn(path, `./${place}`))
  }
  return imports.filter((path) => !isAllowed(path)).map((path) => `${file} imports ${path}`)
}

function circlesIn(files) {
  const importsOf = new Map(files.map(({ file, imports }) => [`./${file}`, imports]))
  const cleared = new Set()
  const visit = (path, above) => {
    if (above.includes(path)) return [[...above.slice(above.indexOf(path)), path].join(' > ')]
    if (cleared.has(path)) return []
    cleared.add(path)
    return (importsOf.get(path) ?? []).flatMap((next) => visit(next, [...above, path]))
  }
  return [...importsOf.keys()].flatMap((path) => visit(path, []))
}

const lib = sources('lib')

t.test('imports follow the layout', async (t) => {
  t.ok(lib.flatMap(({ imports }) => imports).length > 500)
  t.same(lib.flatMap(straysIn), [])
  t.same(
    lib.filter(({ text }) => text.split('\n').length > 250).map(({ file }) => file),
    [],
  )
})

t.test('no imports lead in a circle', async (t) => {
  t.same([...circlesIn(lib), ...circlesIn(sources('example-app'))], [])
})

t.test('an import against the table, and a circle, are noticed', async (t) => {
  for (const [file, text] of [
    ['openapi/a.ts', "import type { Hook } from '../routes/hook.ts'"],
    ['routes/request/a.ts', "import {\n  expand,\n} from '../../conventions/paths.ts'"],
    ['schema/model/a.ts', "export { read } from '../read/read.ts'"],
    ['cli/a.ts', "await import('../routes/mount.ts')"],
    ['api/a.ts', "import '../manifest/tags.ts'"],
    ['discovery/a.ts', "import { reflect } from '../reflect/reflect.ts'"],
    ['plan/a.ts', "import { API } from 'typescript/sync'"],
    ['routes/a.ts', "import { once } from '../features/once/index.ts'"],
    ['plugin.ts', "await import('./features/mcp/endpoint.ts')"],
    ['utils/a.ts', ''],
  ])
    t.equal(straysIn(sourceOf(file, text)).length, 1, file)
  const pair = [sourceOf('a.ts', "import type { B } from './b.ts'"), sourceOf('b.ts', "import { a } from './a.ts'")]
  t.same(circlesIn(pair), ['./a.ts > ./b.ts > ./a.ts'])
})

/** The words by which the core would name each feature. */
const FEATURE_WORDS = {
  admin: /(?<![@"|:])\badmin\b(?![@"])/i,
  changes: /@changes|@watches|options\.changes|\bHub\b/,
  live: /@live|[lL]ive(?:Run|Read|PerUser)|['`]live['`]/,
  memo: /\bmemo\b|memoSize/,
  debug: /options\.debug/,
  generate: /options\.generate/,
  flows: /\bflows?\b|Flow(?!ing)|FLOW/,
  lists: /ListQuery|toSql|\bSlice</,
  mcp: /mcp|@tool|\.tool\b/i,
  once: /['`]once['`]|use once|\.once\b(?!\()|idempotency/i,
  paging: /paging|pageSize/i,
  policies: /\bpolic(?:y|ies)\b(?!\|)|[a-z]Policy|\bAuthorized<|@can\b/i,
  redkale: /redkale|\bcompat\b/i,
  store: /options\.store|: Records\b|\bSwitches\b|[rR]edis\b/,
  telemetry: /telemetry/i,
  tokens: /\b_once\b|\b_flow\b/,
}

const isCore = ({ file }) => !['features', 'api', 'index.ts'].some((place) => isIn(file, place))

function namingsIn({ file, text }) {
  return text
    .split('\n')
    .flatMap((line) =>
      Object.keys(FEATURE_WORDS).flatMap((name) =>
        FEATURE_WORDS[name].test(line) ? `${file} names ${name}: ${line.trim()}` : [],
      ),
    )
}

/** Each feature as one file, with the features that it imports. */
function featuresIn(files) {
  const folderOf = (path) => /^(?:\.\/)?features\/([\w-]+)\//.exec(path)?.[1]
  const names = [...new Set(files.flatMap(({ file }) => folderOf(file) ?? []))]
  return names.map((name) => ({
    file: name,
    imports: files
      .filter(({ file }) => folderOf(file) === name)
      .flatMap(({ imports }) => imports.map(folderOf))
      .flatMap((other) => (other && other !== name ? `./${other}` : [])),
  }))
}

t.test('the core names no feature, and no features import one another in a circle', async (t) => {
  t.same(
    featuresIn(lib).filter(({ file }) => !FEATURE_WORDS[file]),
    [],
    'each feature has its words',
  )
  t.same(lib.filter(isCore).flatMap(namingsIn), [])
  t.same(circlesIn(featuresIn(lib)), [])
  for (const text of [
    'if (plan.once) join()',
    'const { compat } = settings',
    "from === 'paging'",
    '// for MCP',
    'plan.flow',
    'options.admin',
  ])
    t.equal(namingsIn({ file: 'plan/a.ts', text }).length, 1, text)
  const pair = [
    sourceOf('features/a/one.ts', "import '../b/one.ts'"),
    sourceOf('features/b/two.ts', "import '../a/two.ts'"),
  ]
  t.same(circlesIn(featuresIn(pair)), ['./a > ./b > ./a'])
})

t.test('each folder fits on a screen', async (t) => {
  const folders = lib.map(({ file }) => dirname(file))
  t.same(
    [...new Set(folders)].filter((folder) => folders.filter((each) => each === folder).length > 16),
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
    'ServiceError',
    'ValidationError',
    'checkPreconditions',
    'default',
    'event',
    'fastifyServices',
    'file',
    'redirect',
    'respond',
    'toPrisma',
    'toSql',
    'view',
  ])
})

t.test('a library is loaded only when its feature is on', async (t) => {
  const dir = project(t, {
    'services/a.js': 'export class AService {\n/** @tool\n@returns {number} */\nget() { return 1 } }',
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
      'protobufjs',
      'busboy',
      'swagger',
      'mime-db',
      '@sinclair/typebox',
      'devalue',
      'htmlparser2',
      '/records-',
      '/admin-',
      'modelcontextprotocol',
      'opentelemetry',
    ].filter((name) => stdout.includes(name))
  }
  t.same(await loaded(), ['typescript/'])
  t.same(await loaded(), [])
  t.same(await loaded('xml'), ['saxes'])
})
