// Random parameter types, each with its values as a method has them.
import fc from 'fast-check'

const AWKWARD = [
  '',
  ' ',
  ' a ',
  'null',
  'true',
  '7',
  '007',
  '-1.5',
  '1.10',
  'no',
  '0',
  '24.03.2026',
  '1e3',
  '[]',
  '["a"]',
  '[1]',
  '{"a":1}',
  'a,b',
  'x\ny',
  'x\r\ny',
  'é报😀',
  '\ud800',
  '\ufeffa',
  'a.json',
  'a.b',
  '..',
  'a/b',
  '%41',
  'a+b&c=d',
  'all',
  '2026-03-04T10:30:00.000Z',
  'AQ==',
]
const text = fc.oneof(fc.constantFrom(...AWKWARD), fc.string({ minLength: 1, maxLength: 6 }))
const number = fc.oneof(
  fc.integer(),
  fc.constantFrom(0, 7, 1.5, 1e20, 1e21, -1e-7, Number.NaN, Number.POSITIVE_INFINITY),
)
const date = fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true })
const type = (source, values, isScalar = true) => ({ source, values, isScalar })

const SCALARS = [
  type('string', text),
  type('string', text),
  type('Filled', text),
  type('number', number),
  type('boolean', fc.boolean()),
  type('bigint', fc.oneof(fc.bigInt(), fc.constant(7n))),
  type('Date', date),
  type('Uint8Array', fc.uint8Array({ maxLength: 4 })),
  type("('red' | 'null' | '')", fc.constantFrom('red', 'null', '')),
  type("(1 | 2 | '1')", fc.constantFrom(1, 2, '1')),
]
const UNKNOWN = type(
  'unknown',
  fc.oneof(text, number, date, fc.constantFrom(null, true, [], ['a', 1], { a: { b: null } }, { at: new Date(0) })),
  false,
)

/** Where no member of a union takes a value, the refusal may be in any member's words. */
const valid = (each) => (each.source === 'Filled' ? { ...each, values: each.values.filter(Boolean) } : each)

export function randomTypes(seed, count) {
  const numbers = fc.sample(fc.noBias(fc.nat(9999)), { seed, numRuns: count * 300 })
  const pick = (list) => list[numbers.pop() % list.length]
  const either = (a, b) => type(`(${a.source} | ${b.source})`, fc.oneof(a.values, b.values), a.isScalar && b.isScalar)

  function object(depth, tag) {
    const fields = ['first', 'second', 'third']
      .slice(0, pick([1, 2, 3]))
      .map((name) => ({ name, ...any(depth - 1), optional: pick([true, false]) }))
    const own = fields.map(({ name, source, optional }) => `${name}${optional ? '?' : ''}: ${source}`)
    const shape = {
      ...(tag && { kind: fc.constant(tag) }),
      ...Object.fromEntries(fields.map(({ name, values }) => [name, values])),
    }
    const requiredKeys = Object.keys(shape).filter((key) => !fields.find(({ name }) => name === key)?.optional)
    const source = `{ ${[...(tag ? [`kind: '${tag}'`] : []), ...own].join('; ')} }`
    return type(source, fc.record(shape, { requiredKeys, noNullPrototype: true }), false)
  }
  const list = (item) => type(`(${item.source})[]`, fc.array(item.values, { maxLength: 3 }), false)
  const keys = fc.constantFrom('a', 'two words', 'a.b', 'first', 'value')
  const builders = [
    object,
    object,
    object,
    (depth) => list(any(depth - 1)),
    () => either(pick(SCALARS), pick(SCALARS)),
    () => either(pick(SCALARS), list(valid(pick(SCALARS)))),
    (depth) => either(object(depth, 'a'), object(depth, 'b')),
    (depth) => either(any(depth - 1), type('null', fc.constant(null))),
    () => either(pick(SCALARS), type('null', fc.constant(null))),
    () =>
      type(
        'Set<string>',
        fc.uniqueArray(text, { maxLength: 3 }).map((items) => new Set(items)),
        false,
      ),
    (depth) => {
      const item = any(depth - 1)
      const entries = fc.uniqueArray(fc.tuple(keys, item.values), { maxLength: 2, selector: ([key]) => key })
      return pick([true, false])
        ? type(
            `Map<string, ${item.source}>`,
            entries.map((all) => new Map(all)),
            false,
          )
        : type(`Record<string, ${item.source}>`, entries.map(Object.fromEntries), false)
    },
    (depth) => {
      const [a, b] = [any(depth - 1), any(0)]
      return type(`[${a.source}, ${b.source}]`, fc.tuple(a.values, b.values), false)
    },
    () => UNKNOWN,
  ]
  const any = (depth) => (depth <= 0 || pick([true, false, false]) ? pick(SCALARS) : pick(builders)(depth))
  // Each order of the members that text could be taken for.
  const plain = SCALARS.filter(({ source }) => /^(?:string|number|boolean|Date)$/.test(source)).slice(1)
  const pairs = plain.flatMap((a) => plain.filter((b) => b !== a).map((b) => either(a, b)))
  return [...Array.from({ length: count }, () => any(2)), ...pairs].map((each) => ({
    ...each,
    optional: pick([true, false]),
  }))
}

/** A method for each part of a request that can carry the type. Each passes on what it got as `value`. */
export function methodsFor({ source, optional, isScalar }, index) {
  const parameter = `value${optional ? '?' : ''}: ${source}`
  const isList = /^\((?:string|number|boolean|Date)\)\[\]$/.test(source)
  const places = {
    query: [`@route GET query${index}`, parameter],
    body: [`@route POST body${index}`, parameter],
    beside: [`@route GET beside${index}`, `first: string, ${parameter}`],
    form: [`@route POST form${index}`, `file: UploadedFile, ${parameter}`],
    path: isScalar && [`@route GET path${index}/:value${optional ? '?' : ''}`, parameter],
    cookie: isScalar && [`@route GET cookie${index}\n@cookie value`, parameter],
    header: (isScalar || isList) && [`@route GET header${index}\n@header value`, parameter],
    rest: isScalar && [`@route GET rest${index}/*\n@segments`, `...value: (${source})[]`],
  }
  return Object.entries(places).flatMap(([place, given]) => {
    if (!given) return []
    const name = `${place}${index}`
    return { place, name, text: `/** ${given[0]} */\n${name}(${given[1]}): number { return this.seen.push(value) }` }
  })
}

export const serviceWith = (methods) => `import type { UploadedFile } from 'fastify-services'
  /** @minLength 1 */
  type Filled = string
  /** @tool */
  export class GenService {
    constructor(private seen: unknown[]) {}
    /** @route GET path0/all */
    getAll(): number { return this.seen.push('another method') }
    ${methods.map(({ text }) => text).join('\n')}
  }`
