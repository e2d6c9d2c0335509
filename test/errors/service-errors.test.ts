import t from 'tap'
import { parse, stringify } from 'yaml'
import { cli, host, logged, post, project, refusal, serve, typeCheck } from '../serve.ts'

const FILES = {
  'tsconfig.json': '{}',
  'errors.ts': `import { type Hidden, ServiceError } from 'fastify-services'
    import { z } from 'zod'
    export enum Status { Gone = 410 }
    export interface User { id: number; hash: Hidden<string>; /** @hidden */ pin: string; at: Date }
    /** @hidden */
    export type Secret = string
    export const Limit = z.object({ most: z.number() })
    /** There is too little. */
    export class OutOfStock extends ServiceError<{ left: number; token?: Secret }> { readonly statusCode = 409 }
    export class Taken extends ServiceError<{ by: User; serial: bigint }> { statusCode = 409 }
    export class Gone extends ServiceError { readonly statusCode = Status.Gone; override readonly code = 'gone' }
    export class Down extends ServiceError<{ host: string }> { readonly statusCode = 503 }
    export class TooMany extends ServiceError<z.infer<typeof Limit>> { readonly statusCode = 429 }
    export class Missing<Key> extends ServiceError<{ key: Key }> { readonly statusCode = 404 }
    export abstract class Declined<Data> extends ServiceError<Data> { readonly statusCode = 402 }
    export class Expired extends Declined<Date> {}
    export class Blocked extends Declined<{ why: string } | undefined> {
      constructor(why?: string) { super('Blocked.', why ? { why } : undefined) }
    }
    export class Varies extends ServiceError<number> {
      constructor(readonly statusCode = 400) { super('It varies.', 1) }
    }
    export class Plain extends Error { statusCode = 418; code = 'OutOfStock'; data = { left: 1 } }
    export const fail = (): never => { throw new OutOfStock('Sold out.', { left: 0 }) }
    export const expire = (): never => { throw new Expired('Expired.', new Date(0)) }`,
  'shop.ts': `import * as errors from './errors.js'
    import { Down, expire, fail, Gone, Missing, OutOfStock, Plain, Taken, TooMany, Varies } from './errors.js'
    const user = { id: 1, hash: 'secret', pin: 'secret', at: new Date(0), extra: 'secret' }
    interface Payments { /** @throws {@link Declined} - The bank says no. */ pay(): void }
    abstract class Base {
      inherited() { this.check() }
      protected check() {}
      protected old() { throw new Gone('Gone.') }
    }
    export class ShopService extends Base implements Payments {
      direct() { throw new OutOfStock('Sold out.', { left: 0, token: 'secret' }) }
      async nested() { await Promise.resolve().then(() => this.#deep()) }
      chosen(n = 0) { throw n ? new errors.Blocked(n > 1 ? 'Fraud' : '') : (new Down('db secret', { host: 'secret' }) as Error) }
      viaSuper() { super.old() }
      viaStatic() { ShopService.limit() }
      generic(n = 0) { if (n) throw new Missing('No.', { key: n }); throw new Missing('No.', { key: user.at }) }
      varies(status: number) { throw new Varies(status) }
      arrow = () => { throw new Gone('Gone.') }
      unforeseen() { fail() }
      /** @throws {OutOfStock | Gone} When it is. */
      tagged() { fail() }
      pay() { expire() }
      /** @throws Plain whatever
        * @throws if it rains
        * @throws {RangeError} */
      plain() { throw new Plain('Tea.') }
      impostor(n = 0) { if (n) throw new OutOfStock('', { left: 0 }); throw new Plain('Tea.') }
      broken() { throw new OutOfStock('Sold out.', {} as never) }
      async *listRows(): AsyncIterable<number> { throw new OutOfStock('Sold out.', { left: 2 }) }
      protected override check() { throw new OutOfStock('Sold out.', { left: 3 }) }
      #deep(): void { this.deeper() }
      private deeper(): void { if (!user) this.#deep(); throw new Taken('Taken.', { by: user, serial: 7n }) }
      static limit() { throw new TooMany('Slow down.', { most: 5, extra: 'secret' } as { most: number }) }
    }`,
}
const dir = project(t, FILES)
const yaml = { extension: 'yaml', mediaType: 'application/yaml', serialize: stringify }
const { app, lines } = logged(t)
await serve(t, {}, { dir, formats: ['xml', 'csv', 'protobuf', yaml] }, app)
const call = async (action) => (await post(app, `/shop/${action}`, {})).json()
const EPOCH = '1970-01-01T00:00:00.000Z'

t.test('it compiles, also where overrides must be marked, and starts with no warning', async (t) => {
  t.equal(await typeCheck(dir, { noImplicitOverride: true }), '')
  t.same(lines, [])
})

t.test('an error has its status, code, message and data', async (t) => {
  t.strictSame(await call('direct'), {
    statusCode: 409,
    code: 'OutOfStock',
    error: 'Conflict',
    message: 'Sold out.',
    data: { left: 0 },
  })
  for (const [action, statusCode, code, data] of [
    ['nested', 409, 'Taken', { by: { id: 1, at: EPOCH }, serial: '7' }],
    ['inherited', 409, 'OutOfStock', { left: 3 }],
    ['via-super', 410, 'gone'],
    ['arrow', 410, 'gone'],
    ['via-static', 429, 'TooMany', { most: 5 }],
    ['generic', 404, 'Missing', { key: EPOCH }],
    ['tagged', 409, 'OutOfStock', { left: 0 }],
    ['pay', 402, 'Expired', EPOCH],
    ['unforeseen', 409, 'OutOfStock'],
    ['plain', 418, 'OutOfStock'],
    ['impostor', 418, 'OutOfStock'],
  ]) {
    const body = await call(action)
    t.strictSame([body.statusCode, body.code, body.data], [statusCode, code, data], action)
  }
  const dataOf = async (action, payload) => (await post(app, `/shop/${action}`, payload)).json().data
  t.strictSame(await dataOf('generic', { n: 4 }), { key: 4 })
  t.strictSame([await dataOf('chosen', { n: 1 }), await dataOf('chosen', { n: 2 })], [undefined, { why: 'Fraud' }])
  t.strictSame([await dataOf('varies', { status: 422 }), await dataOf('varies', { status: 502 })], [1, undefined])
  t.match((await app.inject('/shop/list-rows')).json(), { statusCode: 409, data: { left: 2 } })
})

t.test('what is hidden or undeclared stays in, in every format', async (t) => {
  for (const accept of ['application/xml', 'text/csv', 'application/x-protobuf', 'application/yaml'])
    for (const action of ['direct', 'nested', 'via-static', 'chosen'])
      t.notMatch((await post(app, `/shop/${action}`, {}, { accept })).body, 'secret')
  t.match((await post(app, '/shop/nested', {}, { accept: 'application/xml' })).body, '<data><by><id>1</id>')
  t.match(parse((await post(app, '/shop/nested', {}, { accept: 'application/yaml' })).body).data, { serial: '7' })
  const { stdout } = await cli('routes', dir, '--fields')
  t.match(stdout, /Taken.data.by.id.*\n.*withheld:.*out.Taken.data.by.hash/)
})

t.test('from 500 on there is neither message nor data', async (t) => {
  const error = 'Service Unavailable'
  t.strictSame(await call('chosen'), { statusCode: 503, code: 'Down', error, message: error })
  t.notMatch(JSON.stringify(lines.at(-1)), '"host":"secret"', 'nor is the data logged')
  t.strictSame(await call('broken'), {
    statusCode: 500,
    error: 'Internal Server Error',
    message: 'Internal Server Error',
  })
  t.match(lines.at(-1).err.message, 'left is missing')
})

t.test("a host's handler gets the error itself", async (t) => {
  const own = host(t).setErrorHandler((error, _, reply) => reply.send({ left: error.data.left, copy: { ...error } }))
  await serve(t, {}, { dir, errorFormat: 'problem' }, own)
  const response = await post(own, '/shop/direct')
  t.same(
    [response.statusCode, response.json()],
    [409, { left: 0, copy: { name: 'OutOfStock', code: 'OutOfStock', statusCode: 409 } }],
  )
})

const withError = (declarations, comment = '') => `import { type Hidden, ServiceError } from 'fastify-services'
  ${declarations}
  export class AService { ${comment} take() { throw new Bad('Bad.', null as never) } }`

t.test('an error that can not be honoured stops start-up, or is warned of', async (t) => {
  for (const [declarations, message] of [
    ['class Bad extends ServiceError { readonly statusCode = 200 }', 'from 400 to 599'],
    ['class Bad extends ServiceError<Hidden<string>> { readonly statusCode = 400 }', 'never sent'],
    ['class Bad extends ServiceError<{ a: Promise<1> }> { readonly statusCode = 400 }', 'Promise'],
    ['class Bad extends ServiceError<{\n// @hidden\n a: 1 }> { readonly statusCode = 400 }', '@hidden'],
  ])
    t.match(await refusal(t, withError(declarations)), { message })
  for (const [declarations, comment, message] of [
    ['class Bad extends ServiceError<any> { readonly statusCode = 400 }', '', 'Bad sends data unfiltered'],
    ['class Bad extends ServiceError { statusCode = 400; code = String(1) }', '', 'is no constant'],
    ['class Bad extends ServiceError { statusCode = 400 }', '/** @throws Bda */', 'Did you mean Bad?'],
  ]) {
    const { app, lines } = logged(t)
    await serve(t, withError(declarations, `\n${comment}\n`), {}, app)
    t.match(lines, { length: 1, 0: { msg: message } })
  }
})

t.test("@throws on a class is for all its methods, as for an interceptor's error", async (t) => {
  const source = {
    'errors.ts': `import { ServiceError } from 'fastify-services'
      export class Quota extends ServiceError<{ most: number }> { readonly statusCode = 429 }`,
    'a.ts': '/** @throws Quota */\nexport class AService { take() {} }',
  }
  const dir = project(t, source)
  const { Quota } = await import(`${dir}/errors.ts`)
  const interceptors = { quota: () => Promise.reject(new Quota('Enough.', { most: 3 })) }
  const app = await serve(t, {}, { dir, interceptors, use: ['quota'] })
  t.same((await post(app, '/a/take')).json().data, { most: 3 })
})

t.test("an error that was not foreseen does not go out through another's schema", async (t) => {
  const { app, lines } = logged(t)
  const source = {
    'other.ts': `import { type Hidden, ServiceError } from 'fastify-services'
      export interface User { id: number; hash: Hidden<string> }
      export const user: User = { id: 1, hash: 'secret' }
      export class Twin extends ServiceError<User> { readonly statusCode = 409 }`,
    'a.ts': `import { ServiceError } from 'fastify-services'
      import { Twin as OtherTwin, type User, user } from './other.js'
      interface Doc { id: number; hash: string }
      const doc: Doc = { id: 2, hash: 'abc' }
      class Conflict<T> extends ServiceError<T> { readonly statusCode = 409 }
      class Twin extends ServiceError<Doc> { readonly statusCode = 409 }
      class Busy extends ServiceError<Doc> { readonly statusCode = 409; override readonly code = 'busy' }
      class AlsoBusy extends ServiceError<User> { readonly statusCode = 409; override readonly code = 'busy' }
      class Busier extends Busy { declare readonly data: User }
      const OTHERS: Record<string, () => Error> = {
        generic: () => new Conflict('', user),
        unlike: () => new Conflict('', { order: 1 }),
        twin: () => new OtherTwin('', user),
        code: () => new AlsoBusy('', user),
        subclass: () => new Busier('', user),
      }
      function fail(kind: string): void { if (OTHERS[kind]) throw OTHERS[kind]() }
      export class AService {
        take(kind: string) {
          fail(kind)
          throw kind === 'own' ? new Busy('', doc) : kind ? new Conflict<Doc>('', doc) : new Twin('', doc)
        }
        record(kind: string) { fail(kind); throw new Conflict<Record<string, string | number>>('', {}) }
      }`,
  }
  await serve(t, source, {}, app)
  for (const [action, kind, data] of [
    ['take', 'own', { id: 2, hash: 'abc' }],
    ['take', 'generic', { id: 1 }],
    ['take', 'twin', { id: 1 }],
    ['take', 'unlike'],
    ['take', 'code'],
    ['take', 'subclass'],
    ['record', 'generic', { id: 1 }],
  ]) {
    const body = (await post(app, `/a/${action}`, { kind })).json()
    t.strictSame([body.statusCode, body.data], [409, data], kind)
  }
  t.match(lines[0].msg, /Conflict does not send data.hash.*Throw a subclass/)
})

t.test('open types, factories and class expressions', async (t) => {
  const { app, lines } = logged(t)
  await serve(
    t,
    `import { ServiceError } from 'fastify-services'
    class Stale<T> extends ServiceError<{ current: T }> { readonly statusCode = 409 }
    class Gone extends ServiceError<number> { readonly statusCode = 410; static of(id: number) { return new Gone('Gone.', id) } }
    export const Late = class extends ServiceError<number> { readonly statusCode = 408 }
    const late = () => new Late('Late.', 2)
    abstract class Crud<T> { protected abstract row: T; touch(): void { throw new Stale('Stale.', { current: this.row }) } }
    export class AService extends Crud<number> {
      protected row = 1
      made() { throw Gone.of(1) }
      /** @throws Gone */
      told() { throw Gone.of(1) }
      direct() { throw new Late('Late.', 1) }
      /** @throws Late */
      named() { throw late() }
    }`,
    {},
    app,
  )
  const answers = await Promise.all(
    ['touch', 'made', 'told', 'direct', 'named'].map((action) => post(app, `/a/${action}`)),
  )
  t.strictSame(
    answers.map((answer) => [answer.json().code, answer.json().data]),
    [
      ['Stale', undefined],
      ['Gone', undefined],
      ['Gone', 1],
      ['Late', 1],
      ['Late', 2],
    ],
  )
  t.match(lines, {
    length: 2,
    0: { msg: /Gone is thrown without new.*@throws Gone/ },
    1: { msg: "type of Stale's data open" },
  })
})
