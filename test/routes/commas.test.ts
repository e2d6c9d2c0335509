import t from 'tap'
import { faults, sendForm, serve } from '../serve.ts'

const app = await serve(
  t,
  `interface Query {
    ids?: number[]
    serials?: Set<bigint>
    flags?: boolean[]
    sizes?: ('s' | 'm')[]
    cities?: ('Rome' | 'Paris, Texas')[]
    days?: Date[]
    tags?: string[]
    box?: [number, number]
    named?: [string, number?]
    some?: number | number[]
    mixed?: (number | string)[]
    grid?: number[][]
    inner?: { ids: number[] }
  }
  export class AService {
    get(query: Query): Query { return query }
    add(query: Query): Query { return query }
    /** @header ids X-Ids
      * @header tags X-Tags */
    list(ids: number[], tags: string[]) { return { ids, tags } }
  }`,
)
const day = (number) => `2026-03-0${number}T00:00:00.000Z`

t.test('a query splits a list where no item can hold a comma', async (t) => {
  for (const [query, expected] of [
    ['ids=1,2,3', { ids: [1, 2, 3] }],
    ['ids=1%2C+2,&ids[]=3', { ids: [1, 2, 3] }],
    ['ids=[1,2]', { ids: [1, 2] }],
    ['serials=1,99999999999999999999&flags=yes,0', { serials: ['1', '99999999999999999999'], flags: [true, false] }],
    ['sizes=s,m&cities=Paris, Texas', { sizes: ['s', 'm'], cities: ['Paris, Texas'] }],
    ['days=2026-03-01,2026-03-02&days=March 3, 2026', { days: [day(1), day(2), day(3)] }],
    ['tags=a,b&mixed=1,2&named=a,1', { tags: ['a,b'], named: ['a,1'], mixed: ['1,2'] }],
    ['box=1.5,-2&some=1,2', { box: [1.5, -2], some: [1, 2] }],
    ['some=1', { some: 1 }],
    ['grid=1,2&grid=3', { grid: [[1, 2], [3]] }],
    ['inner[ids]=1,2', { inner: { ids: [1, 2] } }],
  ])
    t.strictSame((await app.inject(`/a/get?${query}`)).json(), expected, query)
  t.same(faults(await app.inject('/a/get?ids=1,x&sizes=s,l&box=1,2,3')), [
    'ids[1]:type',
    'sizes[1]:enum',
    'box:maxItems',
  ])
})

t.test('a header is split, and a form is not, since its comma may be a decimal one', async (t) => {
  const headers = { 'x-ids': '1, 2,3', 'x-tags': 'a, b' }
  t.same((await app.inject({ url: '/a/list', headers })).json(), { ids: [1, 2, 3], tags: ['a', 'b'] })
  t.same(faults(await sendForm(app, '/a/add', 'ids=1,5')), ['ids[0]:type'])
})
