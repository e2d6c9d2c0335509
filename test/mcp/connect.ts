import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client'
import { listen, post, serve } from '../serve.ts'

/** The official client speaks the protocol of 2025 unless it is told otherwise. */
export const ERAS = { 2025: 'legacy', 2026: { pin: '2026-07-28' } }

export async function connect(t, url, { headers = {}, mode = 'legacy', fetch } = {}) {
  const client = new Client({ name: 'test', version: '1.0.0' }, { versionNegotiation: { mode } })
  t.teardown(() => client.close())
  await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers }, fetch }))
  // The client holds each result to the output schema that it has been given.
  const { tools } = await client.listTools()
  const call = async (name, args = {}, options = {}) => {
    const { isError, structuredContent, content } = await client.callTool({ name, arguments: args }, options)
    return isError ? { refused: JSON.parse(content[0].text) } : (structuredContent ?? content[0].text)
  }
  return {
    client,
    call,
    names: tools.map(({ name }) => name),
    tools: Object.fromEntries(tools.map((tool) => [tool.name, tool])),
  }
}

export async function serveTools(t, source, options = {}, host = undefined) {
  const app = await serve(t, source, { mcp: true, ...options }, host)
  return { app, url: `${await listen(app)}/mcp` }
}

export const MCP_HEADERS = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' }

/** One message with no client, and its answer out of either kind of body. */
export async function rpc(app, method, params, headers = {}, url = '/mcp') {
  const response = await post(app, url, { jsonrpc: '2.0', id: 1, method, params }, { ...MCP_HEADERS, ...headers })
  return {
    status: response.statusCode,
    headers: response.headers,
    ...JSON.parse(/^data: (.*)/m.exec(response.body)?.[1] ?? response.body),
  }
}
