import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { emptyFolder } from '../bundles.ts'
import { cli, root, run, writeFiles } from '../serve.ts'

const contentOf = (dir) =>
  Object.fromEntries(
    readdirSync(dir, { recursive: true })
      .filter((name) => statSync(join(dir, name)).isFile())
      .map((name) => [name, readFileSync(join(dir, name), 'utf8')]),
  )

// The installation checks run what it writes.
t.test('an empty folder becomes a project, and a second run changes nothing', async (t) => {
  const dir = emptyFolder(t)
  const { stdout } = await run(process.execPath, [join(root, 'dist/lib/cli/bin.js'), 'init'], { cwd: dir })
  t.match(stdout, 'First:\n  npm install fastify fastify-services\n  npm install -D tsx @types/node\n')
  t.same(Object.keys(contentOf(dir)).sort(), [
    'AGENTS.md',
    'package.json',
    'src/server.ts',
    'src/services/hello.service.ts',
    'test/hello.test.ts',
    'tsconfig.json',
  ])
  const before = contentOf(dir)
  t.match(before['AGENTS.md'], 'npx fastify-services check src/services')
  t.equal(JSON.parse(before['package.json']).scripts.check, 'fastify-services check src/services')
  const edited = { ...before, 'src/server.ts': `// Mine now.\n${before['src/server.ts']}` }
  writeFiles(dir, edited)
  t.notMatch((await cli('init', dir)).stdout, 'Wrote')
  t.same(contentOf(dir), edited)
})

t.test('an existing project keeps every file, and none of its classes is served', async (t) => {
  const own = {
    'package.json': '\ufeff{ "dependencies": { "fastify": "5" }, "devDependencies": { "vitest": "4" } }',
    'pnpm-lock.yaml': '',
    'AGENTS.md': 'Mine.',
    'src/server.ts': '// Mine.',
    'src/services/payment.service.ts': 'export class PaymentService { refund() {} }',
    'tests/hello.test.ts': '// Mine.',
  }
  const dir = writeFiles(emptyFolder(t), own)
  const { stdout } = await cli('init', dir)
  const { 'src/hello-server.ts': server, 'tests/hello-service.test.ts': test, ...others } = contentOf(dir)
  t.same(others, { ...own, 'src/api/hello.service.ts': others['src/api/hello.service.ts'] })
  t.match([server, test], ["join(__dirname, './api')", "from 'vitest'"])
  for (const line of [`cd ${dir}`, 'pnpm add fastify-services', 'npx tsx watch src/hello-server.ts'])
    t.match(stdout, `  ${line}\n`)
})

t.test('where it has no room, or can not read the project, it writes nothing', async (t) => {
  for (const [own, message] of [
    [{ 'src/server.js': '', 'src/hello-server.ts': '' }, 'are all taken'],
    [{ 'package.json': '{' }, "Can't read"],
    [{ 'package.json': '{ "dependencies": { "fastify": "^4.28.0" } }' }, 'the plugin needs 5'],
    [{ test: '' }, 'is not a folder'],
  ]) {
    const dir = writeFiles(emptyFolder(t), own)
    t.match(await cli('init', dir), { code: 2, stderr: message })
    t.same(contentOf(dir), own)
  }
})

t.test('the test goes under a rootDir that every file must be in', async (t) => {
  const dir = writeFiles(emptyFolder(t), { 'tsconfig.json': '{ "compilerOptions": { "rootDir": "./src" } }' })
  await cli('init', dir)
  t.match(contentOf(dir)['src/hello.test.ts'], "new URL('./services', import.meta.url)")
})
