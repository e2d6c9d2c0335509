import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import t from 'tap'
import { logged, post, project, serve } from '../serve.ts'
import { chance } from './random-types.ts'

const seed = Number(process.env.SEED ?? 20261221)
const count = Number(process.env.TYPES ?? 60)

/** Random schemas, in what Zod 3 and 4 share. `sample` aims at a valid value. */
function randomSchemas({ pick, some }) {
  const leaf = (source, ...values) => ({ source, sample: () => pick(values) })
  const LEAVES = [
    leaf('z.string().min(2).max(3)', 'ab', 'abc', '😀', '😀😀'),
    leaf('z.string().trim().min(1).toLowerCase()', ' A ', ' '),
    leaf('z.string().email()', 'a@example.com', 'a@b'),
    leaf('z.string().regex(/^red/i)', 'RED', 'green'),
    leaf('z.string().transform((text) => text.length)', 'abc'),
    leaf('z.number().int().positive()', 1, 2, 2 ** 53),
    leaf('z.number().multipleOf(0.5).refine((n) => n !== 1)', 2.5, 0, 1),
    leaf('z.coerce.number().max(2)', 1, '2', '3', null),
    leaf('z.coerce.string()', 1, 'x'),
    leaf('z.number().catch(7)', 1, 'x'),
    leaf("z.preprocess((value) => value === 'x', z.boolean())", 'x', true),
    leaf('z.boolean()', true, false),
    leaf("z.enum(['red', 'x'])", 'red', 'x'),
    leaf('z.literal(1)', 1),
    leaf('z.null()', null),
    leaf('z.unknown()', { a: [1] }),
  ]
  const around = (inner, write, sample = inner.sample) => ({ source: write(inner.source), sample })
  function object(depth, tag) {
    const fields = [...new Set(some(1, 3, () => pick(['a', 'b', 'c'])))].map((name) => {
      const schema = any(depth - 1)
      // A default must be of the output type.
      const keepsType = !/coerce|catch|preprocess|transform|default/.test(schema.source)
      const fallback = keepsType ? `.default(${JSON.stringify(schema.sample())} as any)` : ''
      return { name, schema, suffix: pick(['', '', '.optional()', fallback]) }
    })
    const own = fields.map(({ name, schema, suffix }) => `${name}: ${schema.source}${suffix}`)
    const mode = pick([
      '',
      '',
      '.strict()',
      '.passthrough()',
      '.partial()',
      '.refine((value) => Object.keys(value).length !== 2)',
    ])
    const given = () => fields.filter(({ suffix }) => !suffix || pick([true, false]))
    return {
      source: `z.object({ ${[...(tag ? [`k: z.literal('${tag}')`] : []), ...own]} })${tag ? '' : mode}`,
      sample: () => ({
        ...(tag && { k: tag }),
        ...Object.fromEntries(given().map(({ name, schema }) => [name, schema.sample()])),
      }),
    }
  }
  const either = (members, write) => ({
    source: write(members.map(({ source }) => source)),
    sample: () => pick(members).sample(),
  })
  const wrappers = [
    (item) =>
      around(
        item,
        (S) => `z.array(${S}).max(2)`,
        () => some(0, 3, item.sample),
      ),
    (item) =>
      around(
        item,
        (S) => `z.tuple([z.string(), ${S}])`,
        () => ['x', item.sample()],
      ),
    (item) =>
      around(
        item,
        (S) => `z.record(z.string().max(1), ${S})`,
        () => ({ [pick(['a', 'b', 'ab'])]: item.sample() }),
      ),
    (item) =>
      around(
        item,
        (S) => `${S}.nullable()`,
        () => pick([null, item.sample()]),
      ),
  ]
  const builders = [
    object,
    object,
    (depth) => pick(wrappers)(any(depth - 1)),
    (depth) => either([any(depth - 1), any(depth - 1)], (members) => `z.union([${members}])`),
    (depth) => either([object(depth, 'x'), object(depth, 'y')], (members) => `z.discriminatedUnion('k', [${members}])`),
  ]
  const any = (depth) => (depth <= 0 || pick([true, false, false]) ? pick(LEAVES) : pick(builders)(depth))
  return Array.from({ length: count }, () => any(pick([1, 2, 3])))
}

for (const [offset, library] of ['zod', 'zod3'].entries()) {
  t.test(`a route accepts what safeParse of ${library} accepts, and the method gets its data`, async (t) => {
    const random = chance(seed + offset, count * 1000)
    const schemas = randomSchemas(random)
    const dir = project(
      t,
      `import { z } from '${library}'
      ${schemas.map(({ source }, index) => `export const S${index} = ${source}`).join('\n')}
      export class AService { constructor(private seen: unknown[]) {}
      ${schemas.map((_, index) => `save${index}(body: { v: z.infer<typeof S${index}> }) { this.seen.push(body.v) }`).join('\n')} }`,
    )
    const seen = []
    const { app, lines } = logged(t)
    await serve(t, {}, { dir, deps: seen, transforms: true }, app)
    const exports = await import(join(dir, 'service.ts'))
    const disagreements = []
    const statuses = []
    for (const [index, { source, sample }] of schemas.entries()) {
      for (const text of new Set(
        Array.from({ length: 20 }, (_, n) => JSON.stringify(n % 2 ? random.spoil(sample()) : sample())),
      )) {
        const { success, data } = exports[`S${index}`].safeParse(JSON.parse(text))
        const { statusCode, body } = await post(app, `/a/save${index}`, { v: JSON.parse(text) })
        const given = seen.pop()
        statuses.push(statusCode)
        if (statusCode !== (success ? 204 : 400) || !isDeepStrictEqual(given, data))
          disagreements.push(
            `${source} ${text}: ${statusCode} ${body}${JSON.stringify(given)}, not ${JSON.stringify(data)}`,
          )
      }
    }
    t.same(disagreements, [])
    t.same(lines, [])
    for (const status of [204, 400]) t.ok(statuses.filter((each) => each === status).length > count * 2, `${status}`)
  })
}
