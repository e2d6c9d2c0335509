import { fileURLToPath } from 'node:url'
import t from 'tap'
import { servePages } from '../features/pages.ts'
import { auth } from '../guards/cases.ts'

const FILES = {
  'service.ts': `import type { FastifyReply } from 'fastify'
    import { file, respond } from 'fastify-services'
    export class AService {
      getPlain() { return { n: 1 } }
      getMissing(): { n: number } | undefined { return undefined }
      getFile() { return file(${JSON.stringify(fileURLToPath(import.meta.url))}) }
      getTagged() { return respond({ n: 1 }, { etag: 'v1' }) }
      /** @etag */
      getHashed() { return { n: 1 } }
      getPage() { return { n: 1 } }
      getForm() { return { n: 1 } }
      /** @use once */
      save() { return { n: 1 } }
      touch() { return { n: 1 } }
      /** @cache max-age=60 private */
      getCached() { return { n: 1 } }
      getStated() { return respond({ n: 1 }, { headers: { 'Cache-Control': 'max-age=5' } }) }
      getVaried(reply: FastifyReply) { reply.header('vary', 'Accept'); return respond({ n: 1 }, { headers: { Vary: 'Accept-Language' } }) }
      getRaw(reply: FastifyReply) { reply.raw.setHeader('cache-control', 'max-age=6'); return { n: 1 } }
      /** @public */
      getOpen() { return respond({ n: 1 }, { etag: 'v1' }) }
      /** @public */
      getGreeting(currentUser?: object) { return { isUser: currentUser !== undefined } }
    }`,
  'views/a/get-page.eta': '<p>Yours</p>',
  'views/a/get-form.eta': '<form method="post" action="/a/save"></form>',
}

t.test('an answer that needed a user is not reused without the server being asked', async (t) => {
  const { app } = await servePages(t, FILES, { auth })
  const ask = (name, headers = {}, method = 'GET') =>
    app.inject({ method, url: `/a/${name}`, headers: { role: 'clerk', ...headers } })
  const control = async (...given) => (await ask(...given)).headers['cache-control']
  const browser = { accept: 'text/html,*/*;q=0.8' }
  for (const name of ['get-plain', 'get-missing']) t.equal(await control(name), 'private, no-store', name)
  for (const name of ['get-file', 'get-tagged', 'get-hashed']) {
    t.equal(await control(name), 'private, no-cache', name)
    t.equal(await control(name, {}, 'HEAD'), 'private, no-cache')
    t.equal(await control(name, { 'sec-fetch-mode': 'navigate' }), 'private, no-store')
    t.match((await ask(name, { cookie: 'a=1', authorization: 'Bearer a' })).headers.vary, /Cookie, Authorization$/)
  }
  t.match(await ask('get-tagged', { 'if-none-match': '"v1"' }), {
    statusCode: 304,
    headers: { 'cache-control': 'private, no-cache' },
  })
  t.match((await ask('get-tagged', { 'x-api-key': 'a' })).headers.vary, /X-Api-Key$/)
  t.equal((await ask('get-varied')).headers.vary, 'Accept, Accept-Language')
  t.equal(await control('get-page', browser), 'private, no-store')
  t.match(await ask('get-form', browser), { body: '_once', headers: { 'cache-control': 'private, no-store' } })
  t.same(
    [await control('touch', browser, 'POST'), await control('touch', {}, 'POST')],
    ['private, no-store', undefined],
  )
  t.equal(await control('get-greeting'), 'private, no-store')

  t.same(
    [await control('get-cached'), await control('get-stated'), await control('get-raw')],
    ['max-age=60, private', 'max-age=5', 'max-age=6'],
    'what a method says itself holds',
  )
  t.same([await control('get-open'), await control('get-greeting', { role: '' })], [undefined, undefined])
})
