// Crosses each kind of result with each moment of failure, what stands between it and the client, and both protocols.
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { chance } from '../schema/random-types.ts'
import { host, listen, project, root, run, serve, until } from '../serve.ts'
import { begin, openFiles, PROTOCOLS, serverOptions } from '../wire.ts'

const KINDS = ['node', 'disk', 'web', 'download', 'responded', 'generator', 'cursor', 'emitted', 'upload']
const MOMENTS = ['never', 'at once', 'before the first', 'half-way', 'on no error', 'with a wrong chunk']
const WAYS = [
  'plain',
  'hook',
  'failing hook',
  'slow',
  'throw',
  'replace',
  'HEAD',
  '304',
  '204',
  'left early',
  'left late',
]

const SOURCE = `import { createReadStream } from 'node:fs'
  import { EventEmitter, on } from 'node:events'
  import { Readable } from 'node:stream'
  import { setTimeout as sleep } from 'node:timers/promises'
  import { file, respond, type UploadedFile } from 'fastify-services'
  const broke = () => new Error('broke')
  export class AService {
    constructor(private state: { open: Set<object>; path: string }) {}
    #held() { const token = {}; this.state.open.add(token); return () => void this.state.open.delete(token) }
    async *#chunks(moment: string, gate?: Promise<unknown>): AsyncGenerator<any> {
      const release = this.#held()
      try {
        if (moment === 'at once' || moment === 'before the first') throw await sleep(1, broke())
        yield 'a'
        await Promise.all([sleep(15), gate])
        if (moment === 'half-way' || moment === 'on no error') throw broke()
        yield moment === 'with a wrong chunk' ? Symbol() : 'z'
      } finally { release() }
    }
    #stream(moment: string): Readable {
      // The last chunk waits for the destruction, since a busy process may run the longer timer first.
      const destroyed = moment === 'on no error' ? sleep(5).then(() => void stream.destroy()) : undefined
      const stream: Readable = Readable.from(this.#chunks(destroyed ? 'never' : moment, destroyed)).on('close', this.#held())
      if (moment === 'at once') stream.destroy(broke())
      return stream
    }
    /** @route GET,POST */
    node(moment: string) { return this.#stream(moment) }
    /** @route GET,POST */
    disk(moment: string) { return createReadStream(this.state.path + (moment === 'never' ? '' : '.missing')) }
    /** @route GET,POST */
    web(moment: string): ReadableStream {
      const [chunks, release] = [this.#chunks(moment), this.#held()]
      const pull = async (controller: ReadableStreamDefaultController) => {
        const { done, value } = await chunks.next().catch((error) => { release(); throw error })
        if (done) { release(); controller.close() } else controller.enqueue(typeof value === 'string' ? Buffer.from(value) : value)
      }
      return new ReadableStream({ pull, cancel: async () => { release(); await chunks.return(0) } }, { highWaterMark: 0 })
    }
    /** @route GET,POST */
    async download(moment: string) { return file(this.#stream(moment), { name: 'a.txt' }) }
    /** @route GET,POST */
    responded(moment: string) { return respond(file(this.#stream(moment)), { etag: 'v1' }) }
    /** @route GET,POST */
    generator(moment: string): AsyncIterable<{ text: string }> { return this.#rows(this.#chunks(moment)) }
    async *#rows(chunks: AsyncIterable<unknown>) { for await (const text of chunks) yield typeof text === 'string' ? { text } : ({} as never) }
    /** @route GET,POST */
    cursor(moment: string): AsyncIterable<string> { return this.#stream(moment === 'with a wrong chunk' ? 'half-way' : moment) }
    /** @route GET,POST */
    emitted(moment: string): AsyncIterable<string[]> {
      const [emitter, release] = [new EventEmitter(), this.#held()]
      const events = on(emitter, 'row', { close: ['end'] })
      emitter.on('removeListener', release).on('error', () => {}).emit('row', 'a')
      setTimeout(() => (moment === 'never' ? emitter.emit('row', 'z') && emitter.emit('end') : emitter.emit('error', broke())), 15)
      return events
    }
    /** @route POST */
    upload(moment: string, photo: UploadedFile) {
      const stream = photo.stream()
      return moment === 'never' ? stream : stream.destroy(broke())
    }
  }`

const temporary = mkdtempSync(join(tmpdir(), 'faults-'))
t.teardown(() => rmSync(temporary, { recursive: true }))
const state = { open: new Set(), path: join(temporary, 'data') }
writeFileSync(state.path, 'az')
process.env.TMPDIR = temporary
const dir = project(t, SOURCE)

async function between({ request, reply }, next) {
  const { way } = request.headers
  if (way === 'left early') await sleep(25)
  const result = await next()
  if (['slow', 'throw', 'replace'].includes(way)) await sleep(8)
  if (way === 'throw') throw new Error('The interceptor failed.')
  if (way === '204' || way === '304') reply.code(Number(way))
  return way === 'replace' ? reply.code(418).send('other') : result
}

async function start(t, protocol) {
  const app = host(t, { ...serverOptions(protocol), forceCloseConnections: true })
  app.addHook('onSend', async ({ headers: { way } }, { statusCode }, payload) => {
    if (way.endsWith('hook')) await sleep(8)
    if (way === 'failing hook' && statusCode < 500) throw new Error('The hook failed.')
    return payload
  })
  return listen(await serve(t, {}, { dir, deps: state, interceptors: { between }, use: ['between'] }, app))
}

const UPLOAD = (moment) =>
  `--b\r\nContent-Disposition: form-data; name="moment"\r\n\r\n${moment}\r\n--b\r\nContent-Disposition: form-data; name="photo"; filename="a"\r\n\r\naz\r\n--b--`

/** Says what went wrong for the client, if anything did. */
async function attempt(protocol, origin, { kind, moment, way, verb }) {
  const isUpload = kind === 'upload'
  const method = isUpload ? 'POST' : way === 'HEAD' ? way : verb
  const headers = { way, ...(isUpload && { 'content-type': 'multipart/form-data; boundary=b' }) }
  if (way === '304') headers['if-none-match'] = '"v1"'
  const { outgoing, response, leave } = begin(protocol, `${origin}/a/${kind}?moment=${encodeURIComponent(moment)}`, {
    method,
    headers,
  })
  outgoing.end(isUpload ? UPLOAD(moment) : undefined)
  if (way.startsWith('left')) {
    await (way === 'left early' ? sleep(12) : response.catch(() => {}))
    return void leave()
  }
  const answer = await response.catch(() => undefined)
  const body = await (answer && text(answer).catch(() => undefined))
  const seen = body === undefined ? 'broken' : answer.status
  const fixed = {
    throw: [500],
    'failing hook': [500],
    replace: [418],
    204: [204],
    304: [304],
    HEAD: isUpload ? undefined : [200],
  }
  const allowed = fixed[way] ?? (moment === 'never' ? [200] : [500, 'broken'])
  const isWhole = seen !== 200 || method === 'HEAD' || /a.*z/.test(body)
  return allowed.includes(seen) && isWhole ? undefined : `${kind}, ${moment}, ${way}, ${method}: ${seen} ${body}`
}

for (const protocol of PROTOCOLS) {
  t.test(`${protocol}: no result ends the process, passes for whole, or stays open`, async (t) => {
    const origin = await start(t, protocol)
    const { pick } = chance(20261221, 5000)
    const cases = KINDS.flatMap((kind) =>
      MOMENTS.flatMap((moment) =>
        WAYS.map((way) => ({ kind, moment, way, verb: pick(['GET', 'POST']), turn: pick([0, 1, 2, 3, 4, 5, 6, 7]) })),
      ),
    )
    const faults = []
    const client = async (turn) => {
      for (const each of cases.filter((each) => each.turn === turn)) faults.push(await attempt(protocol, origin, each))
    }
    await Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map(client))
    t.equal(faults.length, 594)
    t.same(faults.filter(Boolean), [])
    const leftovers = () => [
      ...state.open,
      ...openFiles(temporary),
      ...readdirSync(temporary).filter((name) => name.startsWith('fastify-services-')),
    ]
    await until(() => leftovers().length === 0, 'all is released', 300).catch(() => {})
    t.same(leftovers(), [])
  })
}

t.test('HTTP/1.0 has no other sign of a broken stream than a reset', async (t) => {
  const socket = connect(new URL(await start(t, 'HTTP/1.1')).port, '127.0.0.1')
  socket.write('GET /a/node?moment=half-way HTTP/1.0\r\nWay: plain\r\n\r\n')
  await t.rejects(text(socket), { code: 'ECONNRESET' })
})

t.test('a pipelined response is released when its connection goes', async (t) => {
  const socket = connect(new URL(await start(t, 'HTTP/1.1')).port, '127.0.0.1')
  socket.write(
    ['left early', 'throw', 'slow']
      .map((way) => `GET /a/node?moment=never HTTP/1.1\r\nHost: a\r\nWay: ${way}\r\n\r\n`)
      .join(''),
  )
  await until(() => state.open.size > 0)
  socket.destroy()
  await sleep(40)
  t.ok(await until(() => state.open.size === 0))
})

t.test('a disk that fills up during an upload gives a logged 500', async (t) => {
  const files = project(t, {
    'services/a.js':
      "export class AService {\n/** @param {import('fastify-services').UploadedFile} photo */\nsave(photo) {} }",
    'server.mjs': `import Fastify from 'fastify'
      import services from 'fastify-services'
      const app = Fastify({ logger: { level: 'error' }, pluginTimeout: 0 })
      await app.register(services, { dir: new URL('./services', import.meta.url), auth: false })
      const body = new FormData()
      body.append('photo', new Blob([Buffer.alloc(5_000_000)]), 'a')
      console.log((await app.inject({ method: 'POST', url: '/a/save', body })).body)`,
  })
  const { stdout } = await run('sh', ['-c', `ulimit -f 2000; exec node ${join(files, 'server.mjs')}`], { cwd: root })
  t.match(stdout, /EFBIG.*\n\{"statusCode":500,"error":"Internal Server Error","message":"Internal Server Error"\}/)
  t.same(
    readdirSync(temporary).filter((name) => name.startsWith('fastify-services-')),
    [],
  )
})
