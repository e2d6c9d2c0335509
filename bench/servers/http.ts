import './ticks.js'
import { createServer, type ServerResponse } from 'node:http'
import { address, store } from './store.js'

function send(response: ServerResponse, status: number, value?: unknown): void {
  const body = JSON.stringify(value ?? {})
  response
    .writeHead(status, { 'content-type': 'application/json; charset=utf-8', 'content-length': Buffer.byteLength(body) })
    .end(body)
}

async function create(text: string, response: ServerResponse): Promise<void> {
  const { name, email, score, active, tags } = JSON.parse(text)
  const hasText = typeof name === 'string' && name !== '' && typeof email === 'string'
  const hasTags = Array.isArray(tags) && tags.every((tag) => typeof tag === 'string')
  if (!hasText || !hasTags || typeof score !== 'number' || score < 0 || typeof active !== 'boolean')
    return send(response, 400)
  const created = await store.create({ name, email, score, active, tags })
  send(response.setHeader('location', `/row/find/${created.id}`), 201, created)
}

createServer(async (request, response) => {
  const [path, query] = String(request.url).split('?')
  if (request.method === 'POST' && path === '/row/create') {
    const chunks: Buffer[] = []
    request.on('data', (chunk) => chunks.push(chunk))
    request.on('end', () => create(String(Buffer.concat(chunks)), response).catch(() => send(response, 400)))
  } else if (path === '/row/list') {
    const limit = Number(new URLSearchParams(query).get('limit'))
    if (limit <= 1000) send(response, 200, await store.list(limit))
    else send(response, 400)
  } else if (path.startsWith('/row/find/')) {
    const id = Number(path.slice('/row/find/'.length))
    const row = await store.find(id)
    send(response, Number.isNaN(id) ? 400 : row ? 200 : 404, row)
  } else send(response, 404)
}).listen(address)
