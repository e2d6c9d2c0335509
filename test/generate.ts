import fc from 'fast-check'

/**
 * Generates types with their values. Each has `source` (TypeScript), `wire` (valid JSON values), `wrong` (a JSON value
 * of another type) and `dirty` (adds what must never be sent to a value in the method).
 */
export const SECRET = 'S3CRET'

const AWKWARD = [
  ' a ',
  '007',
  'true',
  '=1+1',
  "'=",
  '-5',
  '</script><b>',
  'a,b;"c"',
  'x\ny',
  'é€报😀',
  '&=+%20',
  '[1]',
  '{"a":1}',
  '_x0041_',
  'null',
]
const text = (canBeEmpty) =>
  fc
    .oneof(fc.string({ minLength: canBeEmpty ? 0 : 1, maxLength: 8 }), fc.constantFrom(...AWKWARD))
    .filter((value) => canBeEmpty || value.trim() !== '')
const keep = (value) => value
const scalar = (source, wire, wrong) => ({ source, wire, wrong, dirty: keep, isScalar: true })

function scalars(exact) {
  return [
    scalar('string', text(exact), 1),
    scalar(
      'number',
      fc.oneof(
        fc.integer(),
        fc.double({ min: -1e15, max: 1e15, noNaN: true }).map((n) => n + 0),
      ),
      '1',
    ),
    scalar('Whole', fc.maxSafeInteger(), 1.5),
    scalar('boolean', fc.boolean(), 'true'),
    scalar('bigint', fc.bigInt().map(String), 'x'),
    scalar(
      'Date',
      fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true }).map((date) => date.toISOString()),
      0,
    ),
    scalar(
      'Uint8Array',
      fc.uint8Array({ minLength: 1, maxLength: 6 }).map((bytes) => Buffer.from(bytes).toString('base64')),
      '*',
    ),
    scalar("('red' | 'green')", fc.constantFrom('red', 'green'), 'blue'),
    scalar('(1 | 2)', fc.constantFrom(1, 2), 3),
  ]
}

/** Without `exact`, values leave out what only JSON can tell apart: null from absent, and empty from absent. */
export function generateTypes(seed, count, exact) {
  const numbers = fc.sample(fc.noBias(fc.nat(9999)), { seed, numRuns: count * 400 })
  const pick = (list) => list[numbers.pop() % list.length]
  const minLength = exact ? 0 : 1
  const keys = fc.constantFrom('a', 'key', 'two words', 'é', 'toString')

  function object(depth, tag) {
    const fields = ['first', 'second', 'thirdOne']
      .slice(0, pick([1, 2, 3]))
      .map((name, index) => ({ name, type: any(depth - 1), optional: index > 0 && pick([true, false]) }))
    const own = fields.map(({ name, type, optional }) => `${name}${optional ? '?' : ''}: ${type.source}`)
    const shape = {
      ...(tag && { kind: fc.constant(tag) }),
      ...Object.fromEntries(fields.map(({ name, type }) => [name, type.wire])),
    }
    const requiredKeys = Object.keys(shape).filter((key) => !fields.find(({ name }) => name === key)?.optional)
    return {
      source: `{\n${[...(tag ? [`kind: '${tag}'`] : []), ...own, '/** @hidden */\nhash?: string', '/** @writeOnly */\npassword?: string'].join('\n')}\n}`,
      wire: fc.record(shape, { requiredKeys, noNullPrototype: true }),
      wrong: { ...(tag && { kind: tag }), first: fields[0].type.wrong },
      dirty(value) {
        const inner = fields
          .filter(({ name }) => name in value)
          .map(({ name, type }) => [name, type.dirty(value[name])])
        return { ...value, ...Object.fromEntries(inner), hash: SECRET, password: SECRET, undeclared: SECRET }
      },
    }
  }

  const builders = [
    object,
    object,
    (depth) => {
      const item = any(depth - 1)
      return {
        source: `(${item.source})[]`,
        wire: fc.array(item.wire, { minLength, maxLength: 3 }),
        wrong: [item.wrong],
        dirty: (list) => list.map(item.dirty),
      }
    },
    (depth) => {
      const item = any(depth - 1)
      const dirty = (record) =>
        Object.fromEntries(Object.entries(record).map(([key, value]) => [key, item.dirty(value)]))
      return {
        source: `Record<string, ${item.source}>`,
        wire: fc.dictionary(keys, item.wire, { minKeys: minLength, maxKeys: 2, noNullPrototype: true }),
        wrong: { a: item.wrong },
        dirty,
      }
    },
    (depth) => {
      const [a, b] = [any(depth - 1), any(0)]
      return {
        source: `[${a.source}, ${b.source}]`,
        wire: fc.tuple(a.wire, b.wire),
        wrong: [],
        dirty: ([x, y]) => [a.dirty(x), y],
      }
    },
    (depth) => {
      const [a, b] = [object(depth, 'a'), object(depth, 'b')]
      return {
        source: `(${a.source} | ${b.source})`,
        wire: fc.oneof(a.wire, b.wire),
        wrong: b.wrong,
        dirty: (value) => (value.kind === 'a' ? a : b).dirty(value),
      }
    },
    (depth) => {
      const inner = any(depth - 1)
      return {
        ...inner,
        source: `(${inner.source} | null)`,
        wire: exact ? fc.option(inner.wire) : inner.wire,
        dirty: (value) => value && inner.dirty(value),
      }
    },
  ]
  const any = (depth) => (depth <= 0 || pick([true, false, false]) ? pick(scalars(exact)) : pick(builders)(depth))
  return Array.from({ length: count }, () => object(3))
}

/** `methods` gives the source of the methods for the type named `T`, whose number is `N`. */
export function serviceFor(types, methods) {
  return `import { respond } from 'fastify-services'
    /** @integer */
    type Whole = number
    ${types.map(({ source }, index) => `interface T${index} ${source}`).join('\n')}
    export class GenService {
      constructor(private deps: { seen: unknown[]; dirty: (index: number, value: unknown) => any }) {}
      ${types.map((_, index) => methods.replace(/\bT\b/g, `T${index}`).replace(/N\b/g, index)).join('\n')}
    }`
}

/** The names and values that a form would send. */
export function formEntries(value, name = '') {
  if (typeof value !== 'object') return [[name, String(value)]]
  return Object.entries(value).flatMap(([key, part]) => formEntries(part, name ? `${name}[${key}]` : key))
}
