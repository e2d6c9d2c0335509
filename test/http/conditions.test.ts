import t from 'tap'
import { post, serve } from '../serve.ts'

const app = await serve(
  t,
  `import type { FastifyRequest } from 'fastify'
  import { checkPreconditions, respond } from 'fastify-services'
  const current = { etag: 'v1', lastModified: new Date('1994-11-06T08:49:37.500Z') }
  export class AService {
    get() { return respond({ n: 1 }, current) }
    write(request: FastifyRequest) { checkPreconditions(request, current) }
    add(request: FastifyRequest) { checkPreconditions(request, undefined) }
  }`,
  { formats: ['xml'] },
)
const at = (second) => [
  `Sun, 06 Nov 1994 08:49:${second} GMT`,
  `Sunday, 06-Nov-94 08:49:${second} GMT`,
  `Sun Nov  6 08:49:${second} 1994`,
]

t.test('conditions follow RFC 9110, for a read, a write, and a write of what does not exist', async (t) => {
  for (const [headers, ...expected] of [
    [{}, 200, 204, 204],
    [{ 'if-match': '"v0", "v1"' }, 200, 204, 412],
    [{ 'if-match': '"v0"' }, 412, 412, 412],
    [{ 'if-match': 'W/"v1"' }, 412, 412, 412],
    [{ 'if-match': '*' }, 200, 204, 412],
    [{ 'if-none-match': '*' }, 304, 412, 204],
    [{ 'if-none-match': 'W/"v1"' }, 304, 412, 204],
    [{ 'if-none-match': '"v0"', 'if-modified-since': at(37)[0] }, 200, 204, 204],
    [{ 'if-match': '"v1"', 'if-unmodified-since': at(36)[0] }, 200, 204, 412],
    ...at(37).map((date) => [{ 'if-modified-since': date }, 304, 204, 204]),
    ...at(36).map((date) => [{ 'if-modified-since': date }, 200, 204, 204]),
    ...at(37).map((date) => [{ 'if-unmodified-since': date }, 200, 204, 204]),
    ...at(36).map((date) => [{ 'if-unmodified-since': date }, 412, 412, 204]),
    [{ 'if-modified-since': '3000' }, 200, 204, 204],
    [{ 'if-unmodified-since': 'Mon, 31 Feb 1990 00:00:00 GMT' }, 200, 204, 204],
  ]) {
    const answers = [
      await app.inject({ url: '/a/get', headers }),
      await post(app, '/a/write', undefined, headers),
      await post(app, '/a/add', undefined, headers),
    ]
    t.same(
      answers.map(({ statusCode }) => statusCode),
      expected,
      JSON.stringify(headers),
    )
  }
})

t.test('the ETag of any format lets a write through', async (t) => {
  const { etag } = (await app.inject({ url: '/a/get', headers: { accept: 'application/xml' } })).headers
  t.not(etag, '"v1"')
  t.equal((await post(app, '/a/write', undefined, { 'if-match': etag })).statusCode, 204)
})
