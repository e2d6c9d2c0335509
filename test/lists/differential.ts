// Random rows, filters, orders and page sizes, for any database. The judge shares no code with the plugin.
import fc from 'fast-check'
import { serve } from '../serve.ts'

const SOURCE = `import type { Filter, Hidden, ListQuery, Slice } from 'fastify-services'
  interface Row {
    id: number; n: number; x: number | null; big: bigint; text: string; note: string | null
    at: Date; seen: Date | null; flag: boolean; state: 'open' | 'done' | 'late'; teamId: Hidden<number>
  }
  export class RowPolicy { scope(): Filter<Row> { return { teamId: 1 } } }
  export class RowsController {
    constructor(private page: (query: ListQuery<Row>) => Promise<Slice<Row>>) {}
    index(query: ListQuery<Row>): Promise<Slice<Row>> { return this.page(query) }
  }`

const TEXTS = [
  '',
  ' ',
  'a',
  'A',
  'a ',
  'ab',
  'aB',
  'b',
  '%',
  'a%',
  '_',
  'a_b',
  '!',
  '\\',
  'a\\%',
  "'",
  '"; --',
  '?',
  '$1',
  'a,b',
  '[1]',
  'null',
  'é',
  '\uffee',
  '😀',
]
/** In microseconds. Several lie in one millisecond, and one is before 1970. */
const TIMES = [
  -1500,
  0,
  ...[0, 1, 499, 500, 999, 1000, 1001, 57_000, 999_999, 1e6].map((more) => 1_767_225_600e6 + more),
]
const VALUES = {
  n: [-1, 0, 1, 2, 3],
  x: [null, -0.5, 0.1, 0.1 + 0.2, 0.3, 2, 1e21],
  big: [-(2n ** 63n), 0n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 53n + 2n, 2n ** 63n - 1n],
  text: TEXTS,
  note: [null, null, null, ...TEXTS.slice(0, 8)],
  at: TIMES,
  seen: [null, null, ...TIMES.slice(2, 8)],
  flag: [false, true],
  state: ['open', 'done', 'late'],
}
export const COLUMNS = ['id', 'teamId', ...Object.keys(VALUES)]
export const isDate = (field) => field === 'at' || field === 'seen'

/** With all six digits, in UTC and without a zone. */
export const timeText = (micro) =>
  new Date(Math.floor(micro / 1000))
    .toISOString()
    .replace('T', ' ')
    .replace('Z', String(((micro % 1000) + 1000) % 1000).padStart(3, '0'))

const visible = (field, value) => (isDate(field) && value !== null ? Math.floor(value / 1000) : value)
const order = (a, b) =>
  typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : Number(a > b) - Number(a < b)

function passes(row, { field, op, value }) {
  const stored = visible(field, row[field])
  if (op === 'null') return (stored === null) === value
  if (stored === null) return op === 'ne'
  if (op === 'in') return value.some((each) => visible(field, each) === stored)
  if (op === 'contains') return stored.toLowerCase().includes(value.toLowerCase())
  if (op === 'startsWith') return stored.toLowerCase().startsWith(value.toLowerCase())
  return { eq: [0], ne: [-1, 1], gt: [1], gte: [0, 1], lt: [-1], lte: [-1, 0] }[op].includes(
    order(stored, visible(field, value)),
  )
}

function byFields(sort) {
  return (a, b) => {
    for (const [field, sign] of [...sort, ['id', sort.at(-1)?.[1] ?? 1]]) {
      const [x, y] = [visible(field, a[field]), visible(field, b[field])]
      const result = x === null || y === null ? (x === null) - (y === null) : order(x, y) * sign
      if (result) return result
    }
    return 0
  }
}

function randomOf(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat(99_999)), { seed, numRuns: 1500 })
  const below = (count) => numbers.pop() % count
  const pick = (list) => list[below(list.length)]
  const rowOf = (id) => ({
    id,
    teamId: below(6) === 0 ? 2 : 1,
    ...Object.fromEntries(Object.entries(VALUES).map(([field, all]) => [field, pick(all)])),
  })
  return { below, pick, rowOf }
}

function randomCondition({ below, pick }, isExact) {
  const field = pick(Object.keys(VALUES))
  const values = [...VALUES[field].filter((value) => value !== null), ...(field === 'n' && isExact ? [1.5, 1e10] : [])]
  const op = pick([
    ...['eq', 'ne', 'in'],
    ...(field === 'flag' || field === 'state' ? [] : ['gt', 'gte', 'lt', 'lte']),
    ...(typeof values[0] === 'string' && field !== 'state' ? ['contains', 'startsWith', 'contains'] : []),
    ...(VALUES[field].includes(null) ? ['null'] : []),
  ])
  return {
    field,
    op,
    value:
      op === 'null'
        ? below(2) === 0
        : op === 'in'
          ? Array.from({ length: below(4) }, () => pick(values))
          : pick(values),
  }
}

function entriesOf({ field, op, value }) {
  const texts = [value]
    .flat()
    .map((each) =>
      isDate(field) && op !== 'null'
        ? new Date(visible(field, each)).toISOString()
        : typeof each === 'number' && each > 1e20
          ? each.toExponential()
          : String(each),
    )
  return (op === 'in' && texts.join() === '' ? [...texts, ''] : texts).map((text) => [`${field}[${op}]`, text])
}

/**
 * `database` has `insert(rows)`, `remove(ids)` and `page(query)`. `unsorted` are the fields that it can't sort by, and
 * without `isExact` it is only asked for numbers that fit their columns.
 */
export async function runDifferential(
  t,
  database,
  { cases = 150, seed = Number(process.env.SEED ?? 1), unsorted = [], isExact = true } = {},
) {
  const app = await serve(t, SOURCE, { provide: { page: database.page } })
  const [wrong, counts] = [[], { pages: 0, rows: 0, changes: 0 }]
  let [rows, lastId] = [[], 0]
  const change = async (gone, added) => {
    if (gone.length > 0) await database.remove(gone.map(({ id }) => id))
    await database.insert(added)
    rows = [...rows.filter((row) => !gone.includes(row)), ...added]
  }
  for (let number = 0; number < cases; number++) {
    const random = randomOf(seed * 10_000 + number)
    const { below, pick, rowOf } = random
    // Keys are not in the order of insertion.
    const newRow = () => rowOf((++lastId * 7919) % 100_003)
    if (number % 10 === 0) await change(rows, Array.from({ length: 40 }, newRow))
    const all = Array.from({ length: below(3) }, () => randomCondition(random, isExact))
    const conditions = all.filter(({ field }, at) => all.findIndex((each) => each.field === field) === at)
    const sortable = Object.keys(VALUES).filter((field) => !unsorted.includes(field))
    const sort = [...new Set(Array.from({ length: below(4) }, () => pick(sortable)))].map((field) => [
      field,
      pick([1, -1]),
    ])
    const query = new URLSearchParams([
      ...conditions.flatMap(entriesOf),
      ['sort', sort.map(([field, sign]) => (sign < 0 ? '-' : '') + field).join()],
      ['limit', 1 + below(9)],
    ])
    const isWanted = (row) => row.teamId === 1 && conditions.every((condition) => passes(row, condition))
    const [before, known, seen] = [rows, new Set(rows), []]
    for (let url = `/rows?${query}`, page = 0; url; page++) {
      const response = await app.inject(url)
      if (response.statusCode !== 200 || page > 100) {
        wrong.push(`${decodeURIComponent(url)}: ${response.body}`)
        break
      }
      seen.push(...response.json().rows.map(({ id }) => id))
      url = /<(.*)>; rel="next"/.exec(response.headers.link ?? '')?.[1]
      counts.pages++
      if (number % 2 === 0 || page > 5) continue
      // The row that the cursor was made from is as likely to go as any other.
      await change([pick([pick(rows), rows.find(({ id }) => id === seen.at(-1)) ?? pick(rows)])], [newRow()])
      known.add(rows.at(-1))
      counts.changes++
    }
    const hasStayed = (row) => before.includes(row) && rows.includes(row)
    const expected = [...known]
      .filter((row) => isWanted(row) && (hasStayed(row) || seen.includes(row.id)))
      .sort(byFields(sort))
    if (String(seen) !== String(expected.map(({ id }) => id)))
      wrong.push(`${decodeURIComponent(query)}: ${seen}, and not ${expected.map(({ id }) => id)}`)
    counts.rows += seen.length
  }
  t.same(wrong.slice(0, 5), [], JSON.stringify(counts))
  t.ok(counts.rows > cases * 10 && counts.changes > cases)
}

const forSql = (row) =>
  COLUMNS.map((field) => (isDate(field) && row[field] !== null ? timeText(row[field]) : row[field]))

/** `query(sql, values)` gives rows. */
export function tableOf(query, placeAt = () => '?') {
  return {
    remove: (ids) => query(`delete from things where id in (${ids})`, []),
    async insert(rows) {
      for (const row of rows)
        await query(`insert into things values (${COLUMNS.map((_, index) => placeAt(index))})`, forSql(row))
    },
  }
}

export const POSTGRES_TABLE = `create table things (id integer primary key, "teamId" integer not null, n integer not null, x float8, big bigint not null,
  text text collate "C" not null, note text collate "C", at timestamptz not null, seen timestamptz, flag boolean not null, state text not null)`
export const postgresPlaceAt = (index) =>
  isDate(COLUMNS[index]) ? `$${index + 1}::text::timestamp at time zone 'UTC'` : `$${index + 1}`
export const statementOf = ({ where, orderBy, limit }) =>
  `select * from things where ${where} order by ${orderBy} limit ${limit}`
