import { appendFileSync, cpSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { bundle, checkBundle, checkLambda } from '../bundles.ts'
import { cli, fixture, host, project, root, run, typeCheck, writeFiles } from '../serve.ts'

const cwd = project(t, { 'tsconfig.json': '{}' })
cpSync(fixture('bundled'), cwd, { recursive: true })
const built = await cli('build', join(cwd, 'services'), '--module', join(cwd, 'built.ts'))
const tools = { cwd, esbuild: join(root, 'node_modules/.bin/esbuild'), printed: built.stdout }

t.test('the built module compiles, and is the same each time', async (t) => {
  t.match(built, { code: 0, stderr: /^$/ })
  t.equal(await typeCheck(cwd), '')
  const first = readFileSync(join(cwd, 'built.ts'), 'utf8')
  await cli('build', join(cwd, 'services'), '--module', join(cwd, 'built.ts'))
  t.equal(readFileSync(join(cwd, 'built.ts'), 'utf8'), first)
  t.notMatch(first, root)
})

for (const format of ['esm', 'cjs']) {
  for (const minify of ['', '--minify'])
    t.test(`one file serves everything, as ${format} ${minify}`, async (t) =>
      checkBundle(t, await bundle(t, tools, 'server.ts', format, minify)),
    )
  t.test(`behind @fastify/aws-lambda, as ${format}`, async (t) =>
    checkLambda(t, await bundle(t, tools, 'lambda.ts', format, '--minify')),
  )
}

const HELLO = 'export class HelloService { get(): string { return "Hello" } }'
const main = (imports, options) => `import fastifyServices from 'fastify-services'
  import Fastify from 'fastify'
  ${imports}
  const app = Fastify({ logger: { level: 'warn' } }).register(fastifyServices, { auth: false, ${options} })
  app.inject('/hello/get').then(({ body }) => console.log(body), ({ message }) => console.log(message))`

t.test('a bundle that is made wrongly says what it needs', async (t) => {
  const dir = project(t, {
    'services/hello.ts': HELLO,
    'services/other.ts': 'export class OtherService { get(): number { return 1 } }',
    'some.mjs': 'export default { include: /Hello/ }',
    'sources.ts': main('', "dir: '.'"),
    'folder.ts': main('', "dir: 'services'"),
    'names.ts': main(
      "import built from './built.js'\nimport { HelloService } from './services/hello.js'",
      'manifest: built.manifest, services: [HelloService]',
    ),
    'whole.ts': main("import built from './built.js'", '...built'),
  })
  await cli('build', join(dir, 'services'), '--module', join(dir, 'built.ts'), '--options', join(dir, 'some.mjs'))
  const outcome = async (entry, format, extra) => {
    const made = await bundle(t, { ...tools, cwd: dir }, entry, format, extra)
    const { stdout, stderr } = await run(process.execPath, [made.file], { cwd: made.dir })
    return stdout + stderr.slice(-2000)
  }
  t.match(await outcome('sources.ts', 'cjs'), /A bundle can't read sources.*--module/)
  t.match(await outcome('folder.ts', 'cjs'), /is not a folder.*--module/)
  t.match(await outcome('names.ts', 'cjs', '--minify'), '--keep-names')
  t.match(await outcome('whole.ts', 'cjs'), /other.ts: the built module lacks it.*--options/)
  writeFiles(dir, { 'services/hello.ts': HELLO.replace('get()', 'add() {} get()') })
  writeFiles(dir, { 'some.ts': main("import built from './built.js'", '...built, include: /Hello/') })
  t.match(await outcome('some.ts', 'cjs'), /The code has add.*--module/)
  t.match(await outcome('whole.ts', 'esm', '--banner:js='), '--banner:js="const require')
})

t.test('a built module that is out of date is warned of, and read again if dir is given', async (t) => {
  const dir = project(t, { 'src/hello.ts': HELLO, 'src/main.ts': main("import built from './built.js'", '...built') })
  const services = join(dir, 'src')
  await cli('build', services, '--module', join(services, 'built.ts'))
  const start = async () => (await run(process.execPath, ['--import=tsx', join(services, 'main.ts')])).stdout
  t.equal(await start(), 'Hello\n')
  appendFileSync(join(services, 'hello.ts'), '\nexport class NewService { get(): number { return 1 } }')
  t.match(await start(), 'have changed since the built module was written')
  const { default: options } = await import(join(services, 'built.ts'))
  const app = await host(t).register(fastifyServices, { ...options, dir: services, auth: false })
  t.equal((await app.inject('/new/get')).body, '1')
})

t.test('the module fits its project, and replaces no file of the user', async (t) => {
  const dir = project(t, {
    'services/hello.ts': HELLO,
    'tsconfig.json': '{ "compilerOptions": { "rewriteRelativeImportExtensions": true } }',
    'mine.ts': 'export {}',
  })
  const build = (name, ...flags) => cli('build', join(dir, 'services'), '--module', join(dir, name), ...flags)
  t.match((await build('a/b.ts', '--out', join(dir, 'dist'))).stdout, /services.manifest.json\nWrote .*b.ts/)
  t.match(readFileSync(join(dir, 'a/b.ts'), 'utf8'), 'from "../services/hello.ts"')
  await build('c.mjs')
  t.match(readFileSync(join(dir, 'c.mjs'), 'utf8'), /hello.js"\n\nconst built = /)
  t.match(await build('mine.ts'), { code: 2, stderr: 'was not written by this command' })
  t.match(await build('built.json'), { code: 2, stderr: '--module takes a file that ends in' })
})

t.test('an error that is not exported needs its name kept', async (t) => {
  const dir = project(t, {
    'services/hello.ts': `import { ServiceError } from 'fastify-services'
      class Gone extends ServiceError { readonly statusCode = 410 }
      export class HelloService { get(): string { throw new Gone('Gone.') } }`,
    'main.ts': main("import built from './built.js'", '...built'),
  })
  t.match((await cli('build', join(dir, 'services'), '--module', join(dir, 'built.ts'))).stderr, 'Gone is not exported')
  for (const [flags, expected] of [
    ['--minify', '--keep-names'],
    ['--minify --keep-names', '"code":"Gone"'],
  ]) {
    const { file } = await bundle(t, { ...tools, cwd: dir }, 'main.ts', 'cjs', flags)
    t.match((await run(process.execPath, [file])).stdout, expected)
  }
})

t.test("a package's error, and one beside a service that is not served, keep their names too", async (t) => {
  const importing = "import { ServiceError } from 'fastify-services'\n"
  const dir = project(t, {
    'node_modules/faults/package.json': '{ "name": "faults", "type": "module", "main": "index.js" }',
    'node_modules/faults/index.js': `${importing}export class Busy extends ServiceError { statusCode = 409 }`,
    'node_modules/faults/index.d.ts': `${importing}export class Busy extends ServiceError<number> { readonly statusCode = 409 }`,
    'services/stock.ts': `${importing}export class Gone extends ServiceError<number> { readonly statusCode = 410 }
      export class StockService { count() { return 1 } }`,
    'services/hello.ts': `import { Busy } from 'faults'
      import { Gone } from './stock.js'
      export class HelloController {
        show(id: string): string { throw id === 'get' ? new Busy('Busy.', 1) : new Gone('Gone.', 2) }
      }`,
    'main.ts': `${main("import built from './built.js'", '...built, include: /Hello/')}
      app.inject('/hello/other').then(({ body }) => console.log(body))`,
  })
  symlinkSync(root, join(dir, 'node_modules/fastify-services'))
  await cli('build', join(dir, 'services'), '--module', join(dir, 'built.ts'))
  const { file } = await bundle(t, { ...tools, cwd: dir }, 'main.ts', 'cjs', '--minify')
  const { stdout } = await run(process.execPath, [file])
  for (const expected of [/"code":"Busy".*"data":1/, /"code":"Gone".*"data":2/]) t.match(stdout, expected)
})
