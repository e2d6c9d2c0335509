// The generated JSON writer against JSON.stringify, on types with hostile names and values that are hard to write.
import t from 'tap'
import { serve } from '../serve.ts'
import { chance } from './random-types.ts'

// A longer run: SEED=1 TYPES=1000 npm test -- test/schema/written.test.ts
const seed = Number(process.env.SEED ?? 20261230)
const count = Number(process.env.TYPES ?? 80)

const NAMES = [
  ...['a', 'b', 'at', 'value', 'part', 'made', 'given0', 'constructor', 'toString', '0', '10', '', 'é', '名前', '😀'],
  ...['"]; throw 1; //', "it's", '${made}', '`', '\\', '\n', '\u2028', '*/', '\u007f', 'x'.repeat(13), 'y'.repeat(70)],
]
const TEXTS = [
  ...[
    '',
    'plain',
    '"',
    '\\',
    '\n\t\0',
    '\u007f\u0080',
    'é',
    '\u07ff\u0800',
    '日本語',
    '\uffff',
    '😀',
    '\ud83d',
    'a\ude00',
  ],
  ...[399, 400, 401].flatMap((length) => ['x', '語', '"'].map((character) => character.repeat(length))),
]
const NUMBERS = [0, -0, 7, 10, -1, 2 ** 31 - 1, 2 ** 31, 0.1, 0.07, 19.99, -19.99, 1e-7, 1e21, 9_999_999.99, 1 / 3]
const TIMES = [0, -1, 951_782_400_000, 4_107_542_399_999, 253_402_300_799_999, 253_402_300_800_000, 1_774_348_200_007]

/** `sample` gives what a method returns, and what of it is to be sent. */
function typesFrom({ pick, some }) {
  const leaf = (source, values) => ({ source, sample: () => Array(2).fill(pick(values)) })
  const LEAVES = [
    leaf('string', TEXTS),
    leaf('string', TEXTS),
    leaf('number', NUMBERS),
    leaf('boolean', [true, false]),
    leaf("('é' | '\"')", ['é', '"']),
    leaf('(string | null)', [null, ...TEXTS]),
    leaf('(string | number)', [...TEXTS, ...NUMBERS]),
    leaf(
      'Date',
      TIMES.map((time) => new Date(time)),
    ),
  ]
  function list(item) {
    const sample = () => {
      const items = some(0, 3, item.sample)
      return [0, 1].map((side) => items.map((each) => each[side]))
    }
    return { source: `${item.source}[]`, sample }
  }
  function object(depth, own = []) {
    const names = [...new Set(some(1, 4, () => pick(NAMES)))]
    const fields = [...own, ...names.map((name) => ({ name, type: any(depth - 1), mark: pick(['', '?']) }))]
    const sample = () => {
      const present = fields.filter(({ mark }) => !mark || pick([true, false]))
      const values = present.map(({ type }) => type.sample())
      const [given, sent] = [0, 1].map((side) => present.map(({ name }, index) => [name, values[index][side]]))
      return [Object.fromEntries([['undeclared', 1], ...given]), Object.fromEntries(sent)]
    }
    const lines = fields.map(({ name, type, mark }) => `${JSON.stringify(name)}${mark}: ${type.source}`)
    return { source: `{ ${lines.join('; ')} }`, sample }
  }
  function tagged(depth) {
    const name = pick(['kind', '"]; throw 2; //'])
    const members = ['one', '"two'].map((tag) => object(depth, [{ name, type: leaf(`'${tag}'`, [tag]), mark: '' }]))
    return { source: `(${members.map(({ source }) => source).join(' | ')})`, sample: () => pick(members).sample() }
  }
  const any = (depth) =>
    depth > 0 ? pick([object, tagged, () => list(any(depth - 1)), () => any(0), () => any(0)])(depth) : pick(LEAVES)
  return object
}

const sorted = (value) =>
  JSON.stringify(value, (_, part) =>
    part && Object.getPrototypeOf(part) === Object.prototype
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)))
      : part,
  )

t.test('a result is written as JSON.stringify would write its declared fields', async (t) => {
  const object = typesFrom(chance(seed, 100_003))
  const types = Array.from({ length: count }, () => object(3))
  const methods = types.map(({ source }, index) => `get${index}(): ${source}[] { return this.held.value }`)
  const held = { value: undefined }
  const text = `export class AService { constructor(private held: { value: any }) {}\n${methods.join('\n')}\n}`
  const app = await serve(t, text, { deps: held })
  const sizes = []
  for (const [index, { source, sample }] of types.entries()) {
    // The long ones fill the writer's buffer, each at another place.
    for (const length of [1, 1, 2, 300]) {
      const rows = Array.from({ length }, sample)
      held.value = rows.map(([given]) => given)
      const wanted = JSON.stringify(rows.map(([, sent]) => sent))
      const { body, rawPayload } = await app.inject(app.services.operations[index].url)
      sizes.push(rawPayload.length)
      if (sorted(JSON.parse(body)) !== sorted(JSON.parse(wanted)) || rawPayload.length !== Buffer.byteLength(wanted))
        return t.equal(body, wanted, source)
    }
  }
  t.ok(sizes.filter((size) => size > 2 ** 17).length > count / 4, 'many fill the buffer twice')
})

t.test('a getter that writes another result, or throws, spoils neither answer', async (t) => {
  const app = await serve(
    t,
    `import type { FastifyReply } from 'fastify'
    interface Row { first: string; second: string }
    export class AService {
      getNested(reply: FastifyReply): Row {
        return { first: 'é', get second() { return String(reply.serialize({ first: 'x', second: 'y' })) } }
      }
      getBroken(): Row { return { first: 'é'.repeat(500), get second(): string { throw new Error('No.') } } }
    }`,
  )
  t.equal((await app.inject('/a/get-broken')).statusCode, 500)
  t.same((await app.inject('/a/get-nested')).json(), { first: 'é', second: '{"first":"x","second":"y"}' })
})
