import t from 'tap'
import { cli, faults, post, project, refusal, send, sendForm, sendJson, serve } from '../serve.ts'

const dir = project(
  t,
  `interface Event { at: Date; note?: string }
  export class HookService {
    /** @body bytes
      * @body event */
    take(bytes: Buffer, event: Event, source?: string) {
      return { hex: bytes.toString('hex'), isBuffer: Buffer.isBuffer(bytes), event, source }
    }
    /** @body event
      * @body text */
    read(event: unknown, text: string) { return { text, event } }
    other(event: Event) { return event }
    /** @body text */
    raw(text: string) { return text }
  }`,
)
const app = await serve(t, {}, { dir, formats: ['xml'], docs: true })
const at = '2026-03-04T00:00:00.000Z'

t.test('one parameter has the bytes as they were sent, and the other the checked value', async (t) => {
  for (const [type, bytes] of [
    ['application/json', Buffer.from('\ufeff{ "at" : "2026-03-04",\r\n"note":"\\u00e9", "n": 1.0 }\n')],
    ['application/cloudevents+json; charset=latin1', Buffer.from('{"at":"2026-03-04","note":"é"}', 'latin1')],
    ['application/x-www-form-urlencoded', Buffer.from('note=%c3%A9&at=2026-03-04')],
    ['application/xml', Buffer.from('<e note="é"><at>2026-03-04</at></e>')],
  ])
    t.strictSame(
      (await send(app, '/hook/take?source=shop', type, bytes)).json(),
      { hex: bytes.toString('hex'), isBuffer: true, event: { at, note: 'é' }, source: 'shop' },
      type,
    )
  t.same((await sendJson(app, '/hook/read', '"a\\n"')).json(), { text: '"a\\n"', event: 'a\n' })
})

t.test('the parsed one is checked, and no client can set the other', async (t) => {
  t.same(faults(await sendJson(app, '/hook/take', '{"at":"soon"}')), ['at:type'])
  t.same(faults(await post(app, '/hook/take')), ['at:required'])
  t.equal((await sendJson(app, '/hook/take', '{"at"')).statusCode, 400)
  const form = 'at=2026-03-04&bytes=AAAA'
  t.equal((await sendForm(app, '/hook/take?bytes=AAAA', form)).json().hex, Buffer.from(form).toString('hex'))
  const multipart = new FormData()
  multipart.set('at', '2026-03-04')
  t.equal((await post(app, '/hook/take', multipart)).statusCode, 415)
  t.same((await post(app, '/hook/other', multipart)).json(), { at })
})

t.test('documents and clients show the parsed one', async (t) => {
  const served = (await app.inject('/docs/json')).json()
  const { requestBody, parameters } = served.paths['/hook/take'].post
  t.match(requestBody.content['application/json'].schema.$ref, 'Event')
  t.notOk(requestBody.content['multipart/form-data'])
  t.match(parameters, { length: 1, 0: { name: 'source' } })
  t.same(Object.keys(JSON.parse((await cli('openapi', dir)).stdout).paths), Object.keys(served.paths))
  t.match((await cli('client', dir)).stdout, /take\(event: Event\w*, source\?: string, options/)
})

t.test('any other pair stops start-up', async (t) => {
  const source = (list) => `import type { UploadedFile } from 'fastify-services'
    export class AService { /** @body a\n * @body b */ take(${list}) {} }`
  for (const list of ['a: string, b: Buffer', 'a: { n: number }, b: number[]'])
    t.match(await refusal(t, source(list)), { code: 'FST_SVC_INVALID_ARGUMENT', message: '@body may be given twice' })
  t.match(await refusal(t, source('a: Buffer, b: { file: UploadedFile }')), { message: 'never held whole' })
})

t.test("a hook can correct a sender's type", async (t) => {
  const onRequest = async ({ headers }) => void Object.assign(headers, { 'content-type': 'application/json' })
  const corrected = await serve(t, {}, { dir, routes: { HookService: { onRequest } } })
  t.same((await send(corrected, '/hook/read', 'text/plain', '[ 1 ]')).json(), { text: '[ 1 ]', event: [1] })
})
