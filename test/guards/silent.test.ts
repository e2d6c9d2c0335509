import { ValidationError } from 'fastify-services'
import t from 'tap'
import { rpc } from '../mcp/connect.ts'
import { faults, logged, post, refusal, serve } from '../serve.ts'
import { auth, serveLogged, statusAs } from './cases.ts'

t.test("a class's own access closes what it inherits as public, and says so", async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    `class Base {\n/** @public */\nlist() { return [1] } }
    /** @roles admin */
    export class VaultService extends Base {}
    /** @auth */
    export class OverService extends Base { override list() { return [2] } }
    /** @roles admin */
    abstract class Closed extends Base {\n/** @public */\ngetPing() { return 1 } }
    export class DeepService extends Closed {}
    /** @roles admin */
    export class AgainService extends Base {\n/** @public */\noverride list() { return [3] } }
    export class PlainService extends Base {}`,
    { auth },
  )
  const urls = ['/vault/list', '/over/list', '/deep/list', '/deep/get-ping', '/again/list', '/plain/list']
  t.same(await Promise.all(urls.map((url) => statusAs(app, '', url))), [401, 401, 401, 200, 200, 200])
  t.same([await statusAs(app, 'clerk', '/vault/list'), await statusAs(app, 'admin', '/vault/list')], [403, 200])
  t.same(warnings.map((each) => /GET (\S+) needs a user/.exec(each)?.[1]).sort(), [
    '/deep/list',
    '/over/list',
    '/vault/list',
  ])
})

t.test('a secret that passes through unknown is warned of', async (t) => {
  const results = [
    'Answer { return { data: user } }',
    'Answer { return { data: { rows: [user] } } }',
    'Answer { return { data: user.hash } }',
    'unknown { return user }',
    'Record<string, unknown> { return { user } }',
    'Promise<Answer[]> { return Promise.resolve([{ data: user }]) }',
  ]
  const { warnings } = await serveLogged(
    t,
    `import type { Hidden } from 'fastify-services'
    interface Answer<T = unknown> { data: T }
    interface User { name: string; hash: Hidden<string> }
    const user: User = { name: 'Ada', hash: 'h' }
    export class AService {
      ${results.map((each, index) => `getLeak${index}(): ${each}`).join('\n')}
      getTyped(): Answer<User> { return { data: user } }
      getName(): Answer { return { data: { name: user.name, at: new Date() } } }
    }`,
  )
  t.same(
    [...new Set(warnings.map((each) => /AService.(\w+) sends .*since the type unknown lets it pass/.exec(each)?.[1]))],
    results.map((_, index) => `getLeak${index}`),
  )
})

t.test('a field that is taken for a secret by its name is warned of, in each direction', async (t) => {
  const { warnings } = await serveLogged(
    t,
    `export interface User { id: string; name: string\n/** @hidden */\ntoken: string }
    type Invite = { [K in 'id' | 'name' | 'token']: string }
    export class AService { echo(invite: Invite): Invite { return invite } }`,
  )
  t.match(warnings, [
    /token is taken for the guarded field of that name at \S+:3, so it is not read from requests.\n.*not sent/,
  ])
})

t.test("no library's message holds the value, and a user's own is kept whatever its first word", async (t) => {
  const app = await serve(
    t,
    `import { type } from 'arktype'
    import type { WriteOnly } from 'fastify-services'
    import * as v from 'valibot'
    import { z } from 'zod'
    import { z as z3 } from 'zod3'
    export const V = v.object({\n/** @writeOnly */\npin: v.pipe(v.number(), v.minValue(100000), v.multipleOf(2), v.notValue(4321)) })
    export const K = type({ pin: 'number % 2 > 100000' })
    export const Own = z.object({ a: z.number({ error: 'Expected a count of boxes' }), b: z.enum(['x'], 'Invalid option for b'), c: z.number() })
    export const Own3 = z3.object({ a: z3.number({ message: 'Required by law' }), c: z3.number() })
    export const OwnV = v.object({ a: v.number('Invalid type of box'), c: v.number() })
    export const OwnK = type({ a: type('number').configure({ message: 'must be a count of boxes' }), c: 'number' })
    export class AService {
      valibot(given: v.InferOutput<typeof V>) {}
      ark(given: typeof K.infer) {}
      zod(given: z.infer<typeof Own>) {}
      zodThree(given: z3.infer<typeof Own3>) {}
      ownValibot(given: v.InferOutput<typeof OwnV>) {}
      ownArk(given: typeof OwnK.infer) {}
    }`,
  )
  for (const name of ['valibot', 'ark']) {
    const { statusCode, body } = await post(app, `/a/${name}`, { pin: 4321 })
    t.same([statusCode, /(?:Received|received|was|\() ?4321/.test(body)], [400, false], body)
  }
  const messagesOf = async (name) =>
    (await post(app, `/a/${name}`, { a: 'x', b: 'y', c: 'x' })).json().errors.map(({ message }) => message)
  const ours = /^c must be a number/
  t.match(await messagesOf('zod'), ['Expected a count of boxes', 'Invalid option for b', ours])
  t.match(await messagesOf('zod-three'), ['Required by law', ours])
  t.match(await messagesOf('own-valibot'), ['Invalid type of box', ours])
  t.match(await messagesOf('own-ark'), ['must be a count of boxes', ours])
})

t.test("an input class's index signature takes the other keys, but for its own members", async (t) => {
  const app = await serve(
    t,
    `export class Bag { [key: string]: unknown; name = ''; size() { return Object.keys(this).length } }
    export class AService { fill(bag: Bag) { return { keys: Object.keys(bag), size: bag.size() } } }`,
  )
  t.same((await post(app, '/a/fill', { name: 'a', colour: 'red' })).json(), { keys: ['name', 'colour'], size: 2 })
  t.same(faults(await post(app, '/a/fill', { size: 1 })), ['size:unknown'])
})

t.test('an enum with a computed member stops start-up beside text, and is warned of among numbers', async (t) => {
  const source = (members) => `enum Kind { ${members} }\nexport class AService { save(kind: Kind) {} }`
  t.match(await refusal(t, source("A = 'a', B = 'bb'.length")), {
    message: 'The enum Kind has a member whose value is computed',
  })
  t.match((await serveLogged(t, source("A = 1, B = 'bb'.length"))).warnings, [/any number would pass/])
  t.same((await serveLogged(t, source('A = 1 << 0, B = 1 << 1'))).warnings, [])
})

t.test('a promise that no one awaited is a logged 500, in production and in every format', async (t) => {
  process.env.NODE_ENV = 'production'
  t.teardown(() => delete process.env.NODE_ENV)
  const types = [
    'boolean',
    'string',
    'string[]',
    "'a' | 'b'",
    'boolean | null',
    '{ n?: number }',
    'Record<string, number>',
    'unknown',
    'Date',
    'number',
  ]
  const { app, lines } = logged(t)
  await serve(
    t,
    `const later: any = Promise.resolve(true)
    export class AService {
      ${types.map((type, index) => `getValue${index}(): { value: ${type} }[] { return [{ value: ${type === 'string[]' ? '[later]' : 'later'} }] }`).join('\n')}
      getUncalled(): { value: string } { return { value: String as any } }
      getText(): { value: string[] } { return { value: ['[object Promise]'] } }
    }`,
    { formats: ['xml', 'csv'] },
    app,
  )
  for (const name of [...types.keys()].map((index) => `value${index}`).concat('uncalled')) {
    for (const accept of ['application/json', 'application/xml']) {
      const { statusCode } = await app.inject({ url: `/a/get-${name}`, headers: { accept } })
      t.same([statusCode, lines.splice(0).map(({ level }) => level)], [500, [50]], `${name} ${accept}`)
    }
  }
  t.same((await app.inject('/a/get-text')).json(), { value: ['[object Promise]'] })
})

t.test("a child's parameter that is named like its parent's key is warned of, unless the path gives it", async (t) => {
  const { warnings } = await serveLogged(
    t,
    `/** @key slug */
    export class ArticlesController { show(slug: string) { return 1 } }
    /** @parent articles
     * @key slug */
    export class TagsController { index(slug: string) { return 1 } show(slug: string) { return 1 } }
    /** @parent articles */
    export class NotesController {\n/** @route GET all */\ngetAll(slug: string) { return 1 } }`,
  )
  t.match(warnings, [/slug of index .* name it articleSlug/, /slug of getAll .* name it articleSlug/])
  t.equal(warnings.length, 2)
})

t.test('a status in the option errors is the one that documents and tools give', async (t) => {
  const files = `import { ServiceError } from 'fastify-services'
    export abstract class Refusal extends ServiceError {}
    export class SoldOut extends Refusal { readonly statusCode = 409 }
    /** @tool */
    export class AService { buy(count: number) { throw new SoldOut('None left.') } }`
  class Refusal extends Error {}
  const app = await serve(t, files, {
    docs: true,
    mcp: true,
    errors: [
      [ValidationError, 422],
      [Refusal, 410],
    ],
  })
  t.equal((await post(app, '/a/buy', { count: 'x' })).statusCode, 422)
  t.same(Object.keys((await app.inject('/docs/json')).json().paths['/a/buy'].post.responses), [
    '204',
    '410',
    '422',
    'default',
  ])
  const { result } = await rpc(app, 'tools/call', { name: 'a_buy', arguments: { other: 1 } })
  t.equal(JSON.parse(result.content[0].text).statusCode, 422)
})

t.test("a flow's state class has private members only if it declares them", async (t) => {
  const source = (members) => `import type { Flow } from 'fastify-services'
    class Base { ${members} }
    export class Cart extends Base { item = '' }
    /** @flow start end */
    export class AService { start(flow: Flow<Cart>): void {} end(flow: Flow<Cart>): void {} }`
  const app = await serve(t, source("static #count = 0; help() { return 'write this.#name' }"))
  t.equal((await post(app, '/a/start')).statusCode, 204)
  t.match(await refusal(t, source('#total = 0; static of(cart: Base) { return cart.#total }')), {
    message: '#private members would be lost',
  })
})

t.test('a guard counts on an assigned function, however the assignment is written', async (t) => {
  const source = (assignment) => `/** @roles admin */\nfunction listKeys() { return [1] }
    export class AService { list = () => [0]; constructor() { ${assignment} listKeys } }`
  for (const assignment of ["this['list'] =", 'this.list\n  =', 'this . list  ='])
    t.equal(await statusAs(await serve(t, source(assignment), { auth }), 'clerk', '/a/list'), 403, assignment)
})
