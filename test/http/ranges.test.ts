import { join } from 'node:path'
import t from 'tap'
import { project, serve } from '../serve.ts'

const SOURCE = `import { Readable } from 'node:stream'
  import { file, respond } from 'fastify-services'
  const bytes = Buffer.from('0123456789')
  export class AService {
    constructor(private deps: { path: string }) {}
    getDisk() { return file(this.deps.path) }
    getBytes() { return bytes }
    getNamed() { return file(bytes, { name: 'a.txt' }) }
    getTagged() { return respond(bytes, { etag: 'v1' }) }
    getStream() { return Readable.from([bytes]) }
    make() { return bytes }
  }`
const start = (t, content, app) =>
  serve(t, SOURCE, { deps: { path: join(project(t, { data: content }), 'data') } }, app)

t.test('a range gives its bytes', async (t) => {
  const app = await start(t, '0123456789')
  const get = (name, headers, method = 'GET') => app.inject({ method, url: `/a/${name}`, headers })
  const WHOLE = [200, undefined, '0123456789']
  for (const name of ['get-disk', 'get-bytes', 'get-named', 'get-tagged']) {
    for (const [range, expected] of Object.entries({
      'bytes=2-4': [206, 'bytes 2-4/10', '234'],
      'bytes=7-': [206, 'bytes 7-9/10', '789'],
      'bytes=-2': [206, 'bytes 8-9/10', '89'],
      'bytes=-20': [206, 'bytes 0-9/10', '0123456789'],
      'BYTES=9-99999999999999999999999': [206, 'bytes 9-9/10', '9'],
      'bytes=0-1,4-5': WHOLE,
      'bytes=4-2': WHOLE,
      'items=0-1': WHOLE,
    })) {
      const { statusCode, headers, body } = await get(name, { range })
      t.same([statusCode, headers['content-range'], body], expected, `${name} ${range}`)
      t.match(headers, { 'accept-ranges': 'bytes', 'content-length': String(body.length) })
    }
    const past = await get(name, { range: 'bytes=10-' })
    t.same([past.statusCode, past.headers['content-range'], past.json().code], [416, 'bytes */10', 'FST_SVC_RANGE'])
  }
  const range = 'bytes=2-4'
  const status = async (name, headers, method) => (await get(name, { range, ...headers }, method)).statusCode
  const modified = (await get('get-disk')).headers['last-modified']
  t.equal(await status('get-disk', { 'if-range': modified }), 206)
  t.equal(await status('get-disk', { 'if-range': new Date(0).toUTCString() }), 200)
  t.equal(await status('get-tagged', { 'if-range': '"v1"' }), 206)
  t.equal(await status('get-tagged', { 'if-range': 'W/"v1"' }), 200)
  t.equal(await status('get-tagged', { 'if-range': '"v0"' }), 200)
  t.equal(await status('get-tagged', { 'if-none-match': '"v1"' }), 304)
  t.equal(await status('get-stream'), 200)
  t.equal(await status('get-disk', {}, 'HEAD'), 200)
  t.equal(await status('make', {}, 'POST'), 200)
})
