// Other package managers, runtimes and compilers. Where one can't be served, following the error's advice must work.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { writeFiles } from '../serve.ts'
import { env, home, INSTALL, node24, sh, tarball } from './sandbox.ts'

const tools = writeFiles(join(home, 'tools'), { 'package.json': '{}' })
await sh(tools, `${INSTALL} pnpm@10 @yarnpkg/cli-dist@4 bun@1 deno@2`)
const tool = (name) => join(tools, 'node_modules/.bin', name)

const server = (url = '/a/get') => `import Fastify from 'fastify'
  import fastifyServices from 'fastify-services'
  const app = Fastify().register(fastifyServices, { dir: process.env.DIR ?? 'src/services', auth: false })
  app.inject('${url}').then(({ body }) => console.log(body), (error) => console.log(error.code, error.message))`
const SERVICE = `import type { Page } from 'fastify-services'
  export class AService { get(): Page<{ at: Date }> { return { total: 1, rows: [{ at: new Date(0) }] } } }`
const SERVED = '{"total":1,"rows":[{"at":"1970-01-01T00:00:00.000Z"}]}'
const config = (more) =>
  JSON.stringify({
    compilerOptions: { strict: true, module: 'nodenext', target: 'es2022', rootDir: 'src', outDir: 'dist', ...more },
  })

function app(manifest = {}, files = {}) {
  return writeFiles(mkdtempSync(join(home, 'user-')), {
    'package.json': JSON.stringify({ name: 'app', type: 'module', ...manifest }),
    'tsconfig.json': config({ types: ['node'] }),
    'src/server.ts': server(),
    'src/services/a.ts': SERVICE,
    ...files,
  })
}

/** Every callback is given parameters, whose types its declaration must name. */
const OPTIONS = `import type { ServicesOptions } from 'fastify-services'
  export default {
    auth: { user: (request) => request.headers.user, authorize: (user, operation, request) => true },
    create: (Class, request) => new Class(),
    hooks: { a: { onRequest: async (request, reply) => {} } },
    interceptors: { b: (call, next) => next() },
    onDiscover(service, operations) {},
    errorFormat: { schema: {}, body: (details, request) => details },
    validators: { c: (value, context) => true },
    features: [{ name: 'd', plan: (operation, context) => ({ around: (call, next) => next() }), start(app) {} }],
    formats: [{ extension: 'e', mediaType: 'a/e', compile: (schema) => ({ serialize: (data) => '' }) }],
  } satisfies ServicesOptions`

t.test('a pnpm workspace with a shared package of types and schemas, deployed with pnpm deploy', async (t) => {
  const inApi = (files) => Object.fromEntries(Object.entries(files).map(([name, text]) => [`api/${name}`, text]))
  const dependencies = { fastify: '5', 'fastify-services': `file:${tarball}`, shared: 'workspace:*' }
  const devDependencies = { '@types/node': '20', tsx: '4', typescript: '5.9' }
  const dir = writeFiles(mkdtempSync(join(home, 'workspace-')), {
    'package.json': '{}',
    'pnpm-workspace.yaml':
      'packages: [api, shared]\ninjectWorkspacePackages: true\nsyncInjectedDepsAfterScripts: [build]',
    'shared/package.json': JSON.stringify({
      name: 'shared',
      version: '1.0.0',
      type: 'module',
      exports: './dist/index.js',
      files: ['dist'],
      scripts: { build: 'tsc' },
      dependencies: { zod: '4' },
      devDependencies,
    }),
    'shared/tsconfig.json': config({ declaration: true, skipLibCheck: true }),
    'shared/src/index.ts': `import { z } from 'zod'
      export const Search = z.object({ text: z.string().trim().min(2) })
      export type Search = z.infer<typeof Search>
      export interface Hit {
        text: string
        /** @hidden */
        rank: number
      }`,
    ...inApi({
      'package.json': JSON.stringify({ name: 'api', type: 'module', files: ['dist'], dependencies, devDependencies }),
      'tsconfig.json': config({ types: ['node'], declaration: true }),
      'src/options.ts': OPTIONS,
      'src/server.ts': `${server('/a/get?text=+ab+')}.then(() => app.inject('/a/get?text=a')).then((r) => console.log(r.statusCode))`,
      'src/services/a.ts': `import type { Hit, Search } from 'shared'
        export class AService { get({ text }: Search): Hit { return { text, rank: 1 } } }`,
    }),
  })
  const pnpm = tool('pnpm')
  await sh(dir, `${pnpm} install && ${pnpm} --filter shared build`)
  const api = join(dir, 'api')
  t.equal(await sh(api, `${pnpm} exec tsx src/server.ts`), '{"text":"ab"}\n400')
  t.equal(await sh(api, `${pnpm} exec tsc`), '', 'with declaration, and without skipLibCheck')
  await sh(api, `${pnpm} exec fastify-services build src/services --out dist/services`)
  const deployed = join(home, 'deployed')
  await sh(dir, `${pnpm} --filter api deploy --prod --no-optional ${deployed}`)
  rmSync(dir, { recursive: true })
  t.equal(await sh(deployed, 'DIR=dist/services node dist/server.js'), '{"text":"ab"}\n400')
})

t.test("Yarn: Plug'n'Play is named as the cause, and the linker that is advised works", async (t) => {
  const dir = app({}, { 'yarn.lock': '' })
  const settings = `YARN_ENABLE_TELEMETRY=0 YARN_ENABLE_IMMUTABLE_INSTALLS=0 YARN_NPM_REGISTRY_SERVER=$(npm config get registry)`
  const yarn = `${settings} ${tool('yarn')}`
  await sh(dir, `${yarn} add fastify tsx @types/node@20 fastify-services@${tarball}`)
  const [, line] = /Plug'n'Play. Put `(.*?)` in .yarnrc.yml/.exec(await sh(dir, `${yarn} tsx src/server.ts`))
  await sh(writeFiles(dir, { '.yarnrc.yml': line }), yarn)
  t.equal(await sh(dir, `${yarn} tsx src/server.ts`), SERVED)
})

t.test('with npm and TypeScript 7', async (t) => {
  const dir = app({}, { 'src/options.ts': OPTIONS })
  await sh(dir, `${INSTALL} fastify tsx @types/node@20 mongoose@8 ${tarball}`)
  const start = (files = {}) => sh(writeFiles(dir, files), 'npx tsx src/server.ts')
  t.equal(await sh(dir, 'npx tsc --declaration --outDir checked'), '', 'without skipLibCheck')

  for (const command of [`${tool('bun')} src/server.ts`, `${tool('deno')} run -A src/server.ts`]) {
    await sh(dir, 'rm -rf node_modules/.cache src/services/services.manifest.json')
    const [, advice] = /^FST_SVC_NO_MANIFEST[^`]*with Node: `(.*?)`/.exec(await sh(dir, command))
    await sh(dir, `${advice} && rm -r node_modules/.cache`)
    t.equal(await sh(dir, command), SERVED, command)
  }
  rmSync(join(dir, 'src/services/services.manifest.json'))

  const query = `import mongoose from 'mongoose'
    const Cat = mongoose.model('Cat', new mongoose.Schema({ name: { type: String, required: true } }))
    // In place of a database: the driver's answer.
    Object.assign(Cat.collection, { find: () => ({ toArray: async () => [{ _id: '0'.repeat(24), name: 'Tom', __v: 0 }] }) })
    export class AService { get() { return Cat.find({ name: 'Tom' }) } }`
  t.same(JSON.parse(await start({ 'src/services/a.ts': query })), [{ _id: '0'.repeat(24), name: 'Tom', __v: 0 }])

  const withGlobal = {
    'node_modules/@types/money/index.d.ts': 'interface Money { cents: number }',
    'src/services/a.ts': 'export class AService { get(): Money { return { cents: 1 } } }',
    'tsconfig.json': config(),
  }
  t.match(await start(withGlobal), 'add "money" to compilerOptions.types')
  t.equal(await start({ 'tsconfig.json': config({ types: ['money'] }) }), '{"cents":1}')

  await sh(dir, 'npm uninstall --no-audit --no-fund @types/node mongoose')
  const withBuffer = {
    'src/services/a.ts': "export class AService { get() { return Buffer.from('Hi') } }",
    'tsconfig.json': config(),
  }
  await sh(dir, /run `(npm install -D @types\/node)`/.exec(await start(withBuffer))[1])
  t.equal(await start(), 'Hi')
})

t.test('a CommonJS project on TypeScript 5.9', async (t) => {
  const files = { 'tsconfig.json': config({ module: 'commonjs', esModuleInterop: true }) }
  const dir = app({ type: 'commonjs', overrides: { typescript: '5.9' } }, files)
  await sh(dir, `${INSTALL} fastify tsx ts-node typescript@5.9 @types/node@20 ${tarball}`)
  const [, override] = /needs TypeScript 7.1, and this plugin was given 5.9.*Add (.*?) to npm's overrides/.exec(
    await sh(dir, 'npx tsx src/server.ts'),
  )
  const manifest = JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8'))
  Object.assign(manifest.overrides, JSON.parse(`{${override}}`))
  await sh(
    writeFiles(dir, { 'package.json': JSON.stringify(manifest) }),
    `rm -r package-lock.json node_modules && ${INSTALL}`,
  )
  t.match(await sh(dir, 'npx tsc --version'), 'Version 5.9')
  for (const runner of ['tsx', 'ts-node']) t.equal(await sh(dir, `npx ${runner} src/server.ts`), SERVED, runner)

  const members = 'constructor(text: string); toJSON(): string; static from(text: string): Id'
  const code =
    'class Id { constructor(text) { this.text = text } toJSON() { return this.text } static from(text) { return new Id(text) } }'
  writeFiles(dir, {
    'node_modules/dual/package.json': JSON.stringify({ exports: { require: './id.cjs', import: './id.mjs' } }),
    ...Object.fromEntries(
      ['cts', 'mts'].map((kind) => [`node_modules/dual/id.d.${kind}`, `export declare class Id { ${members} }`]),
    ),
    'node_modules/dual/id.cjs': `exports.Id = ${code}`,
    'node_modules/dual/id.mjs': `export ${code}`,
    'src/server.ts': server('/a/get?key=1'),
    'src/services/a.ts':
      "import { Id } from 'dual'\nexport class AService { get(key: Id) { return key instanceof Id } }",
  })
  t.equal(await sh(dir, 'npx tsx src/server.ts'), 'true', "an argument is of the package's CommonJS build")
})

t.test("Fastify's next major", async (t) => {
  const versions = JSON.parse(await sh(home, 'npm view fastify versions --json'))
  const dir = app()
  // The peer range takes no prerelease.
  await sh(
    dir,
    `${INSTALL} --legacy-peer-deps fastify@${versions.findLast((each) => each.startsWith('6.'))} @types/node@20 ${tarball}`,
  )
  t.equal(await sh(dir, `PATH=${await node24()}:${env.PATH} node src/server.ts`), SERVED)
})
