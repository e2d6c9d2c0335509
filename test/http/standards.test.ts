import { join } from 'node:path'
import cookie from '@fastify/cookie'
import csrf from '@fastify/csrf-protection'
import t from 'tap'
import { cli, host, listen, project, serve } from '../serve.ts'

const dir = project(t, {
  'services/a.ts': `import { file, respond, type UploadedFile } from 'fastify-services'
    export class AService {
      getFile() { return file(new URL('../data.txt', import.meta.url)) }
      /** @etag */
      getBytes() { return Buffer.from('0123456789') }
      /** @etag */
      getHashed() { return { n: 1 } }
      getTagged() { return respond({ n: 1 }, { etag: 'v1' }) }
      /** @header after Last-Event-ID */
      getAfter(after: string) { return { after } }
      list(ids: string[]) { return ids.length }
      async attach(title: string, file: UploadedFile) { return { title, size: file.size } }
      rename(title: string) { return { title } }
    }`,
  'data.txt': '0123456789',
})
const options = { dir: join(dir, 'services') }
const origin = await listen(await serve(t, {}, options))
const ask = (name, headers, method) => fetch(`${origin}/a/${name}`, { headers, method })

t.test('a file and a part have the ETag of the whole, and a 304 to HEAD states no length', async (t) => {
  for (const name of ['get-file', 'get-bytes', 'get-hashed', 'get-tagged']) {
    const etag = (await ask(name)).headers.get('etag')
    t.match(etag, /^(?:W\/)?".+"$/, name)
    const head = await ask(name, { 'if-none-match': etag }, 'HEAD')
    t.same([head.status, head.headers.get('content-length'), head.headers.get('etag')], [304, null, etag], name)
    if (name !== 'get-file' && name !== 'get-bytes') continue
    const part = await ask(name, { range: 'bytes=1-2', ...(name === 'get-file' && { 'if-range': etag }) })
    t.same([part.status, part.headers.get('etag'), await part.text()], [206, etag, '12'], name)
  }
})

t.test('each 401 has a challenge', async (t) => {
  const schemes = [undefined, { type: 'oauth2', flows: {} }, { type: 'apiKey', in: 'header', name: 'x-key' }]
  const challenges = []
  for (const scheme of schemes) {
    const app = await serve(t, {}, { ...options, auth: { user: () => undefined, scheme } })
    challenges.push((await app.inject('/a/get-tagged')).headers['www-authenticate'])
  }
  t.same(challenges, ['Bearer', 'Bearer', 'ApiKey'])
})

t.test('Last-Event-ID is read as UTF-8, where it is that', async (t) => {
  const after = async (text, encoding) =>
    (await ask('get-after', { 'last-event-id': Buffer.from(text, encoding).toString('latin1') })).json()
  t.same(
    [await after('größe-日本', 'utf8'), await after('größe', 'latin1')],
    [{ after: 'größe-日本' }, { after: 'größe' }],
  )
})

t.test('the client says what to do about a URL that is too long', async (t) => {
  await cli('client', options.dir, '--out', join(dir, 'api.ts'))
  const { createClient } = await import(join(dir, 'api.ts'))
  const ids = Array.from({ length: 500 }, () => crypto.randomUUID())
  await t.rejects(createClient({ baseUrl: origin }).a.list(ids), { status: 431, message: /fewer values.*@route POST/ })
})

t.test("@fastify/csrf-protection finds a multipart form's token", async (t) => {
  const app = host(t)
  await app.register(cookie).register(csrf)
  app.get('/token', (_, reply) => reply.generateCsrf())
  await serve(t, {}, { ...options, routes: { AService: { preValidation: app.csrfProtection } } }, app)
  const token = await app.inject('/token')
  const submit = async (name, _csrf, more = {}) => {
    const body = new FormData()
    for (const [key, value] of Object.entries({ file: new File(['abc'], 'a'), title: 'T', _csrf })) body.set(key, value)
    const headers = { cookie: token.headers['set-cookie'].split(';')[0], ...more }
    const response = await app.services.fetch(`/a/${name}`, { method: 'POST', body, headers })
    return response.ok ? response.json() : response.status
  }
  t.same(await submit('attach', token.body), { title: 'T', size: 3 })
  t.same(await submit('rename', token.body), { title: 'T' })
  t.same(await submit('attach', '', { 'csrf-token': token.body }), { title: 'T', size: 3 })
  t.same(
    [await submit('attach', 'wrong'), await submit('attach', token.body, { 'sec-fetch-site': 'cross-site' })],
    [403, 403],
  )
})
