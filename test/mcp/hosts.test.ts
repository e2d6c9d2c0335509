import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js'
import { Ajv2020 } from 'ajv/dist/2020.js'
import t from 'tap'
import { serveLogged } from '../guards/cases.ts'
import { post, serve } from '../serve.ts'
import { MCP_HEADERS, rpc, serveTools } from './connect.ts'

const SOURCE = `interface Line { sku: string; note?: string; gift?: boolean | null }
  interface Node { id: number; next?: Node }
  /** @tool */
  export class AService {
    order(lines: Line[], address?: { city: string; zip?: string }, coupon?: string, extra?: unknown) {
      return { got: JSON.stringify({ lines, address, coupon, extra }) }
    }
    search(filter: { owner?: string; ids?: number[] }, limit = 5) { return { got: JSON.stringify({ filter, limit }) } }
    put(shape: { kind: 'a'; x?: number } | { kind: 'b'; x: number }) { return { got: JSON.stringify(shape) } }
    getPairs(): { pair: [string, number]; rest: [string, ...number[]]; none: []; node: Node } {
      return { pair: ['a', 1], rest: ['a', 1, 2], none: [], node: { id: 1, next: { id: 2 } } }
    }
    /** @public */
    getHours() { return 9 }
  }`

t.test('the client of the SDK 1.x lists, calls and checks each result', async (t) => {
  const { url } = await serveTools(t, SOURCE)
  const client = new Client({ name: 'test', version: '1.0.0' })
  await client.connect(new StreamableHTTPClientTransport(new URL(url)))
  t.teardown(() => client.close())
  const { tools } = await client.listTools()
  const call = (name, given) => client.callTool({ name: `a_${name}`, arguments: given })
  const got = async (name, given) => {
    const { structuredContent, content } = await call(name, given)
    return structuredContent ? JSON.parse(structuredContent.got) : JSON.parse(content[0].text).message
  }
  const { structuredContent: pairs } = await call('getPairs', {})
  t.match(pairs, { pair: ['a', 1], rest: ['a', 1, 2] })
  const fits = new Ajv2020({ strict: false }).compile(tools.find(({ name }) => name === 'a_getPairs').outputSchema)
  t.same(
    [pairs, { ...pairs, pair: [1, 'a'] }, { ...pairs, pair: ['a', 1, 1] }].map((each) => fits(each)),
    [true, false, false],
  )

  const nulls = { lines: [{ sku: 'a', note: null, gift: null }], address: null, coupon: null, extra: null }
  t.strictSame(await got('order', nulls), { lines: [{ sku: 'a', gift: null }], extra: null })
  t.strictSame(await got('search', { filter: { owner: null, ids: '[1,2]' }, limit: null }), {
    filter: { ids: [1, 2] },
    limit: 5,
  })
  t.strictSame(await got('put', { shape: { kind: 'a', x: null } }), { kind: 'a' })
  const quoted = { lines: '[{"sku":"[1]"}]', address: '{"city":"Oslo","zip":null}', coupon: '{"a":1}', extra: '[]' }
  t.strictSame(await got('order', quoted), { ...quoted, lines: [{ sku: '[1]' }], address: { city: 'Oslo' } })
  t.match(await got('order', { lines: [{ sku: null }] }), 'lines[0].sku must be text')
  t.match(await got('order', { lines: '[{' }), 'lines must be a list')
  t.match(await got('order', { lines: '['.repeat(99) + ']'.repeat(99) }), 'limits.depth')
})

t.test(
  'a guarded tool gets a challenge beside a public one, JSON alone is answered, and a batch is bounded',
  async (t) => {
    const auth = { user: ({ headers }) => headers.authorization && { id: 1 } }
    const app = await serve(t, SOURCE, { auth, mcp: { resourceMetadata: 'https://a.example/meta' } })
    t.match(await rpc(app, 'tools/call', { name: 'a_getPairs' }), {
      status: 401,
      headers: { 'www-authenticate': 'Bearer resource_metadata="https://a.example/meta"' },
    })
    const hours = (id) => ({ jsonrpc: '2.0', id, method: 'tools/call', params: { name: 'a_getHours' } })
    const ask = (body, accept) => post(app, '/mcp', body, { ...MCP_HEADERS, accept })
    for (const accept of ['application/json', '*/*']) {
      t.match((await ask(hours(1), accept)).json(), { id: 1, result: { structuredContent: { result: 9 } } })
      t.same(
        (await ask([hours(1), hours(2)], accept))
          .json()
          .map(({ id }) => id)
          .sort(),
        [1, 2],
      )
    }
    t.equal((await ask(hours(1), 'text/html')).statusCode, 406)
    t.equal((await ask([hours(1), { ...hours(2), params: { name: 'a_order' } }], '*/*')).statusCode, 401)
    const lists = Array.from({ length: 100 }, (_, id) => ({ jsonrpc: '2.0', id, method: 'tools/list' }))
    t.match(await ask(lists, '*/*'), { statusCode: 400, body: 'at most 4 times' })
    t.match(
      await ask(
        Array.from({ length: 101 }, (_, id) => hours(id)),
        '*/*',
      ),
      { statusCode: 400, body: '100 messages' },
    )
  },
)

t.test('tools that some host refuses are warned of', async (t) => {
  const source = `interface Node { next?: Node }
    /** @tool */
    export class AService { ${'long'.repeat(16)}() {} list($top: number) { return 1 } save(node: Node) {} get(): Node { return {} } }`
  const { warnings } = await serveLogged(t, source, { mcp: true })
  t.match(warnings, [
    /^Some hosts refuse.*\na_long\w+: its name is longer.*\na_list: \$top .*\na_save: the type of node refers to itself.*$/,
  ])
})
