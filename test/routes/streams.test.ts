import { join } from 'node:path'
import { finished } from 'node:stream/promises'
import { gunzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import t from 'tap'
import { host, listen, logged, project, serve, until } from '../serve.ts'
import { fetchOver, open as openOver, PROTOCOLS, serverOptions } from '../wire.ts'

const SOURCE = `import { once } from 'node:events'
  import { Readable } from 'node:stream'
  import { setTimeout as sleep } from 'node:timers/promises'
  import { file, respond } from 'fastify-services'
  export class AService {
    constructor(private state: { made: number; log: string[]; path: string }) {}
    async *list(count: number, failAt = -1): AsyncIterable<{ n: number }> {
      try {
        for (let n = 0; n < count; n++) {
          if (n === failAt) throw await sleep(20, Object.assign(new Error('broke'), { statusCode: 409 }))
          this.state.made++
          yield { n }
        }
      } finally { this.state.log.push('stopped') }
    }
    /** @produces text/event-stream */
    async *getEvents(signal: AbortSignal) {
      try { yield 'a\\n\\nb'; await once(signal, 'abort') } finally { this.state.log.push('stopped') }
    }
    async getSlow() { this.state.log.push('started'); await sleep(200); this.state.log.push('finished'); return 1 }
    /** @produces image/png */
    getBytes(): Uint8Array { return new Uint8Array([1, 2, 3]).subarray(1) }
    getWatched(signal: AbortSignal) { signal.onabort = () => this.state.log.push('aborted'); return 1 }
    getNode() { return Readable.from(['a', 'b']) }
    getWeb() { return new Blob(['ab']).stream() }
    getBroken() { return Readable.from((async function* () { yield 'a'; await sleep(20); throw new Error('broke') })()) }
    getNamed(name: string) { return file(Buffer.from('ab'), { name }) }
    getFile(suffix = '') { return file(this.state.path + suffix) }
    /**
     * @etag
     * @cache max-age=60 private
     */
    getHashed(n: number) { return { n, text: 'x'.repeat(2000) } }
    getVersioned() {
      const state = this.state
      return respond({ get n() { return ++state.made } } as { n: number }, { etag: 'v 1', lastModified: new Date(1_000_500) })
    }
    onClose() { this.state.log.push('onClose') }
  }`
const dir = project(t, { 'service.ts': SOURCE, 'a.txt': 'on disk' })
const state = { made: 0, log: [], path: join(dir, 'a.txt') }
const start = (t, app) => serve(t, 'types', { dir, deps: state, formats: ['csv', 'xml'] }, app)

for (const protocol of PROTOCOLS) t.test(protocol, (t) => checkStreams(t, protocol))

async function checkStreams(t, protocol) {
  const fetch = fetchOver(protocol)
  const open = (url, headers) => openOver(protocol, url, { headers })
  const server = { ...serverOptions(protocol), forceCloseConnections: true }
  const app = await start(t, host(t, server))
  const origin = await listen(app)
  async function ask(url, headers, method) {
    const response = await fetch(origin + url, { headers, method })
    const rawPayload = Buffer.from(await response.arrayBuffer())
    return {
      statusCode: response.status,
      headers: Object.fromEntries(response.headers),
      rawPayload,
      body: String(rawPayload),
    }
  }
  t.beforeEach(() => void Object.assign(state, { made: 0, log: [] }))

  t.test('an AsyncIterable is a JSON array, NDJSON, CSV or events', async (t) => {
    for (const [accept, two, none] of [
      ['*/*', '[{"n":0},{"n":1}]', '[]'],
      ['application/x-ndjson', '{"n":0}\n{"n":1}\n', ''],
      ['text/csv', 'n\r\n0\r\n1\r\n', 'n\r\n'],
      ['text/event-stream', 'data: {"n":0}\n\ndata: {"n":1}\n\n', ''],
    ])
      t.same(
        [(await ask('/a/list?count=2', { accept })).body, (await ask('/a/list?count=0', { accept })).body],
        [two, none],
      )
    t.equal((await (await fetch(`${origin}/a/list?count=50000`)).json()).length, 50_000)
  })

  t.test('a slow reader holds the generator back, and leaving stops it', async (t) => {
    const response = await open(`${origin}/a/list?count=1e9`)
    let [before, still] = [0, 0]
    await until(() => {
      still = state.made === before ? still + 1 : 0
      before = state.made
      return still > 10
    })
    t.ok(state.made < 5_000_000)
    response.destroy()
    t.ok(await until(() => state.log.includes('stopped')))
  })

  t.test('a client that leaves fires the AbortSignal, and a whole response does not', async (t) => {
    const events = await open(`${origin}/a/get-events`)
    events.destroy()
    t.ok(await until(() => state.log.includes('stopped')))
    await ask('/a/get-watched')
    await ask('/a/get-node')
    t.notOk(state.log.includes('aborted'))
  })

  t.test('HEAD does not run the generator', async (t) => {
    t.same([(await ask('/a/list?count=1e9', {}, 'HEAD')).statusCode, state.made], [200, 0])
  })

  t.test('a stream that fails half-way breaks the connection and is logged', async (t) => {
    const { app, lines } = logged(t, server)
    const origin = await listen(await start(t, app))
    for (const url of ['/a/list?count=5&failAt=3', '/a/get-broken']) {
      await t.rejects((await fetch(origin + url, { headers: { accept: 'application/x-ndjson' } })).text())
      t.match(lines.splice(0), [{ err: { message: 'broke' } }])
    }
    const early = await fetch(`${origin}/a/list?count=5&failAt=0`, { headers: { accept: 'text/csv' } })
    t.same([early.status, (await early.json()).message], [409, 'broke'])
  })

  t.test('bytes and streams are sent as they are', async (t) => {
    const bytes = await ask('/a/get-bytes')
    t.same([bytes.headers['content-type'], [...bytes.rawPayload]], ['image/png', [2, 3]])
    for (const url of ['/a/get-node', '/a/get-web'])
      t.match(await ask(url), { body: 'ab', headers: { 'content-type': 'application/octet-stream' } })
  })

  t.test('downloads', async (t) => {
    const named = await ask('/a/get-named?name=é%0D%0A"a".pdf')
    t.same(
      [named.headers['content-disposition'], named.headers['content-type']],
      [`attachment; filename="___\\"a\\".pdf"; filename*=UTF-8''%C3%A9%0D%0A%22a%22.pdf`, 'application/pdf'],
    )
    const stored = await ask('/a/get-file')
    t.match(stored, {
      body: 'on disk',
      headers: { 'content-length': '7', 'content-disposition': 'attachment; filename="a.txt"' },
    })
    t.equal((await ask('/a/get-file', { 'if-modified-since': stored.headers['last-modified'] })).statusCode, 304)
    t.match(await ask('/a/get-file', {}, 'HEAD'), { statusCode: 200, headers: { 'content-length': '7' } })
    const missing = await ask('/a/get-file?suffix=x')
    t.same(
      [missing.statusCode, missing.headers['content-disposition'], missing.body.includes(dir)],
      [404, undefined, false],
    )
  })

  t.test('an ETag differs by format and by value, and answers If-None-Match', async (t) => {
    const tags = await Promise.all(
      [
        ['1', '*/*'],
        ['1', 'text/xml'],
        ['2', '*/*'],
      ].map(async ([n, accept]) => (await ask(`/a/get-hashed?n=${n}`, { accept })).headers.etag),
    )
    t.equal(new Set(tags).size, 3)
    for (const method of ['GET', 'HEAD']) {
      const response = await fetch(`${origin}/a/get-hashed?n=1`, {
        method,
        headers: { 'if-none-match': `"x", ${tags[0]}` },
      })
      t.same(
        [response.status, await response.text(), response.headers.get('cache-control'), response.headers.get('etag')],
        [304, '', 'max-age=60, private', tags[0]],
      )
    }
    t.equal((await ask('/a/get-hashed?n=1', { accept: 'text/xml', 'if-none-match': tags[0] })).statusCode, 200)
    const { headers } = await ask('/a/get-hashed?n=x')
    t.same([headers.etag, headers['cache-control']], [undefined, undefined])
  })

  t.test("a method's own ETag or date skips serialization", async (t) => {
    const { headers } = await ask('/a/get-versioned')
    t.same(
      [headers.etag, (await ask('/a/get-versioned', { accept: 'text/csv' })).headers.etag],
      ['"v%201"', '"v%201-csv"'],
    )
    state.made = 0
    for (const given of [{ 'if-none-match': headers.etag }, { 'if-modified-since': headers['last-modified'] }])
      t.equal((await ask('/a/get-versioned', given)).statusCode, 304)
    t.equal(state.made, 0)
    t.equal(
      (await ask('/a/get-versioned', { 'if-none-match': '"old"', 'if-modified-since': headers['last-modified'] }))
        .statusCode,
      200,
    )
  })

  t.test('responses work behind @fastify/compress', async (t) => {
    const zipped = host(t, serverOptions(protocol))
    await zipped.register(compress, { threshold: 0 })
    await start(t, zipped)
    const gzip = { 'accept-encoding': 'gzip' }
    for (const [url, accept] of [
      ['/a/get-hashed?n=1', '*/*'],
      ['/a/get-hashed?n=1', 'text/xml'],
      ['/a/list?count=9000', 'text/csv'],
      ['/a/get-file', '*/*'],
      ['/a/get-web', '*/*'],
      ['/a/get-hashed?n=x', '*/*'],
    ]) {
      t.equal(
        String(gunzipSync((await zipped.inject({ url, headers: { ...gzip, accept } })).rawPayload)),
        (await ask(url, { accept })).body,
        url,
      )
    }
    const { etag } = (await zipped.inject({ url: '/a/get-hashed?n=1', headers: gzip })).headers
    t.match(await zipped.inject({ url: '/a/get-hashed?n=1', headers: { ...gzip, 'if-none-match': etag } }), {
      statusCode: 304,
      body: /^$/,
    })
    const events = await open(`${await listen(zipped)}/a/get-events`, gzip)
    t.equal(String(await new Promise((resolve) => events.once('data', resolve))), 'data: "a\\n\\nb"\n\n')
    events.destroy()
  })

  t.test('closing finishes the requests in flight, ends streams, and then runs onClose', async (t) => {
    const app = await start(t, host(t, serverOptions(protocol)))
    const origin = await listen(app)
    state.log = []
    const events = (await fetch(`${origin}/a/get-events`)).text()
    const endless = await open(`${origin}/a/list?count=1e9`)
    const slow = Array.from({ length: 20 }, async () => (await fetch(`${origin}/a/get-slow`)).json())
    await until(() => state.log.filter((entry) => entry === 'started').length === 20)
    await app.close()
    t.same(await Promise.all(slow), Array(20).fill(1))
    t.equal(await events, 'data: "a\\n\\nb"\n\n')
    await t.rejects(finished(endless.resume()))
    t.same([state.log.filter((entry) => entry === 'stopped').length, state.log.at(-1)], [2, 'onClose'])
  })
}
