import t from 'tap'
import { host, post, serve } from '../serve.ts'
import { MCP_HEADERS, rpc } from './connect.ts'

const SOURCE = `import { Readable } from 'node:stream'
  /** @tool */
  export class AService {
    echo(value: unknown): unknown { return value }
    getEndless(): unknown { return new Readable({ read() { setImmediate(() => this.push('x')) } }) }
  }`
const call = (name, args) => ['tools/call', { name, arguments: args }]

t.test("bad messages get the protocol's errors, and never a 500", async (t) => {
  const app = await serve(t, SOURCE, { mcp: true, limits: { body: 300_000 } })
  const answer = async (payload, headers = {}) => {
    const response = await post(app, '/mcp', payload, { ...MCP_HEADERS, ...headers })
    const { jsonrpc, error } = JSON.parse(/^data: (.*)/m.exec(response.body)?.[1] ?? response.body)
    return [response.statusCode, jsonrpc, error?.code].join(' ')
  }
  for (const payload of ['{', '', '\u0000']) t.equal(await answer(payload), '400 2.0 -32700', payload)
  for (const payload of [
    'null',
    '5',
    '[]',
    '{}',
    '[[]]',
    '{"jsonrpc":"1.0","id":1,"method":"ping"}',
    '{"jsonrpc":"2.0","id":{},"method":"ping"}',
    `${'['.repeat(100_000)}${']'.repeat(100_000)}`,
  ])
    t.match(await answer(payload), /^400 2.0 -32(?:600|700)$/, payload.slice(0, 50))
  t.equal(await answer(`"${'x'.repeat(300_000)}"`), '413 2.0 -32000')
  t.equal(await answer('a=1', { 'content-type': 'application/x-www-form-urlencoded' }), '415 2.0 -32000')
  t.equal((await rpc(app, 'nothing/here')).error.code, -32601)
  for (const name of ['a_nothing', '__proto__', 'constructor'])
    t.equal((await rpc(app, ...call(name))).error.code, -32602)
  for (const params of [{}, { name: 5 }, { name: 'a_echo', arguments: [] }])
    t.equal((await rpc(app, 'tools/call', params)).error.code, -32602)

  const deep = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"a_echo","arguments":{"value":${'['.repeat(50_000)}${']'.repeat(50_000)}}}}`
  t.match((await post(app, '/mcp', deep, MCP_HEADERS)).body, 'limits.depth')
  for (const method of ['GET', 'DELETE'])
    t.match(await app.inject({ method, url: '/mcp', headers: MCP_HEADERS }), {
      statusCode: 405,
      headers: { allow: 'POST' },
    })
})

t.test('a result of no known type is wrapped, and one that streams is cut off', async (t) => {
  const app = await serve(t, SOURCE, { mcp: true })
  for (const value of [{ a: 1 }, [1], 'text', null])
    t.same((await rpc(app, ...call('a_echo', { value }))).result.structuredContent, { result: value })
  t.match((await rpc(app, ...call('a_getEndless'))).result, {
    isError: true,
    content: [{ text: 'not the data that the tool declares' }],
  })
})

t.test("a page's origin must be trusted, or the server's own on loopback", async (t) => {
  const app = await serve(t, SOURCE, { mcp: { path: '/tools' }, trustedOrigins: ['https://chat.example'] }, host(t))
  for (const [origin, host, status] of [
    ['https://chat.example', 'api.example', 200],
    ['http://localhost:3000', 'localhost:3000', 200],
    ['http://localhost:4000', 'localhost:3000', 403],
    ['http://rebound.example:3000', 'rebound.example:3000', 403],
    ['https://other.example', 'api.example', 403],
    ['null', 'api.example', 403],
  ])
    t.match(await rpc(app, 'tools/list', {}, { origin, host }, '/tools'), { status, jsonrpc: '2.0' }, origin)
})
