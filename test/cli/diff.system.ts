import { join } from 'node:path'
import t from 'tap'
import { cli, project, writeFiles } from '../serve.ts'

const body = (fields) => `save(body: {\n${fields}\n}) {}`
const result = (type) => `get(): ${type} { throw 0 }`
const tagged = (tag) => `/** ${tag} */\nrun() {}`
const A = "{ kind: 'a'; x: number }"
const B = "{ kind: 'b'; y: string }"

/** Before, after, and whether that breaks. Undefined: nothing to report. */
const EDITS = {
  'a method is removed': ['a() {}\nb() {}', 'a() {}', true],
  'a method is renamed': ['a() {}', 'b() {}', true],
  'a verb changes': ['run() {}', tagged('@route PUT'), true],
  'a method is renamed and keeps its URL': ['run() {}', '/** @name run */\ngo() {}', false],
  'a method is added': ['a() {}', 'a() {}\nb() {}', false],
  'a path parameter is renamed': ['find(name: string) { return 1 }', 'find(key: string) { return 1 }', undefined],
  'a comment changes': ['run() {}', tagged('Runs.'), undefined],
  'a method is deprecated': ['run() {}', tagged('@deprecated'), false],
  'a required field is added': [body('a: string'), body('a: string; b: string'), true],
  'an optional field is added': [body('a: string'), body('a: string; b?: string'), false],
  'a field with a default is added': [body('a: string'), body('a: string\n/** @default 1 */\nb: number'), false],
  'a field becomes required': [body('a?: string'), body('a: string'), true],
  'a field becomes optional': [body('a: string'), body('a?: string'), false],
  'a field is no longer read': [body('a: string; b?: string'), body('a: string'), true],
  'a first required argument': ['run() {}', 'run(n: number) {}', true],
  'a first optional argument': ['run() {}', 'run(n?: number) {}', false],
  'an input changes its type': [body('a: string'), body('a: number'), true],
  'an input loses a value': [body("a: 'x' | 'y'"), body("a: 'x'"), true],
  'an input gains a value': [body("a: 'x'"), body("a: 'x' | 'y'"), false],
  'an input becomes any string': [body("a: 'x'"), body('a: string'), false],
  'an input loses null': [body('a: string | null'), body('a: string'), true],
  'a minimum rises': [body('/** @minimum 1 */\na: number'), body('/** @minimum 2 */\na: number'), true],
  'a maximum length rises': [body('/** @maxLength 1 */\na: string'), body('/** @maxLength 2 */\na: string'), false],
  'a number must be whole': [body('a: number'), body('/** @integer */\na: number'), true],
  'a pattern is added deep down': [body('a: { b: string }[]'), body('a: {\n/** @pattern ^a */\nb: string }[]'), true],
  'an input gains a variant': [body(`a: ${A}`), body(`a: ${A} | ${B}`), false],
  'an input loses a variant': [body(`a: ${A} | ${B}`), body(`a: ${A}`), true],
  'a file must be smaller': [
    '/** @maxSize 2MB */\nrun(f: UploadedFile) {}',
    '/** @maxSize 1MB */\nrun(f: UploadedFile) {}',
    true,
  ],
  'a required query field is added': ['get(a: string) { return 1 }', 'get(a: string, b: string) { return 1 }', true],
  'an optional query field is added': ['get(a: string) { return 1 }', 'get(a: string, b?: string) { return 1 }', false],
  'a required header is added': ['run() {}', '/** @header key */\nrun(key: string) {}', true],
  'a result loses a field': [result('{ a: 1; b: 1 }'), result('{ a: 1 }'), true],
  'a result loses an optional field': [result('{ a: 1; b?: 1 }'), result('{ a: 1 }'), true],
  'a result gains a field': [result('{ a: 1 }'), result('{ a: 1; b: 1 }'), false],
  "a result's field becomes optional": [result('{ a: 1 }'), result('{ a?: 1 }'), true],
  "a result's field becomes nullable": [result('{ a: Date }[]'), result('{ a: Date | null }[]'), true],
  'a date becomes any text': [result('{ a: Date }'), result('{ a: string }'), true],
  'a result gains a value': [result("{ a: 'x' }"), result("{ a: 'x' | 'y' }"), true],
  'a result loses a value': [result("{ a: 'x' | 'y' }"), result("{ a: 'x' }"), false],
  'a result gains a variant': [result(A), result(`${A} | ${B}`), true],
  'a result loses a variant': [result(`${A} | ${B}`), result(A), false],
  'a result can be missing': [result('{ a: 1 }'), result('{ a: 1 } | undefined'), true],
  'a recursive result is widened': [result('Tree<number>'), result('Tree<number | null>'), true],
  'a recursive result stays': [result('Tree<number>'), result('Tree<number>'), undefined],
  'the status changes': ['run() { return 1 }', '/** @status 202 */\nrun() { return 1 }', true],
  'a route becomes public': ['run() {}', tagged('@public'), true],
  'a route loses its roles': [tagged('@roles a'), 'run() {}', true],
  'another role is let in': [tagged('@roles a'), tagged('@roles a b'), true],
  'a route is closed': [tagged('@public'), 'run() {}', true],
  'roles change places': [tagged('@roles a b'), tagged('@roles b a'), undefined],
}

const source = (side) => `import type { UploadedFile } from 'fastify-services'
  interface Tree<T> { value: T; children: Tree<T>[] }
  ${Object.values(EDITS)
    .map((edit, index) => `export class E${index}Service {\n${edit[side]}\n}`)
    .join('\n')}`

const dir = project(t, { 'before/a.ts': source(0), 'after/a.ts': source(1) })
const baseline = join(dir, 'openapi.json')
await cli('openapi', join(dir, 'before'), '--out', baseline)

t.test('each edit gets the right verdict', async (t) => {
  const { code, stdout } = await cli('diff', join(dir, 'after'), '--against', baseline)
  t.equal(code, 1)
  for (const [index, [name, [, , breaks]]] of Object.entries(EDITS).entries()) {
    const lines = stdout.split('\n').filter((line) => line.includes(` /e${index}/`))
    t.equal(
      lines.length === 0 ? undefined : lines.some((line) => line.startsWith('BREAKS')),
      breaks,
      `${name}: ${lines}`,
    )
  }
  t.match(stdout, 'BREAKS POST /e2/run: was moved to PUT /e2/run')
  t.match(stdout, 'access was loosened from any user to public')
})

t.test('no change and an addition exit with 0', async (t) => {
  t.same(await cli('diff', join(dir, 'before'), '--against', baseline), {
    code: 0,
    stdout: 'No changes.\n',
    stderr: '',
  })
  writeFiles(dir, { 'before/b.ts': 'export class NewService { run() {} }' })
  t.match(await cli('diff', join(dir, 'before'), '--against', baseline), {
    code: 0,
    stdout: 'ok     POST /new/run: was added',
  })
})
