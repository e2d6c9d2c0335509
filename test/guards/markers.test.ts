import { join } from 'node:path'
import view from '@fastify/view'
import { Eta } from 'eta'
import t from 'tap'
import { cli, faults, host, post, project, refusal, sendForm, serve, typeCheck, writeFiles } from '../serve.ts'

const SOURCE = `import type { Hidden, WriteOnly } from 'fastify-services'
  /** @format email */
  type Email = string
  export interface User {
    id: number
    secretHash: Hidden<string>
    secretToken: Hidden<string | null>
    secretList: Hidden<string>[]
    secretAddress: Hidden<{ street: string }>
    secretAny: Hidden<any>
    secretFlag?: Hidden<boolean>
    /** @minLength 4 */
    password: WriteOnly<string>
  }
  export interface Login { name: string; password: WriteOnly<string> }
  export interface Typed { email: WriteOnly<Email>; on: WriteOnly<boolean>; at: WriteOnly<Date>; kind: WriteOnly<'a' | 'b' | null>
    tags: WriteOnly<Set<string>>; card: WriteOnly<{ number: number }> }
  const user: User = { id: 1, secretHash: 'SECRET', secretToken: 'SECRET', secretList: ['SECRET'], secretAddress: { street: 'SECRET' },
    secretAny: { a: 'SECRET' }, secretFlag: true as boolean, password: 'SECRET' as string }
  const tokenOf = (user: User) => user.secretToken ?? 'none'
  export class UserService {
    list(): User[] { return [user] }
    async *listLive(): AsyncIterable<User> { yield user }
    get(): User { return user }
    getRenamed() {
      const { secretHash: digest } = user
      const token = user.secretToken ?? ''
      return { id: 1, digest, token, either: user.id ? user.secretHash : String(user.id), all: [user.secretHash, 'x'], copy: { ...user.secretAddress },
        rows: [user].map((each) => [String(each.id), each.secretHash]), helped: tokenOf(user) }
    }
    getMixed(): { id: number; secret: Hidden<string> | string } { return { id: 1, secret: 'SECRET' } }
    /** @show secretHash secretAddress */
    getAudit(): User { return user }
    save(user: User) { return Object.keys(user) }
    check(typed: Typed) { return [typed.at instanceof Date, typed.tags instanceof Set, String(typed.on), String(typed.kind), typed.card.number + 0] }
    logIn(login: Login | { name: string; password: string; code: number }) {}
    logInForm(): void {}
    unlock(count: number, pin: WriteOnly<string>) {}
  }`

const dir = project(t, {
  'user.service.ts': SOURCE,
  'views/user/get.eta': '<%= JSON.stringify(it) %>',
  'views/user/log-in-form.eta': '<%~ JSON.stringify(it.form.values) %>',
  'views/user/unlock-form.eta': '<%~ JSON.stringify(it.form.values) %>',
  'options.mjs': "export default { formats: ['protobuf'] }",
})
const app = host(t)
await app.register(view, { engine: { eta: new Eta() }, root: join(dir, 'views') })
const onDiscover = (_, operations) =>
  void Object.assign(
    operations.find(({ method }) => method === 'logInForm'),
    { verbs: ['GET'] },
  )
await serve(t, {}, { dir, formats: ['xml', 'csv', 'protobuf'], views: { dir: join(dir, 'views') }, onDiscover }, app)

t.test('a marked field is in no format and on no page', async (t) => {
  const ways = [
    ...['application/json', 'application/xml', 'text/csv', 'application/x-protobuf'].map((type) => [
      '/user/list',
      type,
    ]),
    ...['application/x-ndjson', 'text/event-stream', 'text/csv'].map((type) => ['/user/list-live', type]),
    ['/user/get', 'text/html'],
  ]
  for (const [url, accept] of ways) {
    const { statusCode, headers, body } = await app.inject({ url, headers: { accept } })
    t.match([statusCode, headers['content-type']], [200, accept])
    t.notMatch(body, /secret|password/i, `${url} ${accept}`)
  }
})

t.test('a marker follows its value under another name, and where it meets a plain one', async (t) => {
  for (const url of ['/user/get-renamed', '/user/get-mixed']) t.same((await app.inject(url)).json(), { id: 1 })
  t.same((await app.inject('/user/get-audit')).json(), {
    id: 1,
    secretHash: 'SECRET',
    secretAddress: { street: 'SECRET' },
  })
})

t.test('Hidden is not read, and WriteOnly is read as its own type', async (t) => {
  t.same((await post(app, '/user/save', { id: 1, secretHash: 'x', password: 'long' })).json(), ['id', 'password'])
  t.same(faults(await post(app, '/user/save', { id: 1, password: 'x' })), ['password:minLength'])
  const typed = { email: 'a@example.com', on: false, at: '2026-01-01', kind: null, tags: ['a'], card: { number: 4 } }
  t.same((await post(app, '/user/check', typed)).json(), [true, true, 'false', 'null', 4])
  t.same(faults(await post(app, '/user/check', { ...typed, email: 'x', on: 1, kind: 'c', card: {} })), [
    'email:format',
    'on:type',
    'kind:enum',
    'card.number:required',
  ])
})

t.test('a refused form is shown again without what is write-only', async (t) => {
  const html = { accept: 'text/html' }
  t.same((await sendForm(app, '/user/log-in', 'password=SECRET&code=x', html)).json(), { code: 'x' })
  t.same((await sendForm(app, '/user/unlock', 'count=x&pin=SECRET', html)).json(), { count: 'x' })
})

t.test('documents and clients have neither the hidden fields nor the brands', async (t) => {
  const plain = project(t, {
    'user.service.ts': SOURCE.replace(/.*@show.*\n/, ''),
    'options.mjs': "export default { formats: ['protobuf'] }",
  })
  for (const command of ['openapi', 'client', 'proto']) {
    const { stdout } = await cli(command, plain, '--options', join(plain, 'options.mjs'))
    t.match(stdout, /\bpassword\b/)
    t.notMatch(stdout, /secret[A-Z_]|~fastify-services/, command)
    if (command === 'openapi') t.same(Object.keys(JSON.parse(stdout).components.schemas.User.properties), ['id'])
  }
})

t.test('plain values fit the markers, and declarations can be written for them', async (t) => {
  writeFiles(dir, {
    'plain.ts': `import type { Hidden } from 'fastify-services'
      export const text: string = 'a' as Hidden<string>
      export const values: [Hidden<unknown>, Hidden<Record<string, string>>, Hidden<Date | undefined>] = [{ a: 1 }, {} as Record<string, string>, undefined]
      // @ts-expect-error a marker keeps its type
      export const wrong: Hidden<string> = 1`,
  })
  t.equal(await typeCheck(dir, { declaration: true }), '')
})

t.test('an inferred result in which a marked value met a plain one stops start-up', async (t) => {
  const RESULTS = [
    '[user.name, user.hash]',
    '[user].map((each) => [each.name, each.hash])',
    'user.name ? user.hash : user.name',
  ]
  const { problems } = await refusal(
    t,
    `import type { Hidden } from 'fastify-services'
    declare const user: { name: string; hash: Hidden<string> }
    export class AService { ${RESULTS.map((value, index) => `get${index}() { return ${value} }`).join('\n')}
      getName() { return [user].filter((each) => each.hash ?? each.name).map((each) => each.name) } }`,
  )
  t.same(
    problems.map(({ subject }) => subject),
    RESULTS.map((_, index) => `AService.get${index}`),
  )
})
