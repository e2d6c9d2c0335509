import t from 'tap'
import { faults, post, sendForm, serve } from '../serve.ts'

const seen = []
const app = await serve(
  t,
  `import type { Page, Paging, RetResult } from 'fastify-services'
  interface Hello { id: number; name: string }
  export class HelloService {
    constructor(private seen: unknown[]) {}
    createHello(hello: Hello): RetResult<Hello> { return { success: true, retcode: 0, result: hello } }
    findHello(id: number): Hello | undefined { return id === 1234 ? { id, name: 'a' } : undefined }
    deleteHello(id: number): void { this.seen.push(id) }
    updateHello(hello: Hello): void { this.seen.push(hello) }
    /** @query columns cols */
    partUpdateHello(hello: Hello, columns: string[]): void { this.seen.push(hello, columns) }
    queryHello(filter: { name?: string }, paging: Paging): Page<Hello> { this.seen.push(filter, paging); return { total: 0, rows: [] } }
    merge(a: Hello, b: Hello) { return [a.id, b.id] }
    /** @auth */
    getMine() { return 1 }
    /** @roles admin */
    wipe() {}
  }`,
  { compat: 'redkale', deps: seen, auth: { user: ({ headers }) => headers.user && {} } },
)
const hello = { id: 1, name: 'a' }
const bean = JSON.stringify(hello)
const done = { success: true, retcode: 0 }

async function get(url) {
  const response = await app.inject(url)
  return [response.statusCode, response.json(), ...seen.splice(0)]
}

t.test("the URLs of Redkale's HelloService", async (t) => {
  t.same(await get(`/hello/create?bean=${bean}`), [200, { ...done, result: hello }])
  t.same(await get('/hello/find/1234'), [200, { id: 1234, name: 'a' }])
  t.same(await get('/hello/find/1'), [200, null])
  t.same(await get('/hello/delete/1234'), [200, done, 1234])
  t.same(await get(`/hello/update?bean=${bean}`), [200, done, hello])
  t.same(await get(`/hello/partupdate?bean=${bean}&cols=["name"]`), [200, done, hello, ['name']])
  t.same(await get('/hello/query/start:0/size:20?bean={"name":"a"}'), [
    200,
    { total: 0, rows: [] },
    { name: 'a' },
    { offset: 0, limit: 20, sort: [] },
  ])
})

t.test('paging from segments and from flipper', async (t) => {
  t.same((await get('/hello/query/offset:5/limit:2/sort:name')).at(-1), {
    offset: 5,
    limit: 2,
    sort: [{ field: 'name', direction: 'asc' }],
  })
  t.same((await get('/hello/query?flipper={"offset":3,"limit":4,"sort":"id DESC"}')).at(-1), {
    offset: 3,
    limit: 4,
    sort: [{ field: 'id', direction: 'desc' }],
  })
  for (const rest of ['/size:x', '/size:1001', '/nonsense', '?flipper=[', '/sort:pin'])
    t.equal((await get(`/hello/query${rest}`))[0], 400, rest)
})

t.test('objects come under their name or as beans, in a query, a form or JSON', async (t) => {
  t.same((await get(`/hello/merge?bean=${bean}&bean2={"id":2,"name":""}`))[1], [1, 2])
  t.same((await sendForm(app, '/hello/merge', `a=${bean}&b=${bean}`)).json(), [1, 1])
  t.same((await post(app, '/hello/create', hello)).json().result, hello)
  t.same(faults(await app.inject('/hello/create?bean={"id":"1"}')), ['hello.id:type', 'hello.name:required'])
})

t.test('a refusal is 203', async (t) => {
  t.match(await app.inject('/hello/getmine'), {
    statusCode: 203,
    headers: { retcode: '401', retmessage: 'Not Login' },
    body: '{"success":false,"message":"Not Login"}',
  })
  t.match(await app.inject({ url: '/hello/wipe', headers: { user: 'a' } }), {
    statusCode: 203,
    headers: { retcode: '403' },
  })
})

t.test('a GET that writes is held to the cross-site check', async (t) => {
  const headers = { cookie: 'a=1', 'sec-fetch-site': 'cross-site' }
  t.same([(await app.inject({ url: '/hello/delete/1', headers })).statusCode, seen], [403, []])
  t.equal((await app.inject({ url: '/hello/find/1', headers })).statusCode, 200)
})
