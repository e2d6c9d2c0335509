import { cpSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { serveLogged } from '../guards/cases.ts'
import { cli, faults, post, project, refusal, serve, writeFiles } from '../serve.ts'

const TSCONFIG = JSON.stringify({ compilerOptions: { strict: true, module: 'nodenext' } })

function link(dir, from, to) {
  mkdirSync(dirname(join(dir, from)), { recursive: true })
  symlinkSync(join(dir, to), join(dir, from))
}

t.test('what any file of the tsconfig declares for the others is read, and so is a later one', async (t) => {
  const dir = project(t, {
    'tsconfig.json': TSCONFIG,
    'model.ts': 'export interface Row { id: number }',
    'setup/augment.ts': "export {}\ndeclare module '../model.js' { interface Row { tenant: string } }",
    'setup/globals.ts': 'export {}\ndeclare global { interface Stamp { by: string } }',
    'setup/script.ts': 'interface Stamp { at: number }',
    'server.ts': "import 'kit'\nconst text = 'declare module \"x\" {}'",
    'node_modules/kit/package.json': '{ "name": "kit", "types": "index.d.ts" }',
    'node_modules/kit/index.d.ts': 'export {}\ndeclare global { interface Stamp { kit: boolean } }',
    'services/a.ts': `import type { Row } from '../model.js'
      const all = { id: 1, tenant: 't', by: 'b', at: 2, kit: true, later: 3, other: 4 }
      export class AService { get(): Row & Stamp { return all } }`,
  })
  const fields = async () =>
    Object.keys((await (await serve(t, {}, { dir: join(dir, 'services') })).inject('/a/get')).json()).sort()
  t.same(await fields(), ['at', 'by', 'id', 'kit', 'tenant'])
  writeFiles(dir, { 'server.ts': "import 'kit'\ndeclare global { interface Stamp { later: number } }" })
  t.same(await fields(), ['at', 'by', 'id', 'kit', 'later', 'tenant'])
})

const WORKSPACE = {
  'packages/rules/package.json':
    '{ "name": "@acme/rules", "type": "module", "exports": { "types": "./src/index.ts", "import": "./dist/index.js" } }',
  'packages/rules/src/index.ts':
    "import { z } from 'zod'\nexport const Code = z.object({ code: z.string().length(3) })",
  'packages/rules/dist/index.js':
    "import { z } from 'zod'\nexport const Code = z.object({ code: z.string().length(3) })",
  'packages/shared/package.json':
    '{ "name": "@acme/shared", "type": "module", "exports": { "types": "./dist/index.d.ts", "import": "./dist/index.js" } }',
  'packages/shared/dist/index.js': '',
  'packages/shared/dist/index.d.ts': `import type { z } from 'zod'
    import type { Code } from '@acme/rules'
    import type { Note } from './note.js'
    export type NewNote = z.infer<typeof Note>
    export type NewCode = z.infer<typeof Code>`,
  'packages/shared/dist/note.d.ts':
    "import type { z } from 'zod'\nexport declare const Note: z.ZodObject<{ text: z.ZodString }>",
  'packages/shared/dist/note.js': "import { z } from 'zod'\nexport const Note = z.object({ text: z.string().min(2) })",
  'apps/api/package.json': '{ "name": "api", "type": "module" }',
  'apps/api/src/a.ts': `import type { NewCode, NewNote } from '@acme/shared'
    export class AService { note(note: NewNote) { return 1 } code(code: NewCode) { return 1 } }`,
  'apps/api/dist/a.js': 'export class AService { note() { return 1 } code() { return 1 } }',
}

t.test("a workspace package's schemas are found again where a deployment has put them", async (t) => {
  const dir = project(t, WORKSPACE)
  link(dir, 'apps/api/node_modules/@acme/shared', 'packages/shared')
  link(dir, 'packages/shared/node_modules/@acme/rules', 'packages/rules')
  t.equal((await cli('build', join(dir, 'apps/api/src'), '--out', join(dir, 'apps/api/dist'))).code, 0)

  // As `pnpm deploy` lays them out, with only what each package publishes.
  const store = 'out/node_modules/.pnpm'
  cpSync(join(dir, 'apps/api/dist'), join(dir, 'out/dist'), { recursive: true })
  for (const name of ['shared', 'rules']) {
    const home = join(dir, store, name, 'node_modules/@acme', name)
    mkdirSync(dirname(home), { recursive: true })
    renameSync(join(dir, 'packages', name), home)
    for (const folder of ['src', 'node_modules']) rmSync(join(home, folder), { recursive: true, force: true })
  }
  link(dir, 'out/node_modules/@acme/shared', `${store}/shared/node_modules/@acme/shared`)
  link(dir, `${store}/shared/node_modules/@acme/rules`, `${store}/rules/node_modules/@acme/rules`)
  rmSync(join(dir, 'apps'), { recursive: true })

  const { app, warnings } = await serveLogged(t, {}, { dir: join(dir, 'out/dist') })
  t.same(warnings, [])
  t.same(faults(await post(app, '/a/note', { text: 'a' })), ['text:minLength'])
  t.same(faults(await post(app, '/a/code', { code: 'a' })), ['code:minLength'])
})

t.test('a workspace package that was built without its comments is warned of', async (t) => {
  const source = 'export interface User { name: string\n/** @hidden */\nhash: string }'
  const bare = 'export interface User { name: string; hash: string }'
  const warningsFor = async (files) => {
    const dir = project(t, {
      'shared/package.json': '{ "name": "shared", "types": "dist/index.d.ts" }',
      'api/package.json': '{ "name": "api", "type": "module" }',
      'api/a.ts': "import type { User } from 'shared'\nexport class AService { get(): User { return null! } }",
      ...files,
    })
    link(dir, 'api/node_modules/shared', 'shared')
    return (await serveLogged(t, {}, { dir: join(dir, 'api') })).warnings
  }
  const warned = [/^The package shared was built without its comments/]
  t.match(await warningsFor({ 'shared/src/index.ts': source, 'shared/dist/index.d.ts': bare }), warned)
  const decorated = 'export class User { name = ""\n@Exclude() hash = "" }'
  t.match(await warningsFor({ 'shared/src/index.ts': decorated, 'shared/dist/index.d.ts': bare }), [
    /^shared\/src\/index.ts has a decorator that hides a field/,
  ])
  const config = '{ "compilerOptions": { "removeComments": true } }'
  t.match(await warningsFor({ 'shared/tsconfig.build.json': config, 'shared/dist/index.d.ts': bare }), warned)
  t.same(await warningsFor({ 'shared/src/index.ts': source, 'shared/dist/index.d.ts': source }), [])
  t.same(await warningsFor({ 'shared/src/index.ts': bare, 'shared/dist/index.d.ts': bare }), [])
})

t.test('compiled code is told by its syntax, however its lines are laid out', async (t) => {
  const code = 'export class AService {\n/** @returns {number} */\nget() { return 1 }\nload() { return 2 } }'
  for (const member of ['private load;', 'protected load(): number;', '/** @roles admin */ load(): number;']) {
    const files = { 'a.js': code, 'a.d.ts': `export declare class AService { get(): number; ${member} }` }
    t.match(await refusal(t, files), { code: 'FST_SVC_NO_MANIFEST', message: 'lacks what its declaration file says' })
  }
  const prose = `${code}\nexport const help = \`__decorate\n//# sourceMappingURL=a\``
  const declared = 'export declare class AService {\n/**\n private notes */\nget(): number; load(): number }'
  t.equal((await (await serve(t, { 'a.js': prose, 'a.d.ts': declared })).inject('/a/get')).body, '1')
})
