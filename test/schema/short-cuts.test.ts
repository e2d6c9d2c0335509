// Each short cut against the general way, on the same input.
import { inspect } from 'node:util'
import fc from 'fast-check'
import t from 'tap'
import { sendJson, serve } from '../serve.ts'
import { chance } from './random-types.ts'

// A longer run: SEED=1 TYPES=1000 npm test -- test/schema/short-cuts.test.ts
const seed = Number(process.env.SEED ?? 20261221)
const count = Number(process.env.TYPES ?? 60)

/** A type, its tags, values that it takes, and values that come close. */
const LEAVES = [
  ['string', [], ['', 'x', ' a ', 'a,b', '[1]', '["a"]', 'null', 'é😀', '%'], [1]],
  ['string', ['@minLength 2', '@maxLength 3'], ['ab', '😀😀😀'], ['😀', 'abcd']],
  ['string', ['@trim', '@minLength 1'], [' a ', 'b'], [' ']],
  ['string', ['@pattern ^["\'`\\\\$]{2}$'], ['"\'', '\\`'], ['ab']],
  ['string', ['@format email', '@message Not that.'], ['a@example.com'], ['a@']],
  ['number', [], [0, -1.5, 1e21], ['1', '1,5']],
  ['number', ['@integer', '@minimum 1', '@exclusiveMaximum 10'], [1, 9], [0, 10, 1.5, 2 ** 53]],
  ['number', ['@multipleOf 0.01', '@exclusiveMinimum 0', '@maximum 1'], [0.07, 1], [0, 0.001, 1.01]],
  ['boolean', [], [true, false], ['true', 'on', 0]],
  ['bigint', ['@minimum 0'], ['12345678901234567890', 7], ['-1', '1.0']],
  ['Date', [], ['2026-03-24', '2026-03-24T10:30:00+02:00'], ['2026-02-30', '03/04/2026', 'March 4, 2026']],
  ['Date', ['@minimum 2026-01-01'], ['2026-01-01'], ['2025-12-31']],
  ['Uint8Array', [], ['AQI=', '+/8='], ['*']],
  ["'red' | 'a,b' | '\"); throw 1 //' | ' x'", [], ['red', 'a,b', '"); throw 1 //', ' x'], ['x', ' red']],
  ["1 | 2 | '3' | true", [], [1, 2, '3', true], ['1', 3, false]],
]
const NAMES = ['a', 'b', 'c', 'constructor', 'toString', 'part', 'made', 'given0', '0', '10', 'two words', 'é', 'a-b']
const ODD_NAMES = ['"]; throw 1; //', "it's", '${made}', '`', '\\', '\n', '\u2028', '*/', '{;', 'a.b', 'a[0]', '']
/** The generated code has variables of these names, or every object has such a member. */
const PARAMETERS = 'part made given0 argument0 sent0 params query reading request constructor toString valueOf'.split(
  ' ',
)

const comment = (tags) => (tags.length > 0 ? `/**\n${tags.map((tag) => ` * ${tag}\n`).join('')} */\n` : '')

/** A value that has a validator is always read the general way, and so is all that holds it. */
const aliases = (more) =>
  LEAVES.map(([type, tags], index) => `${comment([...tags, ...more])}type L${index} = ${type}`).join('\n')

function typesFrom({ pick, some }) {
  const rarely = (one, other) => pick([one, other, other, other, other, other, other, other, other, other])
  function leaf() {
    const index = pick([...LEAVES.keys()])
    const [, , valid, near] = LEAVES[index]
    return { source: `L${index}`, usual: valid.at(-1), sample: () => pick(rarely(near, valid)) }
  }
  const nullable = (inner) => ({ source: `(${inner.source} | null)`, sample: () => rarely(null, inner.sample()) })
  const list = (item) => ({
    source: `${item.source}[]`,
    tags: pick([[], [], ['@minItems 1', '@maxItems 2'], ['@uniqueItems']]),
    sample: () => some(0, 3, item.sample),
  })
  function object(depth, names = [...NAMES, ...ODD_NAMES]) {
    const fields = [...new Set(some(1, 4, () => pick(names)))].map((name) => {
      const type = any(depth - 1)
      const isDefaulted = type.usual !== undefined && pick([true, false, false, false])
      const tags = isDefaulted ? [`@default ${JSON.stringify(type.usual)}`] : (type.tags ?? [])
      return { name, type, tags, mark: pick(['', '', '?']), mayLack: isDefaulted }
    })
    const lines = fields.map(
      ({ name, type, tags, mark }) => `${comment(tags)}${JSON.stringify(name)}${mark}: ${type.source}`,
    )
    const isSent = ({ mark, mayLack }) => !(mark || mayLack) || pick([true, false])
    return {
      source: `{\n${lines.join('\n')}\n}`,
      sample: () => Object.fromEntries(fields.filter(isSent).map(({ name, type }) => [name, type.sample()])),
    }
  }
  function any(depth) {
    const kinds = [leaf, leaf, leaf, () => nullable(leaf()), () => list(leaf())]
    const nested = [object, object, () => nullable(object(depth)), () => list(object(depth)), () => list(list(leaf()))]
    return pick(depth > 0 ? [...kinds, ...nested] : kinds)(depth)
  }
  return { any, object, leaf }
}

/** Each method answers with its arguments as they are printed, which shows their types and the order of their fields. */
const service = (methods) => `export class AService {
  constructor(private print: (value: unknown) => string) {}
  ${methods.join('\n')}
}`
const options = {
  deps: (value) => inspect(value, { depth: null }),
  validators: { any: () => undefined },
}
const outcomeOf = ({ statusCode, body }) => `${statusCode} ${body}`

function expectBoth(t, statuses) {
  const share = (status) => statuses.filter((each) => each === status).length / statuses.length
  t.ok(share(200) > 0.2 && share(400) > 0.2, `taken: ${share(200)}, refused: ${share(400)}`)
  t.equal(share(500), 0)
}

for (const unknownFields of ['drop', 'reject']) {
  t.test(`generated readers agree with the general ones, unknownFields: ${unknownFields}`, async (t) => {
    const random = chance(seed + Number(unknownFields === 'reject'), count * 2000)
    const { object } = typesFrom(random)
    const types = Array.from({ length: count }, () => object(3))
    const methods = types.flatMap(({ source }, index) => [
      `/** @route POST t${index} */ post${index}(body: ${source}): string { return this.print(body) }`,
      // A PATCH takes no defaults, and the record keeps the whole from being read quickly.
      `/** @route PATCH t${index} */ patch${index}(body: ${source} & { more?: Record<string, 1> }): string { return this.print(body) }`,
    ])
    const [quick, general] = await Promise.all(
      [[], ['@validate any']].map((tags) =>
        serve(t, `${aliases(tags)}\n${service(methods)}`, { ...options, unknownFields }),
      ),
    )
    const statuses = []
    for (const [index, { source, sample }] of types.entries()) {
      for (let round = 0; round < 16; round++) {
        const payload = JSON.stringify(round % 4 === 3 ? random.spoil(sample()) : sample())
        const request = {
          method: round % 3 === 0 ? 'PATCH' : 'POST',
          url: `/a/t${index}`,
          headers: { 'content-type': 'application/json' },
          payload,
        }
        const [found, wanted] = await Promise.all([quick.inject(request), general.inject(request)])
        statuses.push(found.statusCode)
        if (outcomeOf(found) !== outcomeOf(wanted))
          return t.equal(outcomeOf(found), outcomeOf(wanted), `${payload} as ${source}`)
      }
    }
    expectBoth(t, statuses)
  })

  t.test(`a flat query is bound as its tree would be, unknownFields: ${unknownFields}`, async (t) => {
    const random = chance(seed + Number(unknownFields === 'reject'), count * 2000)
    const { pick, some } = random
    const { any, object } = typesFrom(random)
    const signatures = Array.from({ length: count }, () => {
      const filter = object(pick([1, 1, 1, 2]), [...NAMES, 'filter', 'one', '"; throw 1; //', '${made}', '\\'])
      const [one, other] = [any(0), any(0)]
      const paging = () => pick([{}, { limit: pick([5, 0, '']), offset: 2 }, { sort: pick(['-id', 'x']) }])
      return pick([
        { source: `filter: ${filter.source}`, sample: filter.sample },
        { source: `filter?: ${filter.source}`, sample: () => pick([{}, filter.sample(), filter.sample()]) },
        {
          source: `one: ${one.source}, other?: ${other.source}`,
          sample: () => ({ one: one.sample(), ...pick([{}, { other: other.sample() }]) }),
        },
        {
          source: `other: ${other.source}, filter: ${filter.source}, paging: Paging`,
          sample: () => ({ other: other.sample(), ...filter.sample(), ...paging() }),
        },
      ])
    })
    const methods = signatures.map(
      ({ source }, index) =>
        `/** @route GET t${index} */ get${index}(${source}): string { return this.print([...arguments]) }`,
    )
    const text = `import type { Paging } from 'fastify-services'\n${aliases([])}\n${service(methods)}`
    const app = await serve(t, text, { ...options, unknownFields, limits: { fields: 8 } })
    const spell = (value) => (typeof value === 'object' ? JSON.stringify(value) : String(value))
    const spellings = (value) =>
      Array.isArray(value)
        ? pick([value.map(spell), value.map(spell), [value.map(spell).join()], [spell(value)]])
        : [spell(value)]
    const statuses = []
    for (const [index, { source, sample }] of signatures.entries()) {
      for (let round = 0; round < 16; round++) {
        const pairs = Object.entries(sample()).flatMap(([name, value]) => spellings(value).map((each) => [name, each]))
        const stray = () => [pick([...pairs.map(([name]) => name), 'filter', 'stray']), pick(['', ' ', '1', '{}'])]
        if (round % 4 === 3) pairs.push(...some(1, 2, stray))
        // A name in brackets means the same, and is not flat.
        const [found, wanted] = await Promise.all(
          [pairs, pairs.map(([name, value]) => [`['${name}']`, value])].map((query) =>
            app.inject(`/a/t${index}?${new URLSearchParams(query)}`),
          ),
        )
        statuses.push(found.statusCode)
        if (outcomeOf(found) !== outcomeOf(wanted))
          return t.equal(outcomeOf(found), outcomeOf(wanted), `${JSON.stringify(pairs)} as ${source}`)
      }
    }
    expectBoth(t, statuses)
  })

  t.test(`a route's generated binder agrees with the general one, unknownFields: ${unknownFields}`, async (t) => {
    const random = chance(seed + Number(unknownFields === 'reject'), count * 2000)
    const { pick, some } = random
    const { any, object, leaf } = typesFrom(random)
    const routes = Array.from({ length: count }, (_, index) => {
      const verb = pick(['GET', 'POST', 'PATCH'])
      const places = ['path', 'header', 'cookie', 'query', ...(verb === 'GET' ? [] : ['field', 'field'])]
      const parameters = [...new Set(some(1, 4, () => pick(PARAMETERS)))].map((name) => {
        const place = pick(places)
        const type = place === 'field' ? pick([any(0), object(1)]) : place === 'query' ? any(0) : leaf()
        return { name, place, type, mark: place === 'path' ? '' : pick(['', ' | undefined']) }
      })
      const inPath = parameters.filter(({ place }) => place === 'path').map(({ name }) => `/:${name}`)
      const placed = parameters.filter(({ place }) => place !== 'path' && place !== 'field')
      const tags = [
        `@route ${verb} /t${index}${inPath.join('')}`,
        ...placed.map(({ name, place }) => `@${place} ${name}`),
      ]
      const signature = parameters.map(({ name, type, mark }) => `${name}: ${type.source}${mark}`)
      const code = `${JSON.stringify(pick(ODD_NAMES) + index)}(${signature}): string { return this.print([...arguments]) }`
      return { verb, parameters, tags, code }
    })
    // A method that has a validator is always bound the general way.
    const [quick, general] = await Promise.all(
      [[], ['@validate any']].map((more) => {
        const methods = routes.map(({ tags, code }) => comment([...tags, ...more]) + code)
        return serve(t, `${aliases([])}\n${service(methods)}`, { ...options, unknownFields })
      }),
    )
    const statuses = []
    for (const [index, { verb, parameters, code }] of routes.entries()) {
      for (let round = 0; round < 16; round++) {
        const sent = parameters.filter(({ place }) => place === 'path' || pick([...Array(12).fill(true), false]))
        const at = (wanted) =>
          sent.filter(({ place }) => place === wanted).map(({ name, type }) => [name, type.sample()])
        const escaped = (wanted) => at(wanted).map(([name, value]) => [name, encodeURIComponent(value)])
        const fields = at('field')
        const isWhole = fields.length === 1 && pick([true, false])
        const query = new URLSearchParams([...at('query'), ...(round === 0 ? [['stray', 1]] : [])])
        const cookie = escaped('cookie').map((pair) => pair.join('='))
        const request = {
          method: verb,
          url: `/t${index}${escaped('path')
            .map(([, text]) => `/${text}`)
            .join('')}?${query}`,
          headers: {
            ...Object.fromEntries(escaped('header')),
            cookie: cookie.join('; '),
            'content-type': 'application/json',
          },
          payload: fields.length > 0 ? JSON.stringify(isWhole ? fields[0][1] : Object.fromEntries(fields)) : undefined,
        }
        const [found, wanted] = await Promise.all([quick.inject(request), general.inject(request)])
        statuses.push(found.statusCode)
        if (outcomeOf(found) !== outcomeOf(wanted))
          return t.equal(outcomeOf(found), outcomeOf(wanted), `${JSON.stringify(request)} to ${code}`)
      }
    }
    expectBoth(t, statuses)
  })
}

t.test('a query is refused exactly if a part of it has escapes and does not decode', async (t) => {
  const { pick, some } = chance(seed, 5000)
  const app = await serve(t, 'export class AService { get(a?: string): string { return a ?? "" } }')
  const [{ url }] = app.services.operations
  const decodes = (text) => {
    try {
      return decodeURIComponent(text) !== undefined
    } catch {
      return false
    }
  }
  const statuses = []
  for (let round = 0; round < 300; round++) {
    const text = some(1, 3, () => pick(['%20', '%7F', '%7f', '%80', '%C3%A9', '%C3', '%', '%2', 'x', '%25'])).join('')
    const { statusCode } = await app.inject(`${url}?a=${text}`)
    statuses.push(statusCode)
    const wanted = !/%[\da-f]{2}/i.test(text) || decodes(text) ? 200 : 400
    if (statusCode !== wanted) return t.equal(statusCode, wanted, text)
  }
  expectBoth(t, statuses)
})

t.test('JSON is refused exactly if it is too deep, or could poison a prototype', async (t) => {
  const { pick, some } = chance(seed, 20_000)
  const app = await serve(t, 'export class AService { take(body: { a?: unknown }): number { return 1 } }', {
    limits: { depth: 4 },
  })
  const KEYS = ['"a"', '"b"', '"[{"', '"a"', '"b"', '"c"', '"d"', '"_"', '"constructor"']
  const POISONS = ['"__proto__":{}', '"\\u005f_pro\\u0074o__":1', '"c\\u006Fnstructor":{"prototype":1}']
  const json = (depth) => {
    const parts = some(0, 3, () =>
      depth > 0 && pick([true, true, false]) ? json(depth - 1) : pick(['1', '"]}"', 'null']),
    )
    return pick([`[${parts}]`, `{${parts.map((part) => `${pick(KEYS)}:${part}`)}}`])
  }
  const depthOf = (value) =>
    typeof value === 'object' && value ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0
  const statuses = []
  for (let round = 0; round < 300; round++) {
    const poison = round % 10 === 0 ? `,"b":[{${pick(POISONS)}}]` : ''
    const text = `{"a":${json(4)}${poison}}`
    const { statusCode } = await sendJson(app, '/a/take', text)
    statuses.push(statusCode)
    const wanted = poison || depthOf(JSON.parse(text)) > 4 ? 400 : 200
    if (statusCode !== wanted) return t.equal(statusCode, wanted, text)
  }
  expectBoth(t, statuses)
})

t.test('a number is written as JSON.stringify writes it', async (t) => {
  const app = await serve(t, 'export class AService { echo(body: { n: number }[]): { n: number }[] { return body } }')
  const edges = [0.01, 0.005, 0.1 + 0.2, 1.005, 4.35, -4.35, 1e-7, 9_999_999.99, 10_000_000.01, 21_474_836.48, 1e21]
  const wholes = fc.sample(fc.noBias(fc.nat(1_100_000_000)), { seed, numRuns: 3000 })
  const numbers = wholes.flatMap((whole) => [whole / 100, whole * 0.01, (whole % 10_000) / 100, whole / 1000])
  const text = JSON.stringify([...edges, ...numbers].map((n) => ({ n })))
  t.same((await sendJson(app, '/a/echo', text)).body.split(','), text.split(','))
})
