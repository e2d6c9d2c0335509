import { existsSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { chance } from '../schema/random-types.ts'
import { post, project, refusal, routesOf, serve } from '../serve.ts'

t.test('a pattern with flags takes what JavaScript would, and a document has an equal one or none', async (t) => {
  const { pick, some } = chance(32, 20_011)
  const PIECES = [
    'a',
    'K',
    's',
    '-',
    '\\.',
    '\\d',
    '\\w',
    '\\bx',
    '[a-c]',
    '[-B]',
    '[X-b]',
    '[\\dk-]',
    '(?:a|S)',
    '(?=k)\\w',
  ]
  const piece = () =>
    pick([...PIECES, ...PIECES, ...PIECES, '.', '[^a]', 'é', '\\x41', '(a)\\1']) + pick(['', '', '?', '{1,2}'])
  const patterns = some(
    70,
    70,
    () => new RegExp(`^${some(1, 2, piece).join('')}$`, pick(['i', 'i', 'i', 'i', 'u', 'iu', 's', 'm', ''])),
  )
  const methods = patterns.map(
    (pattern, index) => `run${index}(body: {\n/** @pattern ${pattern} */\ntext: string }) {}`,
  )
  const app = await serve(t, `export class AService { ${methods.join('\n')} }`, { docs: true })
  const { paths } = (await app.inject('/docs/json')).json()
  const CHARACTERS = [...'aAbBcCkKsSxXZ_-.1\néÉ\u017f\u212a😀']
  const texts = [...CHARACTERS, ...CHARACTERS.flatMap((first) => CHARACTERS.map((second) => first + second))]
  let stated = 0
  for (const [index, pattern] of patterns.entries()) {
    const { url } = app.services.operations[index]
    const { pattern: shown } = paths[url].post.requestBody.content['application/json'].schema.properties.text
    stated += Number(shown !== undefined)
    const differing =
      shown && pattern.flags && texts.find((text) => new RegExp(shown, 'u').test(text) !== pattern.test(text))
    if (differing) return t.fail(`${pattern} and ${shown} differ on ${differing}`)
    const taken = texts.filter((text) => pattern.test(text) && text !== '😀')
    for (const text of [...taken.slice(-3), ...some(4, 4, () => pick(texts.filter((each) => !each.includes('😀'))))]) {
      const { statusCode, body } = await post(app, url, { text })
      if ((statusCode === 204) !== pattern.test(text)) return t.fail(`${pattern} on ${text}: ${body}`)
    }
  }
  t.ok(stated > 30 && stated < 70, `${stated} are in the document`)
})

t.test('a refusal shows the pattern as it was written, and flags that keep state are refused', async (t) => {
  const source = (pattern) => `export class AService { run(body: {\n/** @pattern ${pattern} */\ntext: string }) {} }`
  const refused = await post(await serve(t, source('/^abc$/i')), '/a/run', { text: 'x' })
  t.equal(refused.json().message, 'text must match the pattern /^abc$/i.')
  for (const pattern of ['/a/g', '/api/', '/(/i'])
    t.match((await refusal(t, source(pattern))).message, '@pattern', pattern)
})

t.test('with once optional, a call with no key is simply run', async (t) => {
  const source = 'export class AService { n = 0\n/** @use once optional ttl=1h */\nrun(): number { return ++this.n } }'
  const app = await serve(t, source, { docs: true })
  const run = async (key) =>
    (await post(app, '/a/run', undefined, key === undefined ? {} : { 'idempotency-key': key })).body
  t.same([await run(), await run(), await run('k'), await run('k'), await run()], ['1', '2', '3', '3', '4'])
  t.match(await run('a, b'), 'must be given once')
  t.match((await app.inject('/docs/json')).json().paths['/a/run'].post.parameters, [
    { name: 'idempotency-key', required: false },
  ])
})

t.test('any one of several schemes serves, and a list never eases the cross-site check', async (t) => {
  const bearer = { type: 'http', scheme: 'bearer' }
  const scheme = [
    bearer,
    { type: 'apiKey', in: 'cookie', name: 'sid' },
    { type: 'apiKey', in: 'header', name: 'X-Key' },
  ]
  const source = 'export class AService { run() {} }'
  const serveWith = (scheme) =>
    serve(t, source, { docs: true, auth: { scheme, user: ({ headers }) => headers.cookie } })
  const app = await serveWith(scheme)
  const { paths, components } = (await app.inject('/docs/json')).json()
  t.same(
    paths['/a/run'].post.security.map((each) => components.securitySchemes[Object.keys(each)]),
    scheme,
  )
  t.equal((await post(app, '/a/run')).headers['www-authenticate'], 'Bearer, ApiKey')
  const forged = { cookie: 'sid=1', authorization: 'Bearer x', 'sec-fetch-site': 'cross-site' }
  const statuses = [app, await serveWith([bearer]), await serveWith(bearer)].map(
    async (each) => (await post(each, '/a/run', undefined, forged)).statusCode,
  )
  t.same(await Promise.all(statuses), [403, 403, 204])
  t.match((await refusal(t, source, { auth: { user() {}, scheme: [{}] } })).message, 'auth.scheme[0].type')
})

t.test('uploads are kept in uploadDir during a call', async (t) => {
  const source = `import type { UploadedFile } from 'fastify-services'
    export class AService { run(file: UploadedFile) { return { path: file.path } } }`
  const uploadDir = join(project(t, { taken: '' }), 'made/for/it')
  const app = await serve(t, source, { uploadDir })
  const body = new FormData()
  body.set('file', new Blob(['x']), 'x.txt')
  t.equal(dirname((await post(app, '/a/run', body)).json().path), uploadDir)
  t.same(existsSync(uploadDir) && readdirSync(uploadDir), [])
  t.match((await refusal(t, source, { uploadDir: join(uploadDir, '../../../taken') })).message, 'uploadDir must be')
})

t.test('POST goes to the method that is made for it', async (t) => {
  const app = await serve(
    t,
    `/** @key slug */
    export class ArticlesController {
      favorite(slug: string) { return 'added' }
      /** @name favorite */
      removeFavorite(slug: string) { return 'removed' }
      removeTag(slug: string) {}
    }`,
  )
  t.same(routesOf(app), [
    'POST /articles/:slug/favorite',
    'DELETE /articles/:slug/favorite',
    'DELETE,POST /articles/:slug/remove-tag',
  ])
  t.match((await app.inject({ method: 'DELETE', url: '/articles/a/favorite' })).body, 'removed')
})

t.test("a controller that shows the user's own record has no key", async (t) => {
  const own = `export class UserController {
    show(currentUser: { name: string }) { return currentUser }
    update(currentUser: { name: string }, changes: { name: string }) { return changes }
    edit(currentUser: { name: string }) { return currentUser }`
  const auth = { user: () => ({ name: 'Ada' }) }
  const app = await serve(
    t,
    `${own} }\n/** @parent user */\nexport class KeysController { show(id: number) { return id } }`,
    { auth },
  )
  t.same(routesOf(app).sort(), ['GET /user', 'GET /user/edit', 'GET /user/keys/:id', 'PUT /user'])
  t.same((await app.inject('/user')).json(), { name: 'Ada' })
  t.match((await refusal(t, `${own}\ndestroy(id: number) {} }`, { auth })).message, 'Nothing receives :id')
})

t.test('what only TypeScript 5 or CommonJS would resolve is read', async (t) => {
  const app = await serve(t, {
    'node_modules/deep/package.json': '{ "exports": { ".": "./index.js" } }',
    'node_modules/deep/lib/types.d.ts': 'export interface Deep { a: number }',
    'node_modules/required/package.json': '{ "exports": { "require": { "types": "./index.d.cts" } } }',
    'node_modules/required/index.d.cts': 'export interface Required { b: number }',
    'data.json': '{ "c": 3 }',
    'data.ts': "import data from './data.json' assert { type: 'json' }\nexport type Data = typeof data",
    'service.ts': `import type { Deep } from 'deep/lib/types'
      import type { Required } from 'required'
      import type { Data } from './data.js'
      export class AService { get(): Deep & Required & Data { return { a: 1, b: 2, c: 3, d: 4 } as never } }`,
  })
  t.same((await app.inject('/a/get')).json(), { a: 1, b: 2, c: 3 })
})
