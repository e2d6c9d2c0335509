import { join } from 'node:path'
import compress from '@fastify/compress'
import t from 'tap'
import { cli, host, listen, project, serve, until } from '../serve.ts'

const dir = project(t, {
  'services/a.ts': `import { file, redirect, type UploadedFile } from 'fastify-services'
    export class AService {
      #log: string[]
      constructor(log: string[]) { this.#log = log }
      find(id: number) { return id === 1 ? { at: new Date(0) } : undefined }
      add(row: { /** @minLength 2 */ name: string }) { return row }
      clear(): void {}
      async upload(photo: UploadedFile, note: string) { return [photo.filename, photo.size, note] }
      download() { return file(new Uint8Array([0, 255]), { name: 'é.bin' }) }
      leave(to: string) { return redirect(to) }
      getLong() { return { text: 'x'.repeat(5000) } }
      async *listTicks(signal: AbortSignal): AsyncIterable<number> {
        try {
          yield 1
          await new Promise((resolve) => signal.addEventListener('abort', resolve))
        } finally { this.#log.push('stopped') }
      }
      async *listBroken(): AsyncIterable<number> { yield 1; await new Promise((resolve) => setTimeout(resolve, 10)); throw new Error('no') }
      async wait(row: { n: number }, signal: AbortSignal) {
        this.#log.push('waiting')
        await new Promise((resolve) => signal.addEventListener('abort', resolve))
        this.#log.push('aborted')
      }
    }`,
})
await cli('client', join(dir, 'services'), '--out', join(dir, 'api.ts'))
const { createClient } = await import(join(dir, 'api.ts'))
const log = []
const app = host(t)
await app.register(compress)
app.all('/hop/:status', (request, reply) =>
  reply.redirect(request.query.to ?? request.url, Number(request.params.status)),
)
app.all('/echo', ({ method, body, query, host, headers }, reply) =>
  reply.header('set-cookie', ['a=1', 'b=2']).send({ method, body, query, host, cookie: headers.cookie }),
)
await serve(t, {}, { dir: join(dir, 'services'), deps: log }, app)
const { a } = createClient({ fetch: app.services.fetch })

t.test('the client works with no socket and no baseUrl', async (t) => {
  t.same([await a.find(1), await a.find(2), await a.clear()], [{ at: new Date(0) }, undefined, undefined])
  await t.rejects(a.add({ name: 'x' }), { status: 400, errors: [{ field: 'name' }] })
  t.same(await a.upload(new File([new Uint8Array(300_000)], 'é.png'), 'hi'), ['é.png', 300_000, 'hi'])
  const file = await a.download()
  t.same([file.name, [...new Uint8Array(await file.arrayBuffer())]], ['é.bin', [0, 255]])
  t.same(await a.leave('/a/find/1'), { redirectedTo: 'http://localhost/a/find/1' })
  t.same(await a.leave('https://pay.example/x'), { redirectedTo: 'https://pay.example/x' })
  t.notOk(app.server.listening)
})

t.test('streams arrive as they are made, and leaving or aborting reaches the method', async (t) => {
  for await (const tick of a.listTicks()) if (tick === 1) break
  await until(() => log.pop() === 'stopped')

  const reading = new AbortController()
  const read = async (items, onItem) => {
    for await (const _ of items) onItem?.()
  }
  await t.rejects(
    read(a.listTicks({ signal: reading.signal }), () => reading.abort()),
    { name: 'AbortError' },
  )
  await until(() => log.pop() === 'stopped')

  const waiting = new AbortController()
  const call = a.wait({ n: 1 }, { signal: waiting.signal })
  await until(() => log.pop() === 'waiting')
  waiting.abort(new Error('enough'))
  await t.rejects(call, /enough/)
  await until(() => log.pop() === 'aborted')

  await t.rejects(a.wait({ n: 1 }, { signal: AbortSignal.abort() }), { name: 'AbortError' })
  await t.rejects(read(a.listBroken()), 'a broken stream does not pass for whole')
  t.same(log, [])
})

t.test('it gives what the real fetch gives', async (t) => {
  const origin = await listen(app)
  const json = { method: 'POST', body: '{"a":1}', headers: { 'content-type': 'application/json', cookie: 'c=3' } }
  const outcome = (fetch, path, init) =>
    fetch(new Request(origin + path, init)).then(
      async (response) => {
        const { status, statusText, url, redirected, headers } = response
        const type = headers.get('content-type')
        return { status, statusText, url, redirected, type, set: headers.getSetCookie(), text: await response.text() }
      },
      (error) => error.name,
    )
  for (const [path, init] of [
    ['/echo?a=1&a=%C3%A9+b#part', json],
    ['/echo', { method: 'PUT' }],
    ['/a/find/1', { method: 'HEAD' }],
    ['/a/clear', { method: 'POST', body: '' }],
    ['/a/add', { method: 'POST', body: new URLSearchParams({ name: 'Zoë' }) }],
    ['/a/get-long', { headers: { 'accept-encoding': 'gzip' } }],
    ['/a/get-long', { headers: { 'accept-encoding': 'br' } }],
    ['/nowhere'],
    ...[301, 302, 303, 307, 308].flatMap((status) =>
      ['POST', 'PUT'].map((method) => [`/hop/${status}?to=/echo`, { ...json, method }]),
    ),
    ['/hop/302?to=/echo', { redirect: 'manual' }],
    ['/hop/302?to=/echo', { redirect: 'error' }],
    ['/hop/302'],
  ])
    t.strictSame(await outcome(app.services.fetch, path, init), await outcome(fetch, path, init), path)
})
