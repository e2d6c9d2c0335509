import { join } from 'node:path'
import { inspect, isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import t from 'tap'
import { rpc } from '../mcp/connect.ts'
import { cli, host, listen, project, serve, typeCheck } from '../serve.ts'
import { methodsFor, randomTypes, serviceWith } from './random-arguments.ts'

const seed = Number(process.env.SEED ?? 24)
const types = randomTypes(seed, Number(process.env.TYPES ?? 50)).map((type, index) => ({
  ...type,
  methods: methodsFor(type, index),
  samples: [...fc.sample(type.values, { seed: seed + index, numRuns: 12 }), ...(type.optional ? [undefined] : [])],
}))
const dir = project(t, {
  'services/a.ts': serviceWith(types.flatMap(({ methods }) => methods)),
  'options.js': 'export default { auth: false, extensions: true }',
})
const generated = await cli(
  'client',
  join(dir, 'services'),
  '--options',
  join(dir, 'options.js'),
  '--out',
  join(dir, 'api.ts'),
)
const seen = []
const options = { dir: join(dir, 'services'), deps: seen, extensions: true, mcp: true }
const app = await serve(t, {}, options, host(t, { forceCloseConnections: true }))
const baseUrl = await listen(app)

const show = (value) => inspect(value, { depth: 9, breakLength: Number.POSITIVE_INFINITY })
/** The one rule among these types: `Filled` is not empty. */
const breaksRule = (errors = []) => errors.length > 0 && errors.every(({ rule }) => rule === 'minLength')

t.test('through the client, the method gets what was given, or nothing is sent', async (t) => {
  t.equal(generated.stderr, '')
  t.equal(await typeCheck(dir), '')
  let requests = 0
  const counting = (...given) => ++requests && fetch(...given)
  const { gen } = (await import(join(dir, 'api.ts'))).createClient({ baseUrl, fetch: counting })
  const wrong = []
  const counts = { arrived: 0, refused: 0 }
  for (const { source, optional, methods, samples } of types) {
    for (const { place, name } of methods) {
      for (const sample of place === 'rest' ? samples.filter((each) => each !== undefined) : samples) {
        const before = { beside: ['other'], form: [new File(['1'], 'a.txt')] }[place] ?? []
        requests = 0
        const error = await gen[name](...before, sample).then(
          () => undefined,
          (thrown) => thrown,
        )
        const got = seen.splice(0)
        const isRight = error
          ? got.length === 0 && (requests === 0 ? error instanceof TypeError : breaksRule(error.errors))
          : isDeepStrictEqual(got, [place === 'rest' ? [sample] : sample])
        counts[error ? 'refused' : 'arrived']++
        if (!isRight)
          wrong.push(`${place} ${optional ? '?' : ''}${source}: ${show(sample)} gave ${error?.message ?? show(got)}`)
      }
    }
  }
  t.same(wrong.slice(0, 25), [], `${wrong.length} are wrong`)
  t.ok(counts.arrived > 1800 && counts.refused < counts.arrived / 5, show(counts))
})

/** A value as a tool's caller writes it. */
function toJson(value) {
  if (typeof value === 'bigint') return String(value)
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64')
  if (value instanceof Date) return value.toISOString()
  if (value instanceof Set || Array.isArray(value)) return [...value].map(toJson)
  if (typeof value !== 'object' || value === null) return value
  return Object.fromEntries(
    (value instanceof Map ? [...value] : Object.entries(value)).map(([key, part]) => [key, toJson(part)]),
  )
}

t.test('through MCP, the method gets what was given, or is not called', async (t) => {
  const wrong = []
  const counts = { arrived: 0, refused: 0 }
  // In JSON the digits of a bigint are base64 too, so the caller has not said which it is.
  const isSayable = ({ source }) => !/Uint8Array \| bigint|bigint \| Uint8Array/.test(source)
  for (const { source, optional, methods, samples } of types.filter(isSayable)) {
    for (const { place, name } of methods.filter(({ place }) => !['form', 'cookie', 'header'].includes(place))) {
      for (const sample of samples.filter((each) => !/NaN|Infinity/.test(show(each)))) {
        if (place === 'rest' && sample === undefined) continue
        const value = toJson(place === 'rest' ? [sample] : sample)
        const given = { value, ...(place === 'beside' && { first: 'other' }) }
        const { result, error } = await rpc(app, 'tools/call', { name: `gen_${name}`, arguments: given })
        const got = seen.splice(0).map(toJson)
        counts[result?.isError ? 'refused' : 'arrived']++
        if (!isDeepStrictEqual(got, result?.isError ? [] : [value]))
          wrong.push(`${place} ${optional ? '?' : ''}${source}: ${show(value)} gave ${error?.message ?? show(got)}`)
      }
    }
  }
  t.same(wrong.slice(0, 25), [], `${wrong.length} are wrong`)
  t.ok(counts.arrived > 1000 && counts.refused < counts.arrived / 5, show(counts))
})
