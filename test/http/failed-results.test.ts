import { once } from 'node:events'
import { connect } from 'node:http2'
import { text } from 'node:stream/consumers'
import compress from '@fastify/compress'
import t from 'tap'
import { host, listen, project, serve, until } from '../serve.ts'
import { open, PROTOCOLS, serverOptions } from '../wire.ts'

const dir = project(
  t,
  `import { createReadStream } from 'node:fs'
  import { setTimeout as sleep } from 'node:timers/promises'
  import { respond } from 'fastify-services'
  export class AService {
    constructor(private state: { cancelled: boolean; began: boolean }) {}
    listIdle(): AsyncIterable<number> {
      return new ReadableStream({ start: (controller) => controller.enqueue(1), cancel: () => { this.state.cancelled = true } })
    }
    getPacked() {
      return respond(createReadStream('missing'), { headers: { 'Cache-Control': 'max-age=3600', 'content-encoding': 'gzip' } })
    }
    async *listRefused(): AsyncIterable<number> { throw Object.assign(new Error('Taken'), { status: 409 }) }
    async *listHoles(): AsyncIterable<{ a: number }> { yield undefined as never }
    /** @produces text/csv */
    async *listChunks(): AsyncIterable<Buffer> { yield Buffer.from('a,b\\n') }
    async getSlowly() { this.state.began = true; return sleep(200, 'done') }
  }`,
)
const start = (t, app, deps = {}) => serve(t, {}, { dir, deps, formats: ['csv'] }, app)

for (const protocol of PROTOCOLS) {
  t.test(`${protocol}: a web stream that is waiting is cancelled when the client leaves`, async (t) => {
    const state = {}
    const origin = await listen(await start(t, host(t, serverOptions(protocol)), state))
    const body = await open(protocol, `${origin}/a/list-idle`)
    body.destroy()
    t.ok(await until(() => state.cancelled))
  })
}

t.test("an error does not keep its result's headers", async (t) => {
  const { statusCode, headers } = await (await start(t)).inject('/a/get-packed')
  t.same([statusCode, headers['cache-control'], headers['content-encoding']], [500, undefined, undefined])
  const compressing = host(t)
  await compressing.register(compress)
  const answer = await fetch(`${await listen(await start(t, compressing))}/a/list-refused`)
  t.match(await answer.json(), { statusCode: 409, message: 'Taken' })
})

t.test('an item is sent as its type, or not at all', async (t) => {
  const app = await start(t)
  t.equal((await app.inject('/a/list-holes')).statusCode, 500)
  t.equal((await app.inject('/a/list-chunks')).body, 'a,b\n')
})

t.test('closing finishes the requests of an HTTP/2 session, and then ends it', async (t) => {
  const state = {}
  const app = await start(t, host(t, { http2: true }), state)
  const session = connect(await listen(app))
  t.teardown(() => session.destroy())
  const answer = text(session.request({ ':path': '/a/get-slowly' }))
  await until(() => state.began)
  await Promise.all([app.close(), once(session, 'close')])
  t.equal(await answer, 'done')
})
