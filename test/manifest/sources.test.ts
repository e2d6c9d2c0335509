import { readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { installed, serveLogged } from '../guards/cases.ts'
import { cli, project, refusal, root, routesOf, run, serve, writeFiles } from '../serve.ts'

const VAULT = `export class VaultService {
  /** @param {string} name */
  find(name) { return { name } }
  wipe() {}
}`

const COMPILED = {
  'a declaration file with a private method': {
    'vault.d.ts': 'export declare class VaultService {\n  find(name: string): { name: string };\n  private wipe;\n}',
  },
  'one with a tag': { 'vault.d.ts': 'export declare class VaultService {\n  /** @roles admin */\n  wipe(): void;\n}' },
  'one with a type': {
    'vault.d.ts':
      "import type { Key } from './key.js';\nexport declare class VaultService {\n  find(name: string): Key;\n}",
  },
  'a source map': { 'vault.js.map': '{}' },
  "a compiler's helpers": { 'vault.js': `var __defProp = Object.defineProperty;\n${VAULT}` },
  'its source in src': { '../../src/services/vault.ts': 'export {}' },
  "its source by the tsconfig's outDir": {
    '../../tsconfig.json': '{ "compilerOptions": { "outDir": "dist" } }',
    '../../app/services/vault.ts': 'export {}',
  },
  'a compiled base class': {
    'vault.js':
      "import { Base } from '../base.js'\nexport class VaultService extends Base {\n/** @returns {number} */\nget() { return 1 } }",
    '../base.js': 'export class Base { wipe() {} }\n//# sourceMappingURL=base.js.map',
  },
}

t.test('compiled output is not read as source, though a JSDoc type is left in it', async (t) => {
  for (const [name, files] of Object.entries(COMPILED)) {
    const dir = writeFiles(join(project(t, {}), 'dist/services'), { 'vault.js': VAULT, ...files })
    t.match(
      await refusal(t, {}, { dir }),
      { code: 'FST_SVC_NO_MANIFEST', message: /compiled code.*fastify-services build/ },
      name,
    )
  }
})

t.test('JavaScript is a source beside the declarations that were made from it', async (t) => {
  const dir = project(t, { 'vault.js': VAULT.replace('wipe()', '/** @private */\nhelp() {}\nwipe()') })
  const flags = [
    '--ignoreConfig',
    '--allowJs',
    '--declaration',
    '--emitDeclarationOnly',
    '--types',
    'node',
    '--skipLibCheck',
  ]
  await run(join(root, 'node_modules/.bin/tsc'), [...flags, 'vault.js'], { cwd: dir })
  t.match(readFileSync(join(dir, 'vault.d.ts'), 'utf8'), 'private help')
  t.same(routesOf(await serve(t, {}, { dir })), ['GET /vault/find/:name', 'POST /vault/wipe'])
})

const OPEN = 'export interface User { id: number; hash: string }'
const CLOSED = 'export interface User { id: number\n/** @hidden */\nhash: string }'
const paths = (target) => JSON.stringify({ compilerOptions: { paths: { user: [target] } } })
const relink = (dir, target, link) => {
  rmSync(join(dir, link), { force: true })
  symlinkSync(target, join(dir, link))
}
const within = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]))

/** What a service imports, the files at first, and the change after which the import leads to a hidden field. */
const CHANGES = {
  'a file takes the place of a folder': ['../user', { 'user/index.ts': OPEN }, { 'user.ts': CLOSED }],
  'a source appears beside a declaration file': ['../user.js', { 'user.d.ts': OPEN }, { 'user.ts': CLOSED }],
  'the nearer of two files is deleted': [
    '../user',
    { 'user.ts': OPEN, 'user/index.ts': CLOSED },
    (dir) => rmSync(join(dir, 'user.ts')),
  ],
  'a nearer package is installed': ['kit', installed('kit', OPEN), within('services', installed('kit', CLOSED))],
  "a package's entry changes": [
    'kit',
    { ...installed('kit', OPEN), 'node_modules/kit/next.d.ts': CLOSED },
    { 'node_modules/kit/package.json': '{ "types": "next.d.ts" }' },
  ],
  "a package's own dependency changes": [
    'kit',
    { ...installed('kit', "export * from 'core'"), ...installed('core', OPEN) },
    within('node_modules/kit', installed('core', CLOSED)),
  ],
  'a link leads elsewhere': [
    'kit',
    (dir) => relink(writeFiles(dir, { 'v1/index.d.ts': OPEN, 'v2/index.d.ts': CLOSED }), '../v1', 'node_modules/kit'),
    (dir) => relink(dir, '../v2', 'node_modules/kit'),
  ],
  'a nearer tsconfig appears': [
    'user',
    { 'tsconfig.json': paths('./a.ts'), 'a.ts': OPEN, 'b.ts': CLOSED },
    { 'services/tsconfig.json': paths('../b.ts') },
  ],
  "a package's tsconfig changes": [
    'user',
    {
      'tsconfig.json': '{ "extends": "base/tsconfig.json" }',
      'node_modules/base/tsconfig.json': paths('../../a.ts'),
      'a.ts': OPEN,
      'b.ts': CLOSED,
    },
    { 'node_modules/base/tsconfig.json': paths('../../b.ts') },
  ],
  'a declaration file takes a package over': [
    'kit',
    { 'tsconfig.json': '{}', ...installed('kit', OPEN) },
    { 'typings/kit.d.ts': `declare module 'kit' { ${CLOSED} }` },
  ],
}

t.test('the cache is not used once an import resolves differently', async (t) => {
  for (const [name, [specifier, before, after]] of Object.entries(CHANGES)) {
    const dir = project(t, {
      'node_modules/.keep': '',
      'services/a.ts': `import type { User } from '${specifier}'\nexport class AService { get(): User { return { id: 1, hash: 'x' } } }`,
    })
    const answers = []
    for (const change of [before, after]) {
      if (typeof change === 'function') change(dir)
      else writeFiles(dir, change)
      answers.push((await (await serve(t, {}, { dir: join(dir, 'services') })).inject('/a/get')).json())
    }
    t.same(answers, [{ id: 1, hash: 'x' }, { id: 1 }], name)
  }
})

t.test('a built manifest keeps the guards and the warnings, and an earlier one is warned of', async (t) => {
  const dir = project(t, {
    'tsconfig.json': '{}',
    'src/a.ts': `${CLOSED}
      /** @public */
      interface Pingable {}
      const guests: { id: number; hash: string }[] = []
      export class AService implements Pingable { get() { return guests[0] ?? ({} as User) } }`,
    'out/a.js': "export class AService { get() { return { id: 1, hash: 'SECRET' } } }",
  })
  await cli('build', join(dir, 'src'), '--out', join(dir, 'out'))
  rmSync(join(dir, 'src'), { recursive: true })
  const options = { dir: join(dir, 'out'), auth: { user: () => ({}) } }
  const { app, warnings } = await serveLogged(t, {}, options)
  t.same((await app.inject('/a/get')).json(), { id: 1 })
  t.match(warnings, [/does not send hash/, /GET \/a\/get needs a user/])
  const path = join(dir, 'out/services.manifest.json')
  writeFileSync(path, readFileSync(path, 'utf8').replace(',"accounted":true', ''))
  t.match((await serveLogged(t, {}, options)).warnings[0], /from an earlier release.*fastify-services build/)
})
