import t from 'tap'
import { post, refusal, serve } from '../serve.ts'

const auth = { user: ({ headers }) => headers.role && { roles: [headers.role] } }

const MISTAKES = {
  '@role': '/** @role admin */\nrun() {}',
  '@Roles': '/** @Roles admin */\nrun() {}',
  '@rolse': '/** @rolse admin */\nrun() {}',
  '@pubilc': '/** @pubilc */\nrun() {}',
  '@Public': '/** @Public */\nrun() {}',
  'a space after the @': '/** @ roles admin */\nrun() {}',
  'a colon': '/** @roles:admin */\nrun() {}',
  'a decorator in a comment': "/** @roles('admin') */\nrun() {}",
  'quoted roles': "/** @roles 'admin' */\nrun() {}",
  'no role': '/** @roles */\nrun() {}',
  'prose after the roles': '/**\n * @roles admin\n * Only for a user in charge\n */\nrun() {}',
  'two @roles': '/**\n * @roles a\n * @roles b\n */\nrun() {}',
  'a line comment': '// @roles admin\nrun() {}',
  'a block comment': '/* @roles admin */\nrun() {}',
  '@public in a line comment': '// @public\nrun() {}',
  'after the code before it': 'other() {} /** @roles admin */\nrun() {}',
  'inside the body': 'run() {\n/** @roles admin */\nreturn 1 }',
  'after the last method': 'run() {}\n/** @roles admin */\n',
  'on a field': '/** @roles admin */\nname = 1\nrun() {}',
  'on the constructor': '/** @roles admin */\nconstructor() {}\nrun() {}',
  'on a private method': '/** @roles admin */\nprivate other() {}\nrun() {}',
  'on a parameter': 'run(/** @roles admin */ n: number) {}',
  'on a field of the body': 'run(body: {\n/** @roles admin */\nn: number }) {}',
  '@public in prose': '/** Not for @public use. */\nrun() {}',
  '@public at the end of prose': '/** This is not @public */\nrun() {}',
  '@public with text': '/** @public false */\nrun() {}',
  '@public beside @roles': '/**\n * @public\n * @roles admin\n */\nrun() {}',
  '@minlength': 'run(body: {\n/** @minlength 1 */\nname: string }) {}',
  'a class tag on a method': '/** @path /x */\nrun() {}',
}

t.test('each way of mistyping or misplacing a tag stops start-up', async (t) => {
  const cases = Object.entries(MISTAKES).map(([name, members], index) => [
    name,
    `export class A${index}Service {\n${members}\n}`,
  ])
  const classCases = Object.entries({
    'on a class: @role': '/** @role admin */',
    'on a class: a line comment': '// @roles admin',
    'on a class: both': '/**\n * @roles a\n * @public\n */',
  })
  for (const [name, comment] of classCases)
    cases.push([name, `${comment}\nexport class A${cases.length}Service { run() {} }`])
  const { problems } = await refusal(t, Object.fromEntries(cases.map(([, source], index) => [`${index}.ts`, source])), {
    auth,
  })
  for (const [index, [name]] of cases.entries()) {
    t.match(
      problems.find(({ subject }) => subject.startsWith(`A${index}Service`)),
      { code: /_TAG$/, at: new RegExp(`/${index}.ts:\\d+$`) },
      name,
    )
  }
  t.match(problems[0].message, 'Unknown tag @role. Did you mean @roles?')
})

t.test('access tags that the compiler would drop, and inherited ones, are honoured', async (t) => {
  const app = await serve(
    t,
    `class Base {
      /** @roles admin */
      kept() {}
      /** @roles admin */
      replaced() {}
    }
    interface Contract {
      /** @roles admin */
      promised(): void
    }
    export class AService extends Base implements Contract { /** @roles admin */ sameLine() {}
      /** Overrides. */
      override kept() {}
      /** @roles clerk */
      override replaced() {}
      promised() {}
      /** @roles admin */
      /** A second comment. */
      stacked() {}
      /** @roles admin */
      arrow = () => {}
    }
    /** @roles admin */
    abstract class Guarded {}
    export class BService extends Guarded { run() {} }`,
    { auth },
  )
  const asClerk = async (url) => (await post(app, url, undefined, { role: 'clerk' })).statusCode
  for (const url of ['/a/same-line', '/a/kept', '/a/promised', '/a/stacked', '/a/arrow', '/b/run'])
    t.equal(await asClerk(url), 403, url)
  t.equal(await asClerk('/a/replaced'), 204)
})
