import { cpSync, existsSync, mkdtempSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { root, writeFiles } from '../serve.ts'
import { home, node24, sh, tarball } from './sandbox.ts'

const repository = join(home, 'repository')
for (const file of (await sh(root, 'git ls-files --cached --others --exclude-standard')).split('\n')) {
  if (existsSync(join(root, file))) cpSync(join(root, file), join(repository, file))
}
await sh(
  repository,
  'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm test',
)

const service = (types) => `import { type Page, type Paging, respond } from 'fastify-services'
  import type { Hello } from '${types}'
  export class HelloService {
    createHello(hello: Hello) { return respond(hello) }
    queryHello(paging: Paging): Page<Hello> { return { total: paging.limit, rows: [] } }
  }`
const TYPES = `import { type Static, Type } from '@sinclair/typebox'
  export const Name = Type.String({ minLength: 2 })
  export interface Hello { name: Static<typeof Name>; at: Date }`
const server = (dir, options = '') => `import Fastify from 'fastify'
  import fastifyServices from 'fastify-services'
  const app = Fastify({ pluginTimeout: 60_000 })
  app.register(fastifyServices, { dir: ${dir}, auth: false, ${options} })
  app.listen({ host: '127.0.0.1', port: 0 }).then(async (origin) => {
    const create = (name: string) => fetch(origin + '/hello/create', { method: 'POST', body: new URLSearchParams({ name, at: '2026-03-04' }) })
    console.log((await create('a')).status, await (await create('Ada')).text(), await (await fetch(origin + '/hello/query')).text(), app.services.operations.length)
    await app.close()
  })`
const SERVED = '400 {"name":"Ada","at":"2026-03-04T00:00:00.000Z"} {"total":20,"rows":[]} 2'

function scaffold(dir, { type = 'module', types = '../types.js', compilerOptions = {}, options }) {
  const folder = type === 'module' ? "new URL('./services', import.meta.url)" : "__dirname + '/services'"
  const usual = {
    strict: true,
    skipLibCheck: true,
    module: 'nodenext',
    target: 'es2022',
    types: ['node'],
    rootDir: 'src',
    outDir: 'dist',
  }
  return writeFiles(dir, {
    'package.json': JSON.stringify({ type }),
    'tsconfig.json': JSON.stringify({ compilerOptions: { ...usual, ...compilerOptions } }),
    'src/types.ts': TYPES,
    'src/services/hello.service.ts': service(types),
    'src/server.ts': server(folder, options),
  })
}

for (const [name, source] of Object.entries({
  'npm pack': tarball,
  'a git URL': `git+file://${repository}`,
})) {
  t.test(`installed from ${name}`, async (t) => {
    const dir = writeFiles(mkdtempSync(join(home, 'user-')), { 'package.json': '{}' })
    await sh(dir, `npm install --no-audit --no-fund fastify tsx @types/node@20 @sinclair/typebox@0.34 ${source}`)
    const bin = (command) => join(dir, 'node_modules/.bin', command)
    const production = `${bin('tsc')} && ${bin('fastify-services')} build src/services --out dist/services >/dev/null && rm -r src tsconfig.json && node dist/server.js`
    const serves = async (label, layout, line) =>
      t.equal(await sh(scaffold(mkdtempSync(join(dir, 'app-')), layout), line), SERVED, label)

    await serves('under tsx', {}, `${bin('tsx')} src/server.ts`)
    await serves('compiled, with the sources deleted', {}, production)
    await serves('from a CommonJS host, under tsx', { type: 'commonjs' }, `${bin('tsx')} src/server.ts`)
    await serves('from a CommonJS host, compiled', { type: 'commonjs' }, production)
    await t.rejects(
      sh(scaffold(join(dir, 'docs'), { options: 'docs: true' }), `${bin('tsx')} src/server.ts`),
      /npm install @fastify\/swagger @fastify\/swagger-ui/,
    )
    await t.rejects(
      sh(scaffold(join(dir, 'mcp'), { options: 'mcp: true' }), `${bin('tsx')} src/server.ts`),
      /npm install @modelcontextprotocol\/server/,
    )
    t.match(await sh(join(dir, 'docs'), `${bin('fastify-services')} client src/services`), 'createHello(hello: Hello')

    await serves("under Node 24's type stripping", {}, `${await node24()}/node src/server.ts`)

    await sh(dir, 'npm install --no-audit --no-fund typescript@5')
    t.match(await sh(dir, `${bin('tsc')} --version`), 'Version 5.')
    const compilerOptions = {
      module: 'commonjs',
      moduleResolution: 'node',
      esModuleInterop: true,
      baseUrl: 'src',
      paths: { '@app/*': ['*'] },
    }
    for (const types of ['@app/types', 'types']) {
      await serves(
        `with TypeScript 5, importing ${types}, under tsx`,
        { type: 'commonjs', types, compilerOptions },
        `${bin('tsx')} src/server.ts`,
      )
      await serves(
        `with TypeScript 5, importing ${types}, compiled`,
        { type: 'commonjs', types, compilerOptions },
        production,
      )
    }
    await sh(dir, 'npm uninstall --no-audit --no-fund tsx')
    await serves('built with no tsx', {}, production)
  })
}
