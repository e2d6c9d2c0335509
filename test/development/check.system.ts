import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import t from 'tap'
import { project, root, run, until, untouched, writeFiles } from '../serve.ts'

const BIN = join(root, 'dist/lib/cli/bin.js')
const check = (cwd, ...args) => run(process.execPath, [BIN, 'check', ...args], { cwd })

/** A file, a line, a column, a severity and a numbered code: what the problem matchers for tsc look for. */
const DIAGNOSTIC = /^(\S.*)\((\d+),(\d+)\): (error|warning) TS\d+: (.*)$/
const diagnosticsIn = (text) => text.split('\n').flatMap((line) => DIAGNOSTIC.exec(line)?.slice(1).join(' ') ?? [])

const SOUND = 'export class AService {\n  constructor() { throw new Error("Not made.") }\n  get() { return 1 }\n}'

t.test('each fault is printed as tsc would, from the working folder', async (t) => {
  const dir = project(t, {
    'app/package.json': '{}',
    'app/my services/a.ts':
      'export class AService {\n  /** @role admin */\n  get() { return 1 }\n\n    find(id: symbol) {}\n}',
  })
  const { code, stdout } = await check(dir, 'app/my services')
  t.equal(code, 1)
  t.match(diagnosticsIn(stdout), [
    /^app\/my services\/a.ts 2 3 error FST_SVC_UNKNOWN_TAG AService.get: .*@roles/,
    /^app\/my services\/a.ts 5 5 error FST_SVC_UNSUPPORTED_TYPE AService.find: /,
  ])
  t.match(stdout, /\nFound 2 errors and 0 warnings.\n$/)
  writeFiles(dir, { 'app/my services/a.ts': '\nexport class {{' })
  t.match(diagnosticsIn((await check(dir, 'app/my services')).stdout)[0], 'a.ts 2 1 error FST_SVC_SYNTAX')
})

t.test('a fault in a shared type is printed once, and a broken re-export is named', async (t) => {
  const dir = project(t, {
    'package.json': '{}',
    'services/a.ts':
      "import type { Row, Lost } from '../model.js'\nexport class AService { add(row: Row) {}\nput(row: Row): Row { return row }\nrun(lost: Lost) {} }",
    'model.ts': "export * from './moved.js'\nexport interface Row {\n/** @minlength 1 */\nname: string }",
  })
  const { stdout } = await check(dir, 'services')
  t.match(stdout, /Found 2 errors/)
  t.match(stdout, "lead nowhere: './moved.js' at model.ts:1.")
})

t.test('a warning fails only with --strict, and options are checked too', async (t) => {
  const dir = project(t, {
    'services/a.ts': SOUND.replace('  get', '  /** @use once */\n  get'),
    'options.mjs': 'export default { auth: false, debug: true, generate: { client: "never.ts" } }',
    'wrong.mjs': 'export default { auht: false }',
  })
  const [lenient, strict, wrong, missing] = await Promise.all([
    check(dir, 'services', '--options', 'options.mjs'),
    check(dir, 'services', '--options', 'options.mjs', '--strict'),
    check(dir, 'services', '--options', 'wrong.mjs'),
    check(dir, 'services', '--options', 'missing.mjs'),
  ])
  t.same([lenient.code, strict.code, wrong.code, missing.code], [0, 1, 1, 2])
  t.match(diagnosticsIn(lenient.stdout), [/^services\/a.ts 4 3 warning AService.get: @use once has no effect/])
  t.match(wrong.stdout, /^error TS0: FST_SVC_INVALID_OPTION: auht is not an option/)
})

t.test('--watch answers each edit: of types, of a new file, of a schema and of the options', async (t) => {
  const dir = project(t, {
    'services/a.ts':
      "import type { Row } from '../types/row.js'\nexport class AService { /** Runs. */\n create(row: Row) {} }",
    'types/row.ts': 'export interface Row { a: string }',
    'options.mjs': "import { auth } from './auth.mjs'\nexport default { auth }",
    'auth.mjs': 'export const auth = false',
  })
  const child = spawn(
    ...untouched(process.execPath, [BIN, 'check', 'services', '--watch', '--options', 'options.mjs']),
    { cwd: dir },
  )
  const closed = once(child, 'close')
  t.teardown(() => Promise.all([child.kill(), closed]))
  let output = ''
  child.stdout.on('data', (text) => {
    output += text
  })
  async function expect(files, wanted) {
    output = ''
    writeFiles(dir, files)
    await until(() => wanted.test(output) && output.endsWith('Watching for file changes.\n'), `${wanted}`, 4000)
    t.match(
      output,
      /^\d\d:\d\d:\d\d - (?:File change detected. Starting incremental compilation|Starting compilation in watch mode)\.\.\./,
    )
  }
  await expect({}, /Found 0 errors/)
  await expect({ 'types/row.ts': 'export interface Row {\n/** @minimum x */\na: number }' }, /row.ts\(\d,1\): error/)
  await expect({ 'types/row.ts': 'export interface Row { a: number }' }, /Found 0 errors/)
  await expect({ 'services/new/b.ts': 'export class BService {\n/** @roles a */\nrun() {} }' }, /b.ts.*AUTH_MISSING/)
  await expect({ 'auth.mjs': 'export const auth = {' }, /Can't load the options file/)
  await expect({ 'auth.mjs': 'export const auth = { user() {} }' }, /Found 0 errors/)
})
