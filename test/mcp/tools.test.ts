import rateLimit from '@fastify/rate-limit'
import Ajv from 'ajv/dist/2020.js'
import t from 'tap'
import { cli, host, logged, project, refusal, serve, until } from '../serve.ts'
import { connect, ERAS, rpc, serveTools } from './connect.ts'

const LIBRARY = `
  import { type Hidden, type Page, type Paging, type Redirect, type UploadedFile, redirect, ServiceError } from 'fastify-services'
  export class OnLoan extends ServiceError<{ until: Date; by: Hidden<string> }> { readonly statusCode = 409 }
  interface Book {
    /** @readOnly */
    id: number
    /** @minLength 2 */
    title: string
    /** @multipleOf 0.01 */
    price: number
    cost?: Hidden<number>
  }
  interface Shelf { name: string; shelves: Shelf[]; span?: [number, number] }
  interface Filter { title?: string }
  /** @tool */
  export class BookService {
    constructor(private deps: { calls: string[] }) {}
    /**
     * Finds a book.
     * @param id Its number.
     */
    findBook(id: number): Book | undefined { return id === 1 ? { id, title: 'X', price: 19.99, cost: 3 } : undefined }
    queryBooks({ title }: Filter, paging: Paging): Page<Book> { return { total: paging.offset, rows: [{ id: paging.limit, title: title + JSON.stringify(paging.sort), price: 1 }] } }
    /** @use once */
    createBook(book: Book): Book { return { ...book, id: this.deps.calls.push(book.title) } }
    deleteBook(id: number): void {}
    lend(id: number): void { throw new OnLoan('It is out.', { until: new Date(0), by: 'Eve' }) }
    getTitles(): string[] { return ['a'] }
    getName(): string { return 'Library' }
    arrange(shelf: Shelf): Shelf { return shelf }
    go(away: boolean): { here: true } | Redirect { return away ? redirect('/there') : { here: true } }
    crash(): number { throw new Error('secret://database') }
    wait(signal: AbortSignal): Promise<void> {
      this.deps.calls.push('waiting')
      return new Promise((resolve) => signal.addEventListener('abort', () => resolve(void this.deps.calls.push('aborted'))))
    }
    upload(scan: UploadedFile): void {}
    async *listLoans(): AsyncIterable<number> { yield 1 }
  }
  export class PlainService { getA(): number { return 1 } }`

for (const [era, mode] of Object.entries(ERAS)) {
  t.test(`the official client, on the protocol of ${era}`, async (t) => {
    const deps = { calls: [] }
    const { app, url } = await serveTools(t, LIBRARY, { deps, mcp: { name: 'Library', version: '2.0.0' } })
    const { client, call, tools, names } = await connect(t, url, { mode })
    t.match(client.getServerVersion(), { name: 'Library', version: '2.0.0' })
    t.same(
      names,
      'findBook queryBooks createBook deleteBook lend getTitles getName arrange go crash wait'
        .split(' ')
        .map((name) => `book_${name}`),
    )
    t.match(tools.book_findBook, { description: /^Finds a book.$/, annotations: { readOnlyHint: true } })
    t.same(tools.book_findBook.inputSchema, {
      type: 'object',
      properties: { id: { type: 'number', description: 'Its number.' } },
      required: ['id'],
      additionalProperties: false,
    })
    t.same(tools.book_deleteBook.annotations, { readOnlyHint: false, destructiveHint: true })
    t.match(tools.book_lend.description, '- OnLoan')
    t.notMatch(JSON.stringify(tools.book_findBook), 'cost')
    for (const { inputSchema, outputSchema = {} } of Object.values(tools))
      for (const schema of [inputSchema, outputSchema])
        t.doesNotThrow(() => new Ajv({ strictTuples: false }).compile(schema))

    t.strictSame(
      await call('book_findBook', { id: 1 }),
      { id: 1, title: 'X', price: 19.99 },
      'rules for input do not refuse a result',
    )
    t.match(await call('book_findBook', { id: 2 }), { refused: { statusCode: 404 } })
    t.same(
      [await call('book_getTitles'), await call('book_getName'), await call('book_deleteBook', { id: 1 })],
      [{ result: ['a'] }, { result: 'Library' }, 'Done.'],
    )
    t.same(
      [await call('book_go', { away: false }), await call('book_go', { away: true })],
      [{ here: true }, { redirectedTo: '/there' }],
    )
    t.same(
      await call('book_queryBooks', { filter: { title: 'a&b' }, paging: { offset: 3, limit: 7, sort: '-title' } }),
      {
        total: 3,
        rows: [{ id: 7, title: 'a&b[{"field":"title","direction":"desc"}]', price: 1 }],
      },
    )
    t.match(await call('book_queryBooks'), { rows: [{ id: 20 }] })
    t.match(await call('book_queryBooks', { title: 'a' }), {
      refused: { message: 'title is no argument. There are: filter, paging.' },
    })
    t.match(await call('book_queryBooks', { paging: { page: 2 } }), { refused: { errors: [{ field: 'paging.page' }] } })
    const shelf = { name: 'a', shelves: [{ name: 'b', shelves: [{ name: 'c', shelves: [], span: [1, 2] }] }] }
    t.same(await call('book_arrange', { shelf }), shelf)
    t.same((await call('book_lend', { id: 1 })).refused.data, { until: '1970-01-01T00:00:00.000Z' })
    t.same((await call('book_crash')).refused, {
      statusCode: 500,
      error: 'Internal Server Error',
      message: 'Internal Server Error',
    })

    const create = (title, idempotencyKey) => call('book_createBook', { book: { title, price: 1 }, idempotencyKey })
    t.match(await create('A', 'k 1'), { refused: { statusCode: 400, errors: [{ field: 'title', rule: 'minLength' }] } })
    t.same(
      [(await create('Ab', 'k 1')).id, (await create('Ab', 'k 1')).id, (await create('Cd', 'k 1')).refused.statusCode],
      [1, 1, 422],
    )
    for (const key of [undefined, 'ü', 'a\r\nb: c'])
      t.match(await create('Ab', key), { refused: { errors: [{ field: 'idempotencyKey' }] } })
    await t.rejects(call('plain_getA'), { code: -32602 })

    const controller = new AbortController()
    const cancelled = t.rejects(call('book_wait', {}, { signal: controller.signal }))
    await until(() => deps.calls.includes('waiting'))
    controller.abort()
    await cancelled
    await until(() => deps.calls.includes('aborted'))

    app.services.disable('BookService')
    t.match(await call('book_getName'), { refused: { code: 'FST_SVC_DISABLED' } })
    t.same((await client.listTools()).tools, [])
  })
}

const DESK = `
  interface User { id: string; roles: string[] }
  /** @tool */
  export class DeskService {
    getMe(currentUser: User): string { return currentUser.id }
    /** @roles admin */
    getSecret(): string { return 'secret' }
    /** @action 2 */
    getLabelled(): string { return 'labelled' }
    OPEN
  }`
const auth = {
  user: ({ headers }) => {
    const id = headers.authorization?.replace('Bearer ', '')
    if (id === 'expired') throw Object.assign(new Error('Expired.'), { statusCode: 401 })
    return id && { id, roles: [id] }
  },
  authorize: ({ id }, { action }) => action !== 2 || id === 'clerk',
}
const as = (name) => ({ headers: { authorization: `Bearer ${name}` } })

t.test('each caller sees and can call what HTTP would let them', async (t) => {
  const { url } = await serveTools(t, DESK.replace('OPEN', '/** @public */\ngetHours(): number { return 9 }'), { auth })
  const [admin, clerk, nobody] = [
    await connect(t, url, as('admin')),
    await connect(t, url, as('clerk')),
    await connect(t, url),
  ]
  t.same([admin.names, clerk.names, nobody.names].map(String), [
    'desk_getMe,desk_getSecret,desk_getHours',
    'desk_getMe,desk_getLabelled,desk_getHours',
    'desk_getHours',
  ])
  t.same(
    [await admin.call('desk_getMe'), await clerk.call('desk_getMe'), await nobody.call('desk_getHours')],
    [{ result: 'admin' }, { result: 'clerk' }, { result: 9 }],
  )
  const refusals = [await clerk.call('desk_getSecret'), await admin.call('desk_getLabelled')]
  t.same(
    refusals.map(({ refused }) => refused.statusCode),
    [403, 403],
  )
  await t.rejects(nobody.call('desk_getMe'), { data: { status: 401 } }, 'only this makes a host begin to log in')
  await t.rejects(connect(t, url, as('expired')), 'a token that is no good is said to be so')
})

t.test('without public tools, a caller with no user gets 401 and a challenge', async (t) => {
  const resourceMetadata = 'https://api.example.com/.well-known/oauth-protected-resource'
  for (const [options, challenge] of [
    [{ mcp: true }, 'Bearer'],
    [{ mcp: true, auth: { ...auth, scheme: { type: 'http', scheme: 'basic' } } }, 'Basic realm="api"'],
    [{ mcp: { resourceMetadata } }, `Bearer resource_metadata="${resourceMetadata}"`],
  ]) {
    const app = await serve(t, DESK.replace('OPEN', ''), { auth, ...options })
    const { status, headers, error } = await rpc(app, 'tools/list')
    t.same([status, headers['www-authenticate'], error.message], [401, challenge, 'Log in first.'])
  }
})

t.test('a host that authenticates in a hook set names it in mcp.use', async (t) => {
  const login = { preHandler: async (request) => void Object.assign(request, { who: auth.user(request) }) }
  const source = DESK.replace('OPEN', '').replace('@tool', '@tool\n@use login')
  const { url } = await serveTools(t, source, {
    hooks: { login },
    auth: { hook: 'preHandler', user: ({ who }) => who },
    mcp: { use: ['login'] },
  })
  t.same(await (await connect(t, url, as('ada'))).call('desk_getMe'), { result: 'ada' })
})

t.test("a call passes the route's hooks, interceptors and rate limit, from the caller's address", async (t) => {
  const app = host(t, { trustProxy: '127.0.0.1' })
  await app.register(rateLimit, { global: false })
  const seen = []
  const trace = ({ request, operation }, next) => seen.push(`${operation.id} ${request.ip}`) && next()
  const routes = { 'BookService.getName': { config: { rateLimit: { max: 2, timeWindow: 60_000 } } } }
  const { url } = await serveTools(t, LIBRARY, { routes, interceptors: { trace }, use: ['trace'] }, app)
  const from = (address) => ({ headers: { 'x-forwarded-for': address } })
  const [one, two] = [await connect(t, url, from('192.0.2.1')), await connect(t, url, from('192.0.2.2'))]
  await app.inject({ url: '/book/get-name', remoteAddress: '192.0.2.1' })
  t.match(
    [await one.call('book_getName'), await one.call('book_getName'), await two.call('book_getName')],
    [{ result: 'Library' }, { refused: { statusCode: 429 } }, { result: 'Library' }],
  )
  t.same(
    seen,
    [1, 1, 2].map((n) => `BookService.getName 192.0.2.${n}`),
  )
})

t.test('no argument chooses another route, a format or a credential', async (t) => {
  const source = `import type { FastifyRequest } from 'fastify'
    /** @tool */
    export class UsersController {
      show(id: string): { id: string } { return { id } }
      /** @header authorization
       * @cookie session */
      search(request: FastifyRequest, filter: Record<string, string>, key?: string, authorization?: string, session?: string): string[] {
        return [Object.keys(request.query as object).sort().join(), String(key), String(authorization), String(session), JSON.stringify(filter)]
      }
      /** @route GET */
      export(): string { return 'all' }
      /** @segments */
      getFile(first?: string, ...rest: string[]): string[] { return [String(first), ...rest] }
    }
    /** @parent UsersController
     * @tool */
    export class NotesController { index(request: FastifyRequest): string { return JSON.stringify(request.params) } }`
  const app = host(t)
  app.get('/:tenant/users/me', () => ({ id: 'the host' }))
  const scheme = { type: 'apiKey', in: 'query', name: 'key' }
  const options = {
    prefix: '/:tenant',
    formats: ['xml'],
    extensions: true,
    methodOverride: true,
    auth: { user: ({ query }) => query.key === 'good', scheme },
  }
  const { url } = await serveTools(t, source.replace('@header', '@route GET\n@header'), options, app)
  const { call, tools } = await connect(t, url.replace('/mcp', '/acme/mcp?key=good'), {
    headers: { cookie: 'session=mine' },
  })
  for (const id of ['a/b', '../export', 'a?key=x', 'a#b', 'a.xml', '%2e%2e', 'a;b', 'a\\b', 'ü 😀', '...'])
    t.same(await call('users_show', { id }), { id })
  for (const id of ['me', 'export', '', '.', '..', '\ud800', 'x'.repeat(101), ['a'], null])
    t.match(await call('users_show', { id }), { refused: { statusCode: 400, errors: [{ field: 'id' }] } }, String(id))
  t.same(Object.keys(tools.users_search.inputSchema.properties), ['filter'])
  const filter = { key: 'bad', _method: 'DELETE', 'a.b': 'c' }
  t.same(await call('users_search', { filter }), {
    result: ['filter,key', 'good', 'undefined', 'mine', JSON.stringify(filter)],
  })
  t.match(await call('users_search', { authorization: 'Bearer x' }), { refused: { errors: [{ rule: 'unknown' }] } })
  t.same(
    [await call('users_getFile'), await call('users_getFile', { first: 'a', rest: ['b/c', 'd'] })],
    [{ result: ['undefined'] }, { result: ['a', 'b/c', 'd'] }],
  )
  t.match(await call('users_getFile', { rest: ['b'] }), { refused: { errors: [{ field: 'first' }] } })
  t.same(await call('notes_index', { userId: 7 }), { result: '{"tenant":"acme","userId":"7"}' })
})

t.test("a method that can't be a tool stops start-up if it is tagged itself", async (t) => {
  const imports = "import type { Download, Flow, UploadedFile } from 'fastify-services'"
  for (const [method, reason] of [
    ['upload(scan: UploadedFile): void {}', 'it takes an upload'],
    ['async *listAll(): AsyncIterable<number> {}', 'it returns a stream'],
    ['getPdf(): Download { throw 1 }', 'it returns a file'],
    ['a(flow: Flow<{}>): void {}\nb(): void {}', 'it is part of a flow'],
    ['größe(): void {}', 'a_größe is not made of'],
  ]) {
    const source = `${imports}\n/** @flow a b */\nexport class AService {\n/** @tool */\n${method} }`
    t.match(
      (await refusal(t, source, { mcp: true })).message,
      new RegExp(`service.ts:\\d+ AService.*\\s+This can't be a tool, since ${reason}`),
    )
    await t.resolves(serve(t, source), 'without mcp, the tag is not ours')
  }
  t.match(
    (await refusal(t, 'export class AService {\n/** @tool false */\na(): void {} }', { mcp: true })).message,
    '@tool takes no text',
  )
  const { app, lines } = logged(t)
  await serve(t, 'export class AService {\n/** @tools */\na(): void {} }', { mcp: true }, app)
  t.match(
    lines.map(({ msg }) => msg),
    ['Did you mean @tool by @tools?', 'there is no tool'],
  )
})

t.test('routes marks the tools', async (t) => {
  const dir = project(t, LIBRARY)
  t.match(
    (await cli('routes', dir)).stdout,
    /SOURCE +TOOL\n.*findBook.* book_findBook\n[\s\S]*upload .*service.ts:\d+\n/,
  )
  t.equal(JSON.parse((await cli('routes', dir, '--json')).stdout)[0].tool, 'book_findBook')
})

t.test('an argument arrives as it was given, or is refused', async (t) => {
  const source = `/** @tool */
    export class AService {
      deleteWhere(filter: { status?: string }): string { return JSON.stringify(filter) }
      searchRows(rows: { a?: number }[]): string { return JSON.stringify(rows) }
      searchTags(tags: string[]): string { return JSON.stringify(tags) }
      searchAny(value: unknown): string { return JSON.stringify(value) }
      searchBig(value: bigint): string { return String(value) }
      searchOwned(must: string | null, owner?: string | null, by: string | null = 'me', age: number | null = 7, text?: string): string {
        return JSON.stringify([must, owner, by, age, text])
      }
      deleteOwned(owner: string | null): void {}
    }`
  const { call, tools } = await connect(t, (await serveTools(t, source)).url)
  const refused = [
    ['a_deleteWhere', { filter: [{ status: 'x' }] }, 'filter'],
    ['a_deleteWhere', { filter: [] }, 'filter'],
    ['a_searchRows', { rows: [[1]] }, 'rows[0]'],
    ['a_searchTags', { tags: ['a', null] }, 'tags[1]'],
    ...[5, [1], { a: 1 }, null].map((value) => ['a_searchAny', { value }, 'value']),
    ['a_searchOwned', { must: 'a', owner: null }, 'owner'],
    ['a_searchOwned', { must: 'a', by: null }, 'by'],
  ]
  for (const [name, given, field] of refused)
    t.match(await call(name, given), { refused: { statusCode: 400, errors: [{ field }] } }, JSON.stringify(given))
  t.same(await call('a_searchAny', { value: { a: 'b' } }), { result: '{"a":"b"}' })
  t.same(await call('a_searchBig', { value: 5 }), { result: '5' })
  t.same(await call('a_searchOwned', { must: null, age: null, text: null }), { result: '[null,null,"me",null,null]' })
  const offersNull = ({ inputSchema }) =>
    Object.keys(inputSchema.properties).filter((name) => JSON.stringify(inputSchema.properties[name]).includes('null'))
  t.same([offersNull(tools.a_searchOwned), offersNull(tools.a_deleteOwned)], [['must', 'age'], []])
  t.equal(tools.a_searchOwned.inputSchema.properties.by.default, 'me')
})

t.test('a result that breaks the output schema is a tool error, which says that the call was made', async (t) => {
  const source = `/** @tool */
    export class AService {
      getFar(): { x: number } { return { x: Infinity } }
      getStale(): { state: 'a' | 'b' } { return { state: 'c' as 'a' } }
      /** @produces application/json */
      getText(): string { return '{"a":1}' }
    }`
  const { call, names } = await connect(t, (await serveTools(t, source)).url)
  t.same(names, ['a_getFar', 'a_getStale'])
  t.match(await call('a_getFar'), { refused: { message: /The call was made/, answer: { x: null } } })
  t.match(await call('a_getStale'), { refused: { answer: { state: 'c' } } })
})
