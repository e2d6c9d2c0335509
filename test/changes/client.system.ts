import { join } from 'node:path'
import { mock } from 'node:test'
import { Validator } from '@seriousme/openapi-schema-validator'
import { MutationObserver, QueryClient, QueryObserver } from '@tanstack/query-core'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { cli, host, listen, project, typeCheck, until } from '../serve.ts'
import { DESK, newDesk } from './readers.ts'

const dir = project(t, {
  'services/desk.ts': DESK,
  'services/feed.ts': `
    import { event, type ListQuery, type Slice } from 'fastify-services'
    import { Refused, type Desk } from './desk.js'
    export class FeedService {
      constructor(private desk: Desk) {}
      /** @header after last-event-id */
      async *list(after?: string) {
        for (let n = Number(after?.slice(1) ?? 0) + 1; n <= 4; n++) {
          await this.desk.note('item ' + n)
          yield event(n, { id: 'é' + n })
        }
      }
      async *listPlain() { yield event(1, { id: 1 }); await this.desk.note('plain'); yield event(2, { id: 2 }) }
      async *listLate(): AsyncIterable<number> { await new Promise((resolve) => setTimeout(resolve, 150)); throw new Refused('No.') }
      /** @live */
      query(query: ListQuery<{ id: number }>): Slice<{ id: number }> { return query.apply([{ id: 1 }]) }
    }`,
  'use.ts': `import { createClient, createQueries } from './api.js'
    import { QueryClient } from '@tanstack/query-core'
    const client = createClient()
    createQueries(client, { queryClient: new QueryClient() })
    export const found: AsyncIterable<{ name: string; at: Date }> = client.item.find.live(1, { signal: AbortSignal.abort() })
    export const both = [client.feed.query.rows({}), client.feed.query.live({})]
    // @ts-expect-error
    client.item.count.live`,
})
const services = join(dir, 'services')
t.match(await cli('client', services, '--out', join(dir, 'api.ts')), { code: 0, stderr: '' })
const { createClient, createQueries } = await import(join(dir, 'api.ts'))

async function start(t, options = {}) {
  const desk = newDesk()
  const app = await host(t).register(fastifyServices, {
    dir: services,
    auth: false,
    changes: true,
    provide: { desk },
    ...options,
  })
  const baseUrl = await listen(app)
  return { app, desk, baseUrl, client: createClient({ baseUrl }) }
}

/** The client's pauses take no time, and are noted. `silence` is what its 45 seconds become. */
function hurry(t, silence = 45_000) {
  const setTimeout = globalThis.setTimeout
  const pauses = []
  const mocked = mock.method(globalThis, 'setTimeout', (end, time, ...rest) => {
    const isPause = time > 99 && !Number.isInteger(time)
    if (isPause) pauses.push(time)
    return setTimeout(end, isPause ? 0 : time === 45_000 ? silence : time, ...rest)
  })
  t.teardown(() => mocked.mock.restore())
  return pauses
}

t.test('the client compiles, and the document has the stream', async (t) => {
  t.equal(await typeCheck(dir, { exactOptionalPropertyTypes: true, noUnusedLocals: false }), '')
  const document = JSON.parse((await cli('openapi', services)).stdout)
  t.same(await new Validator().validate(document), { valid: true })
  t.same(Object.keys(document.paths['/item/list'].get.responses[200].content), [
    'application/json',
    'text/event-stream',
  ])
})

t.test('live gives each value, across a lost connection, and stops on a refusal or its signal', async (t) => {
  hurry(t)
  const { app, desk, client } = await start(t)
  await client.item.add('a')
  const values = client.item.find.live(0)[Symbol.asyncIterator]()
  t.strictSame((await values.next()).value, { name: 'a', at: new Date(0) })
  app.server.closeAllConnections()
  const next = values.next()
  await until(() => desk.notes.length === 2)
  desk.items[0] = 'b'
  app.services.changed('ItemStore')
  t.equal((await next).value.name, 'b', 'the value that it had is not given again')
  await client.item.clear()
  await t.rejects(values.next(), { name: 'ApiError', status: 404 })
  await t.rejects(client.item.find.live(0)[Symbol.asyncIterator]().next(), { status: 404 })
  await t.rejects(client.item.find.live('..')[Symbol.asyncIterator]().next(), TypeError)

  const controller = new AbortController()
  for await (const list of client.item.list.live({ signal: controller.signal })) {
    t.same(list, [])
    setImmediate(() => controller.abort())
  }
  const off = await start(t, { changes: false })
  await t.rejects(off.client.item.list.live()[Symbol.asyncIterator]().next(), /option changes/)
})

t.test('live waits longer after each 408, 429, 5xx or silence, and as long as it is told to', async (t) => {
  const pauses = hurry(t, 50)
  const { baseUrl } = await start(t)
  const hanging = (_, { signal }) =>
    new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)))
  const answers = [408, 429, 500, 502].map(
    (status) => async () => new Response('', { status, headers: status === 429 ? { 'retry-after': '60' } : {} }),
  )
  answers.push(hanging, () => Promise.reject(new TypeError('fetch failed')))
  let tokens = 0
  const headers = () => ({ authorization: String(++tokens) })
  const client = createClient({ baseUrl, headers, fetch: (...args) => (answers.shift() ?? fetch)(...args) })
  const controller = new AbortController()
  const values = client.item.list.live({ signal: controller.signal })[Symbol.asyncIterator]()
  t.same([(await values.next()).value, tokens, pauses.length], [[], 7, 6])
  t.ok(pauses[0] <= 1000 && pauses[1] > 60_000 && pauses[5] > 3000 && pauses[5] <= 30_000, String(pauses))
  const last = values.next()
  await until(() => tokens > 7, 'a silent stream is opened again')
  controller.abort()
  t.equal((await last).done, true)
})

t.test('a stream resumes where its method takes the last id, and else fails', async (t) => {
  hurry(t, 200)
  const { app, desk, client } = await start(t)
  const items = []
  const collect = async (stream) => {
    items.length = 0
    for await (const item of stream) items.push(item)
    return items
  }
  const never = () => new Promise((resolve) => setTimeout(resolve, 400))
  const faults = { 'item 2': () => app.server.closeAllConnections(), 'item 4': never }
  desk.onNote = async (what) => {
    const fault = faults[what]
    delete faults[what]
    if (fault) await until(() => items.length === Number(what.at(-1)) - 1).then(fault)
  }
  t.same(await collect(client.feed.list()), [1, 2, 3, 4])
  desk.onNote = (what) =>
    what === 'item 2' && until(() => items.length > 0).then(() => Promise.reject(new Error('It broke.')))
  await t.rejects(collect(client.feed.list()), { status: 500 }, 'it gives up in the end')
  desk.onNote = never
  await t.rejects(collect(client.feed.listPlain()), /silent/)
  t.same(items, [1])
  await t.rejects(collect(client.feed.listLate()), { status: 409 }, 'a late refusal has its status')
})

t.test('a stream that close() cuts short does not pass for whole', async (t) => {
  const { app, desk, client } = await start(t)
  let end: () => void
  desk.onNote = () =>
    new Promise((resolve) => {
      end = resolve
    })
  const items = client.feed.listPlain()[Symbol.asyncIterator]()
  await items.next()
  const closing = app.close()
  await t.rejects(items.next())
  end()
  await closing
})

t.test('a write invalidates the queries that depend on what it changes', async (t) => {
  const { client } = await start(t)
  const queryClient = new QueryClient({
    defaultOptions: { queries: { gcTime: Infinity }, mutations: { gcTime: Infinity } },
  })
  const queries = createQueries(client, { queryClient })
  const reads = [queries.item.list(), queries.item.find(0), queries.other.getOwn(), queries.other.getImports()]
  const staleAfter = async (mutation, variable) => {
    for (const read of reads) await queryClient.fetchQuery(read)
    await new MutationObserver(queryClient, { ...mutation, onSuccess() {} }).mutate(variable).catch(() => {})
    return reads
      .filter(({ queryKey }) => queryClient.getQueryState(queryKey).isInvalidated)
      .map(({ queryKey }) => queryKey[1])
  }
  t.same(await staleAfter(queries.item.add(), 'a'), ['list', 'find'])
  t.same(await staleAfter(queries.import.add(), 'b'), ['list', 'find', 'getImports'])
  t.same(await staleAfter(queries.item.refuse()), [])
  t.same(await staleAfter(queries.item.fail(), 'c'), ['list', 'find'])
  t.same(await staleAfter(queries.other.touch()), ['getOwn', 'getImports'])
  t.same(await staleAfter(queries.other.everything()), ['list', 'find', 'getOwn', 'getImports'])
})

t.test("a write during a query's first fetch makes it fetch again", async (t) => {
  const { baseUrl } = await start(t)
  let answered = 0
  const slowAtFirst = async (...args) => {
    const response = await fetch(...args)
    if (answered++ === 0) await until(() => answered > 1).then(() => new Promise((resolve) => setTimeout(resolve, 50)))
    return response
  }
  const queryClient = new QueryClient({ defaultOptions: { queries: { gcTime: Infinity } } })
  const { item } = createQueries(createClient({ baseUrl, fetch: slowAtFirst }), { queryClient })
  const observer = new QueryObserver(queryClient, item.list())
  t.teardown(observer.subscribe(() => {}))
  await until(() => answered === 1)
  await item.add().mutationFn('a')
  await until(() => observer.getCurrentResult().data)
  t.same(observer.getCurrentResult().data, ['a'])
})
