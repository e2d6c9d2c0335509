import { join } from 'node:path'
import t from 'tap'
import { cli, project, writeFiles } from '../serve.ts'

const error = (
  name,
  data,
  status = 409,
) => `{ class ${name} extends ServiceError${data && `<${data}>`} { readonly statusCode = ${status} }
  throw new ${name}('', null as never) }`

/** Before, after, and what is reported. */
const EDITS = {
  added: ['{}', error('A', ''), 'ok the error A was added'],
  removed: [error('A', ''), '{}', 'ok the error A is no longer thrown'],
  renamed: [error('A', ''), error('B', ''), 'BREAKS the error A has given way to B;ok the error B was added'],
  moved: [error('A', ''), error('A', '', 422), 'BREAKS the error A had 409, and now has 422'],
  grown: [
    error('A', '{ a: 1 }'),
    error('A', '{ a: 1; b: 1 }'),
    'ok the error A.data.b was absent, and is now required',
  ],
  shrunk: [
    error('A', '{ a: 1; b: 1 }'),
    error('A', '{ a: 1 }'),
    'BREAKS the error A.data.b was required, and is now absent',
  ],
  emptied: [error('A', 'number'), error('A', ''), 'BREAKS the error A.data was required, and is now absent'],
  retyped: [error('A', 'number'), error('A', 'string'), 'BREAKS the error A.data was number, and is now string'],
  absent: ['{}', error('A', '', 404), 'ok the error A was added'],
}

const sourceOf = (side) => `import { ServiceError } from 'fastify-services'
  export class AService { ${Object.entries(EDITS)
    .map(([name, edit]) => `${name}(): void ${edit[side]}`)
    .join('\n')} }`

const dir = project(t, {
  'before/a.ts': sourceOf(0),
  'after/a.ts': sourceOf(1),
  'problem.mjs': "export default { errorFormat: 'problem' }",
  'house.mjs':
    "export default { errorFormat: { schema: { type: 'object', properties: { why: { type: 'string' } } }, body: () => ({}) } }",
})
const optionsOf = (style) => (style ? ['--options', join(dir, `${style}.mjs`)] : [])

async function diff(folder, was, is) {
  writeFiles(dir, { 'old.json': (await cli('openapi', join(dir, 'before'), ...optionsOf(was))).stdout })
  return cli('diff', join(dir, folder), '--against', join(dir, 'old.json'), ...optionsOf(is))
}

for (const style of ['', 'house'])
  t.test(`each change to an error is told ${style}`, async (t) => {
    const lines = [...(await diff('after', style, style)).stdout.matchAll(/^(\w+) +POST \/a\/(\w+): (.*)/gm)]
    for (const [name, [, , expected]] of Object.entries(EDITS))
      t.equal(
        lines.flatMap(([, verdict, action, text]) => (action === name ? `${verdict} ${text}` : [])).join(';'),
        expected,
        name,
      )
  })

t.test('another errorFormat breaks', async (t) => {
  t.match(await diff('before', '', 'problem'), { code: 1, stdout: 'an error is no longer application/json' })
  t.match(await diff('before', '', 'house'), { code: 1, stdout: 'an error.message was required, and is now absent' })
  t.match(await diff('before', 'problem', 'problem'), { code: 0, stdout: 'No changes.' })
})
