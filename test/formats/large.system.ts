// A long body is read in slices. It must give what its parts give when each is sent in a short one.
import fc from 'fast-check'
import t from 'tap'
import { faults, post, send, serve } from '../serve.ts'
import { LARGE_CASES } from './large-inputs.ts'

const SOURCE = `import { z } from 'zod'
  export const asked: number[] = []
  export const Code = z.number().refine(async (n) => { asked.push(n); return n >= 0 }, 'Too low').transform((n) => n * 2)
  export const Tag = z.string().trim().min(1)
  interface Row { code: z.infer<typeof Code>; tag?: z.infer<typeof Tag>; at?: { x: number; y?: number } | { x: number; z?: number } }
  export class AService {
    rows(rows: Row[]) { return rows }
    groups(groups: Record<string, Row[]>) { return Object.values(groups).flat() }
    basket(basket: { rows: Row[] }) { return basket.rows }
    getAsked() { return asked.splice(0).length }
  }`
const app = await serve(t, SOURCE, { formats: ['csv', 'xml'] })
const row = fc.record(
  {
    code: fc.nat(999),
    tag: fc.constantFrom('a', 'bb'),
    at: fc.record({ x: fc.nat(9), z: fc.nat(9) }, { requiredKeys: ['x'], noNullPrototype: true }),
  },
  { requiredKeys: ['code'], noNullPrototype: true },
)
const element = (name, value) =>
  `<${name}>${
    typeof value === 'object'
      ? Object.entries(value)
          .map((entry) => element(...entry))
          .join('')
      : value
  }</${name}>`
const lineOf = ({ code, tag, at }) => [code, tag, at?.x, at?.z].join()
const groupsOf = (rows) =>
  Object.fromEntries(
    Array.from({ length: Math.ceil(rows.length / 7) }, (_, n) => [`g${n}`, rows.slice(n * 7, n * 7 + 7)]),
  )

const WAYS = {
  json: [(rows) => post(app, '/a/rows', rows), (n) => `[${n}]`],
  record: [(rows) => post(app, '/a/groups', groupsOf(rows)), (n) => `g${Math.floor(n / 7)}[${n % 7}]`],
  csv: [
    (rows) => send(app, '/a/rows', 'text/csv', ['code,tag,at.x,at.z', ...rows.map(lineOf)].join('\n')),
    (n) => `[${n}]`,
  ],
  xml: [
    (rows) => send(app, '/a/rows', 'text/xml', `<r>${rows.map((each) => element('item', each)).join('')}</r>`),
    (n) => `[${n}]`,
  ],
  'xml in a field': [
    (rows) => send(app, '/a/basket', 'text/xml', `<r>${rows.map((each) => element('rows', each)).join('')}</r>`),
    (n) => `rows[${n}]`,
  ],
}

for (const [name, [ask, placeOf]] of Object.entries(WAYS)) {
  t.test(`lists of any length give the same values and faults, and ask each schema once: ${name}`, async (t) => {
    for (const length of [3, 200, 201, 5000]) {
      const rows = fc.sample(row, { seed: length, numRuns: length })
      t.equal((await ask(rows)).body, JSON.stringify(rows.map((each) => ({ ...each, code: each.code * 2 }))))
      t.equal((await app.inject('/a/get-asked')).json(), length)
      const bad = [1, length - 1]
      const broken = rows.map((each, n) => (bad.includes(n) ? { ...each, code: -1 } : each))
      t.same(
        faults(await ask(broken)),
        bad.map((n) => `${placeOf(n)}.code:custom`),
      )
      await app.inject('/a/get-asked')
    }
  })
}

t.test('more objects than anyone sends are refused by name, in each format', async (t) => {
  const small = await serve(t, 'large', { formats: ['csv', 'xml', 'protobuf'], limits: { objects: 100 } })
  for (const { name, request } of LARGE_CASES.filter((each) => /^rows, .*excess/.test(each.name))) {
    t.match(await small.inject(request(1000)), { statusCode: 400, body: 'limits.objects is 100' }, name)
    t.equal((await small.inject(request(150))).statusCode, 200, name)
  }
  t.equal((await post(small, '/large/numbers-plain', Array(1000).fill(1))).body, '1000', 'scalars do not count')
})
