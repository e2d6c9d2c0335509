// What each server is asked, and what it must refuse.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { ORDER } from './generated/dist/servers/store.js'
import { requestsToMany } from './many.js'

const ROW = { name: 'Ada Lovelace', email: 'ada@example.com', score: 12.5, active: true, tags: ['red', 'green'] }
const SEARCH = '/row/search?text=red%20anvil&status=open&least=10&most=500&tags=heavy&tags=iron'
const headers = { authorization: 'Bearer token', accept: 'application/json' }
const get = (url) => ({ url, method: 'GET', headers })
const post = (url, body) => ({
  url,
  method: 'POST',
  headers: { ...headers, 'content-type': 'application/json' },
  body: JSON.stringify(body),
})
const placing = (line) => post('/row/place', { ...ORDER, lines: ORDER.lines.with(99, { ...ORDER.lines[99], ...line }) })

export const REQUESTS = {
  ...requestsToMany(get, post),
  find: { title: 'Find one', ...get('/row/find/42'), invalid: [get('/row/find/x')] },
  create: { title: 'Create one', ...post('/row/create', ROW), invalid: [post('/row/create', { ...ROW, name: '' })] },
  list: { title: 'List 100', ...get('/row/list?limit=100'), invalid: [get('/row/list?limit=1001')] },
  search: {
    title: 'Query of five',
    ...get(SEARCH),
    invalid: [get(SEARCH.replace('open', 'lost')), get(SEARCH.replace('500', '5000'))],
  },
  place: {
    title: 'POST an order',
    ...post('/row/place', ORDER),
    invalid: [
      ...[{ sku: 'x' }, { quantity: 1.5 }, { quantity: 0 }, { unit: 'ton' }, { note: {} }].map(placing),
      post('/row/place', { ...ORDER, customer: { ...ORDER.customer, email: 'ada' } }),
    ],
  },
  order: { title: 'GET an order', ...get('/row/order/1'), invalid: [] },
  terse: { title: 'GET a terse order', ...get('/row/order/2'), invalid: [] },
  union: { title: '100 of a union', ...get('/row/list-shapes'), invalid: [] },
}

async function answer({ origin }, { url, method, headers, body }) {
  const response = await fetch(origin + url, { method, body, headers: { ...headers, 'idempotency-key': randomUUID() } })
  return [response.status, response.headers.get('location'), await response.json()]
}

/** Every server gives the first one's answers, and validates. */
export async function checkAnswers(servers, names) {
  for (const server of servers) {
    for (const name of names) {
      const request = REQUESTS[name]
      for (const each of request.turns ?? [request])
        assert.deepEqual(await answer(server, each), await answer(servers[0], each), `${server.name} ${name}`)
      for (const invalid of server.name.endsWith('floor') ? [] : request.invalid)
        assert.equal((await answer(server, invalid))[0], 400, `${server.name} must validate ${name}`)
    }
  }
}
