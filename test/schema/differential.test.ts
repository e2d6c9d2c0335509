import { isDeepStrictEqual } from 'node:util'
import t from 'tap'
import { post, project, serve, typeCheck } from '../serve.ts'
import { chance, isObject, randomTypes } from './random-types.ts'

// A longer run: SEED=1 TYPES=2000 npm test -- test/schema/differential.test.ts
const seed = Number(process.env.SEED ?? 20261221)
const count = Number(process.env.TYPES ?? 150)

/** An expression of the same type that is no literal, so that the compiler does not look for unknown fields in it. */
const LOOSE = `type Open<V> = { -readonly [K in keyof V]: Open<V[K]> }
declare function loose<const V>(value: V): Open<V>`

/** The compiler's complaint about each assignment, or undefined. */
async function complaintsOf(t, head, assignments) {
  const lines = assignments.map(([index, value], line) => `const v${line}: T${index} = ${value}`)
  const text = await typeCheck(project(t, { 'values.ts': `export {}\n${lines.join('\n')}\n${head}\n${LOOSE}` }), {
    types: [],
  })
  const complaints = assignments.map(() => undefined)
  for (const [complaint, line] of text.matchAll(/values\.ts\((\d+),.*(?:\n +.*)*/g)) {
    if (line - 2 >= lines.length) throw new Error(complaint)
    complaints[line - 2] = `${complaints[line - 2] ?? ''}${complaint}\n`
  }
  return complaints
}

const seen = []

/** Serves an echo of each type that start-up does not refuse. */
async function serveAllowed(t, head, indexes, refused = []) {
  const methods = indexes
    .filter((index) => !refused.includes(index))
    .map((index) => `echo${index}(body: T${index}): T${index} { this.seen.push(body); return body }`)
  try {
    return {
      app: await serve(
        t,
        `${head}\nexport class AService { constructor(private seen: unknown[]) {}\n${methods.join('\n')}\n}`,
        { deps: seen },
      ),
      refused,
    }
  } catch (error) {
    if (!error.problems?.every(({ code, at }) => code === 'FST_SVC_UNSUPPORTED_TYPE' && /\.ts:\d+$/.test(at)))
      throw error
    const more = error.problems.map(({ subject }) => Number(/\d+/.exec(subject)))
    return serveAllowed(t, head, indexes, [...new Set([...refused, ...more])])
  }
}

function lacksOnlyFields(echo, value) {
  if (Array.isArray(value))
    return echo?.length === value.length && value.every((item, at) => lacksOnlyFields(echo[at], item))
  if (!isObject(value) || !isObject(echo)) return echo === value
  return Object.keys(echo).every((name) => name in value && lacksOnlyFields(echo[name], value[name]))
}

t.test('a value is accepted if the compiler finds it assignable, and comes back whole', async (t) => {
  const random = chance(seed, count * 1000)
  const { declarations, types } = randomTypes(random, count)
  const head = [...declarations, ...types.map(({ source }, index) => `type T${index} = { v: ${source} }`)].join('\n')
  const { app, refused } = await serveAllowed(t, head, [...types.keys()])
  t.ok(refused.length < count / 20, `${refused.length} types are refused`)

  const trials = []
  for (const [index, { sample }] of [...types.entries()].filter(([index]) => !refused.includes(index))) {
    const samples = new Set(Array.from({ length: 8 }, () => JSON.stringify({ v: sample() })))
    const spoilt = Array.from({ length: 8 }, () => JSON.stringify({ v: random.spoil(sample()) }))
    for (const text of new Set([...samples, ...spoilt])) {
      const value = JSON.parse(text)
      const response = await post(app, `/a/echo${index}`, value)
      trials.push({
        index,
        value,
        isSpoilt: !samples.has(text),
        status: response.statusCode,
        echo: response.json(),
        given: seen.pop(),
      })
    }
  }
  const complaints = await complaintsOf(
    t,
    head,
    trials.flatMap(({ index, value, given = value }) => [
      [index, JSON.stringify(value)],
      [index, `loose(${JSON.stringify(given)})`],
    ]),
  )
  const disagreements = trials.flatMap(({ index, value, isSpoilt, status, given, echo }, at) => {
    const [ofValue, ofGiven] = complaints.slice(at * 2, at * 2 + 2)
    // Only a defect can add an unknown field.
    const isKept = ofValue || isSpoilt ? !ofGiven && lacksOnlyFields(given, value) : isDeepStrictEqual(given, value)
    const agrees = status === 200 ? isKept && isDeepStrictEqual(echo, given) : status === 400 && ofValue
    return agrees
      ? []
      : [
          `${types[index].source} ${JSON.stringify(value.v)}: ${status} ${JSON.stringify(echo.v ?? echo.message)} ${ofValue ?? ''} ${ofGiven ?? ''}`,
        ]
  })
  t.same(disagreements, [])
  for (const status of [200, 400])
    t.ok(trials.filter((trial) => trial.status === status).length > count * 2, `${status}`)
})
