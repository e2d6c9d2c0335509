import t from 'tap'
import { faults, post, send, sendForm, sendJson, serve } from '../serve.ts'

const SOURCE = `export class AService {
  query(filter: { name?: string; min?: number }, exact = false) { return { filter, exact } }
  search(filter?: { name: string }) { return { filter } }
  one(order: { n: number }, notify?: boolean) { return { order, notify } }
  many(orders: { n: number }[]) { return orders }
  scalars(a: number, b: string[]) { return { a, b } }
  two(from: { n: number }, to: { n: number }, note?: string) { return { from, to, note } }
  destructured({ a, b = 2 }: { a: number; b?: number }) { return [a, b] }
  /**
   * @header tenant X-Tenant
   * @header flags X-Flags
   * @cookie sid
   * @query columns cols
   */
  tagged(tenant: number, sid: string, columns: string[], flags?: number[]) { return { tenant, sid, columns, flags } }
  /** @segments */
  getPath(year: number, month?: number, ...rest: string[]) { return { year, month, rest } }
  sum(...numbers: number[]) { return numbers.reduce((a, b) => a + b, 0) }
  /** @body text */
  note(text: string, id: number) { return { id, text } }
  /** @body bytes */
  blob(bytes: Uint8Array) { return [...bytes] }
  inherited(constructor?: string, toString?: string) { return [typeof constructor, typeof toString] }
}`
const app = await serve(t, SOURCE)

t.test('an object in a query is spread, or JSON under its name, or both', async (t) => {
  const expected = { filter: { name: 'x', min: 2 }, exact: false }
  for (const query of [
    'name=x&min=2',
    'filter={"name":"x","min":2}',
    'filter.name=x&filter[min]=2',
    'filter={"name":"x"}&min=2',
  ]) {
    t.same((await app.inject(`/a/query?${query}`)).json(), expected, query)
  }
  t.same(faults(await app.inject('/a/query?filter={"min":"2"}')), ['filter.min:type'])
  t.same(faults(await app.inject('/a/query?filter={bad')), ['filter:type'])
  t.same((await app.inject('/a/search?other=1')).json(), {})
})

t.test('one object is the body, and the scalars beside it are in the query', async (t) => {
  t.same((await post(app, '/a/one?notify=yes', { n: 1 })).json(), { order: { n: 1 }, notify: true })
  t.same(faults(await post(app, '/a/one?notify=perhaps')), ['notify:type', 'n:required'])
  t.same((await post(app, '/a/many', [{ n: 1 }])).json(), [{ n: 1 }])
  t.same(faults(await post(app, '/a/many', [{ n: 1 }, {}])), ['[1].n:required'])
  t.same((await sendForm(app, '/a/many', '[0].n=1&[1].n=2')).json(), [{ n: 1 }, { n: 2 }])
  t.same((await sendForm(app, '/a/many', 'orders[0].n=1')).json(), [{ n: 1 }])
  t.same((await post(app, '/a/destructured', { a: 1 })).json(), [1, 2])
})

t.test('with no object, or several, the body is keyed by name', async (t) => {
  t.same((await post(app, '/a/scalars', { a: 1, b: ['x'] })).json(), { a: 1, b: ['x'] })
  t.same(faults(await post(app, '/a/two', { from: { n: 1 }, to: {} })), ['to.n:required'])
  t.equal((await post(app, '/a/sum', { numbers: [1, 2] })).json(), 3)
  t.same((await post(app, '/a/inherited', {})).json(), ['undefined', 'undefined'])
})

t.test('headers, cookies and renamed query fields', async (t) => {
  const response = await post(app, '/a/tagged?cols=a&cols=b', undefined, {
    'x-tenant': '7',
    'x-flags': '1, 2',
    cookie: 'a=1; sid=s%201',
  })
  t.same(response.json(), { tenant: 7, sid: 's 1', columns: ['a', 'b'], flags: [1, 2] })
  t.same(faults(await post(app, '/a/tagged?tenant=7&sid=1', undefined, { 'x-tenant': 'x' })), [
    'x-tenant:type',
    'sid:required',
  ])
})

t.test('@segments, with optional ones and a rest parameter', async (t) => {
  t.same((await app.inject('/a/get-path/2026')).json(), { year: 2026, rest: [] })
  t.same((await app.inject('/a/get-path/2026/3')).json(), { year: 2026, month: 3, rest: [] })
  t.same((await app.inject('/a/get-path/2026/3/a%2Fb/c?x=/y')).json(), { year: 2026, month: 3, rest: ['a/b', 'c'] })
})

t.test('@body gives text or bytes as they were sent', async (t) => {
  t.same((await send(app, '/a/note/1', 'text/plain; charset=windows-1252', Buffer.from([0x80]))).json(), {
    id: 1,
    text: '€',
  })
  t.equal((await sendForm(app, '/a/note/1', 'a=%20')).json().text, 'a=%20')
  t.equal((await sendJson(app, '/a/note/1', '{ "a": 1 }')).json().text, '{ "a": 1 }')
  t.equal((await sendJson(app, '/a/note/1', '"quoted"')).json().text, 'quoted')
  t.same((await send(app, '/a/blob', 'image/png', Buffer.from([0, 255]))).json(), [0, 255])
  t.same(faults(await post(app, '/a/note/1')), [':required'])
})

t.test('unknownFields: reject names each one', async (t) => {
  const app = await serve(t, SOURCE, { unknownFields: 'reject' })
  t.same(faults(await post(app, '/a/one?x=1', { n: 1, y: 2 })), ['x:unknown', 'y:unknown'])
  t.same(faults(await post(app, '/a/two', { from: { n: 1, z: 1 }, to: { n: 1 }, y: 2 })), [
    'from.z:unknown',
    'y:unknown',
  ])
  t.same(faults(await sendForm(app, '/a/one', 'n=1&y=2&_csrf=token')), ['y:unknown'])
  t.same(faults(await app.inject('/a/search?nmae=x')), ['nmae:unknown'])
  t.equal((await app.inject('/a/query?name=x&exact=1')).statusCode, 200)
})

t.test('a preHandler hook sees the converted values, and can change them', async (t) => {
  const preHandler = async (request) => {
    request.body = { n: request.body.n + 1 }
    request.query.notify = !request.query.notify
  }
  const app = await serve(t, SOURCE, { routes: { 'AService.one': { preHandler } } })
  t.same((await sendForm(app, '/a/one?notify=no', 'n=1')).json(), { order: { n: 2 }, notify: true })
})
