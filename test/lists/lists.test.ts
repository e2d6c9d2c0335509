import { createHash } from 'node:crypto'
import { join } from 'node:path'
import { Validator } from '@seriousme/openapi-schema-validator'
import { InfiniteQueryObserver, QueryClient } from '@tanstack/query-core'
import fastifyServices, { toPrisma, toSql } from 'fastify-services'
import t from 'tap'
import { BROWSER, servePages } from '../features/pages.ts'
import { connect } from '../mcp/connect.ts'
import { cli, faults, host, listen, logged, post, project, serve, typeCheck } from '../serve.ts'

const HEAD = `import { type Authorized, type Filter, type Hidden, type ListQuery, type Paging, respond, type Slice } from 'fastify-services'
  interface User { id: number; scope?: any }
  export interface Order {
    id: number; customer: string; status: 'open' | 'paid'; due: Date | null; limit: number; tags: string[]
    margin: Hidden<number>; teamId: Hidden<number>
  }
  const orders: Order[] = [1, 2, 3, 4, 5, 6].map((id) => ({
    id, customer: ['', 'Acme', 'a,b'][id % 3], status: id < 3 ? 'paid' : 'open', due: id % 2 ? null : new Date(id), limit: id * 10,
    tags: [], margin: 7770 + id, teamId: id < 6 ? 1 : 2 }))
  export class OrderPolicy {
    async scope(currentUser: User): Promise<Filter<Order> | boolean> { return 'scope' in currentUser ? currentUser.scope : { teamId: currentUser.id } }
  }
`
const SOURCE = `${HEAD}
  export class OrdersController {
    /** @tool */
    index(query: ListQuery<Order>): Slice<Order> { (globalThis as any).lastQuery = query; return query.apply(orders) }
    /**
     * @filter status
     * @sort -limit customer
     */
    listNarrow(query: ListQuery<Order>) { return respond(query.and({ margin: { gt: 7771 } }).apply(orders), { headers: { 'x-own': '1' } }) }
    listOwn(query: ListQuery<Order>, customer?: string): Order[] { return query.apply(orders).rows.map((row) => ({ ...row, tags: [customer ?? ''] })) }
    /** @omit rows.customer */
    listCareless(query: ListQuery<Order>): Slice<Order> { return query.slice(orders) }
    listMapped(query: ListQuery<Order>): { id: number }[] { return query.apply(orders).rows.map(({ id }) => ({ id })) }
    async *listAll(query: ListQuery<Order>, isCareless?: boolean): AsyncIterable<Order> {
      for (let { rows } = query.apply(orders); rows.length > 0; { rows } = query.after(rows.at(-1)!).apply(orders)) yield* rows
      if (isCareless) yield orders[5]
    }
  }
  /**
   * @parent teams
   * @policy none
   */
  export class ArchiveController { index(query: ListQuery<Order>): Slice<Order> { return query.apply(orders) } }`
t.teardown(() => delete globalThis.lastQuery)

const auth = { user: ({ headers }) => ({ id: Number(headers.user ?? 1) }) }
const dir = project(t, SOURCE)
const { app, lines } = logged(t)
await app.register(fastifyServices, {
  dir,
  auth,
  formats: ['csv', 'xml', 'protobuf'],
  mcp: true,
  docs: true,
  methodOverride: true,
})
const origin = await listen(app)
const idsOf = (result) => (result.rows ?? result).map(({ id }) => id)
const idsAt = async (url, headers) => idsOf((await app.inject({ url, headers })).json())

t.test('filters, and the names that something else has', async (t) => {
  for (const [url, ids] of Object.entries({
    '/orders': [1, 2, 3, 4, 5],
    '/orders?status=open&customer=&due=&sort=&after=': [3, 4, 5],
    '/orders?customer[eq]=': [3],
    '/orders?customer[in]=a,b&customer[in]=Acme&sort=-id': [5, 4, 2, 1],
    '/orders?id[in][0]=2&id[in][1]=4': [2, 4],
    '/orders?id[in]=': [],
    '/orders?limit[gte]=20&limit=2': [2, 3],
    '/orders?due[ne]=1970-01-01T00:00:00.002Z&sort=-due': [4, 5, 3, 1],
    '/orders/list-narrow': [5, 4, 3, 2],
    '/orders/list-all?limit=2&sort=-limit': [5, 4, 3, 2, 1],
    '/teams/2/archive': [6],
  }))
    t.same(await idsAt(url), ids, url)
  t.match((await app.inject('/orders/list-own?customer=mine&customer[eq]=Acme')).json(), [
    { id: 1, tags: ['mine'] },
    { id: 4 },
  ])
  t.same(await idsAt('/orders', { user: 2 }), [6])
  t.equal((await app.inject('/teams/x/archive')).statusCode, 404)
})

t.test('what is refused', async (t) => {
  const { next } = (await app.inject('/orders?limit=1&sort=customer')).json()
  t.notMatch(Buffer.from(next, 'base64url').toString(), '777')
  const forged = (...content) => {
    const text = Buffer.from(JSON.stringify(content)).toString('base64url')
    return text + createHash('sha256').update(text).digest('base64url').slice(0, 8)
  }
  t.same(await idsAt(`/orders?after=${forged('id', 3)}`), [4, 5])
  for (const [query, fault] of Object.entries({
    'colour=red': 'colour:unknown',
    'tags=a': 'tags:unknown',
    'status[gt]=open': 'status.gt:operator',
    'id[null]=true': 'id.null:operator',
    'id[constructor]=1': 'id.constructor:operator',
    'status=lost': 'status:enum',
    'id=1&id=2': 'id:type',
    'id[gte]=': 'id.gte:type',
    'id[eq][a]=1': 'id.eq:type',
    'customer[contains]=%00': 'customer.contains:type',
    'due[lt]=0000-01-01': 'due.lt:type',
    'sort=margin': 'sort:sort',
    'sort=due,-due': 'sort:sort',
    'limit=1001': 'limit:maximum',
    [Array(201).fill('id[in]=1').join('&')]: 'id.in:maxItems',
    [`after=${next}`]: 'after:cursor',
    [`sort=customer&after=${next.slice(1)}`]: 'after:cursor',
    [`sort=customer&after=${next.slice(0, 20)}${next[20] === 'A' ? 'B' : 'A'}${next.slice(21)}`]: 'after:cursor',
    [`after=${forged('id', '1; drop table orders')}`]: 'after:cursor',
    [`after=${forged('id', null)}`]: 'after:cursor',
    [`after=${forged('id', 1, 2)}`]: 'after:cursor',
  }))
    t.same(faults(await app.inject(`/orders?${query}`)), [fault], query.slice(0, 60))
  t.same(faults(await app.inject('/orders/list-narrow?id=1&sort=due')), ['id:unknown', 'sort:sort'])
  t.same(faults(await app.inject('/orders/list-careless?customer=Acme')), ['customer:unknown'])
  const bodyFor = async (name) => (await app.inject(`/orders?${name}[gt]=1&sort=${name}`)).body.replaceAll(name, '')
  t.equal(await bodyFor('margin'), await bodyFor('nothing'), 'a hidden field reads like an unknown one')
  t.match(await bodyFor('margin'), 'There are: id, customer, status, due, limit.')
})

t.test('no row leaves that is outside the scope', async (t) => {
  const call = (scope, method = 'index') =>
    app.services
      .call(`OrdersController.${method}`, {}, { user: { id: 1, scope } })
      .then(idsOf, ({ statusCode }) => statusCode)
  t.same(
    [await call(true), await call(false), await call({ or: [] }), await call({ or: [{ id: 1 }, { teamId: 2 }] })],
    [[1, 2, 3, 4, 5, 6], [], [], [1, 6]],
  )
  for (const scope of [
    undefined,
    null,
    {},
    'all',
    { teamId: undefined },
    { teamId: null },
    { teamId: {} },
    { teamId: { eq: undefined } },
    { id: { in: [undefined] } },
    { and: [] },
    { or: [{}] },
    { id: [1] },
    { id: { is: 1 } },
  ])
    t.equal(await call(scope), 500, JSON.stringify(scope))
  lines.length = 0
  t.same([await call({ teamId: 1 }, 'listCareless'), await call({ teamId: 1 }, 'listMapped')], [500, 500])
  t.match(JSON.stringify(lines), /outside its list's scope.*a row lacks teamId/)
  const streamed = await fetch(`${origin}/orders/list-all?isCareless=true`)
    .then((response) => response.text())
    .catch(() => 'cut off')
  t.notMatch(streamed, '"id":6')

  let kept
  const interceptors = { cache: async (_, next) => (kept ??= await next()) }
  const cached = await host(t).register(fastifyServices, { dir, auth, interceptors, use: ['cache'] })
  const statusFor = async (user) => (await cached.inject({ url: '/orders', headers: { user } })).statusCode
  t.same([await statusFor(1), await statusFor(1), await statusFor(2)], [200, 200, 500])
})

t.test('a query is plain data, and its SQL holds no text of the client', async (t) => {
  await app.inject("/orders?customer[contains]=50%25'&sort=-due&limit=5")
  const query = globalThis.lastQuery
  t.same(
    { ...query },
    {
      where: {
        and: [
          { field: 'customer', op: 'contains', value: "50%'" },
          { field: 'teamId', op: 'eq', value: 1 },
        ],
      },
      sort: [
        { field: 'due', direction: 'desc' },
        { field: 'id', direction: 'desc' },
      ],
      limit: 6,
    },
  )
  t.match(toSql(query, { columns: { teamId: 'o.team_id' } }), {
    where: `(("customer"::text ilike $1 escape '!' and "o"."team_id" = $2::bigint))`,
    values: ["%50!%'%", 1],
  })
  t.throws(() => query.and({ id: undefined }), /undefined for id/)
  t.throws(() => toSql(query, { dialect: 'oracle' }), /dialect/)
  t.throws(() => toSql({ ...query }), /takes the ListQuery/)
  t.throws(() => toPrisma(query, { dialect: 'sqlite' }), { statusCode: 400, message: /can't hold % or _/ })
})

t.test('every format has the link, CSV has the rows, and a page has the URL', async (t) => {
  for (const accept of ['application/json', 'text/csv', 'application/xml', 'application/x-protobuf']) {
    const { headers } = await app.inject({
      url: '/orders?limit=2&status[ne]=paid&id[in]=3&id[in]=4&id[in]=5&limit[gt]=0',
      headers: { accept },
    })
    t.same(await idsAt(/^<(.*)>; rel="next"$/.exec(headers.link)[1]), [5], accept)
  }
  t.match(
    (await app.inject({ url: '/orders?limit=1', headers: { accept: 'text/csv' } })).body,
    /^id,customer.*\r\n1,Acme[^\n]*\n$/,
  )
  t.notOk((await app.inject('/orders')).headers.link)
  const pages = await servePages(t, { 'a.ts': SOURCE, 'views/orders/index.eta': '<%~ it.nextUrl %>' }, { auth })
  t.match(
    (await pages.app.inject({ url: '/orders?limit=1', headers: BROWSER })).body,
    /^\/orders\?limit=1&after=[\w-]+$/,
  )
})

const FILTERS = [
  [{ customer: '' }, [3]],
  [{ customer: { in: [''] } }, [3]],
  [{ customer: { in: [] } }, []],
  [{ customer: { in: ['a,b'] }, limit: { gt: 20 } }, [5]],
  [{ due: null }, [1, 3, 5]],
  [{ due: { gte: new Date(3) } }, [4]],
  [{ due: { null: false }, status: 'open' }, [4]],
]

t.test('a tool takes it as one argument', async (t) => {
  const { call } = await connect(t, `${origin}/mcp`)
  for (const [filter, ids] of FILTERS)
    t.same(idsOf(await call('orders_index', { query: { filter } })), ids, JSON.stringify(filter))
  const { next } = await call('orders_index', { query: { sort: ['-id'], limit: 2 } })
  t.same(idsOf(await call('orders_index', { query: { sort: ['-id'], after: next } })), [3, 2, 1])
  for (const query of [
    { filter: { margin: 1 } },
    { filter: { _method: 1 } },
    { status: 'open' },
    { filter: { id: { like: 1 } } },
    { filter: { id: [1] } },
    { filter: { id: { in: [null] } } },
  ])
    t.match(await call('orders_index', { query }), { refused: { statusCode: 400 } }, JSON.stringify(query))
})

t.test('the client filters, walks all pages, and serves an infinite query', async (t) => {
  const out = project(t, {
    'main.ts': `import { InfiniteQueryObserver, QueryClient } from '@tanstack/query-core'
      import { createClient, createQueries } from './api.js'
      const client = createClient()
      for await (const order of client.orders.index.rows({ filter: { due: null, id: { gte: 2 } }, sort: ['-due'] })) order.due?.getTime()
      new InfiniteQueryObserver(new QueryClient(), createQueries(client).archive.index.infinite(1)).getCurrentResult().data?.pages[0]?.rows[0]?.id.toFixed()
      // @ts-expect-error
      client.orders.index({ filter: { margin: 1 } })
      // @ts-expect-error
      client.orders.index({ filter: { status: { gt: 'open' } } })`,
  })
  t.match(await cli('client', dir, '--out', join(out, 'api.ts')), { code: 0 })
  t.equal(await typeCheck(out, { exactOptionalPropertyTypes: true }), '')
  const { createClient, createQueries } = await import(join(out, 'api.ts'))
  const client = createClient({ baseUrl: origin })
  for (const [filter, ids] of FILTERS) t.same(idsOf(await client.orders.index({ filter })), ids, JSON.stringify(filter))
  await t.rejects(client.orders.index({ filter: { due: { in: [null] } } }), /can't be null/)
  await t.rejects(client.orders.index({ id: 1 }), /Put a field under filter/)
  const walked = []
  for await (const { id } of client.archive.index.rows(1, { limit: 2, sort: ['-id'] })) walked.push(id)
  t.same(walked, [5, 4, 3, 2, 1])

  const queries = new QueryClient()
  t.teardown(() => queries.clear())
  const observer = new InfiniteQueryObserver(queries, createQueries(client).orders.index.infinite({ limit: 2 }))
  let result = await observer.refetch()
  while (result.hasNextPage) result = await observer.fetchNextPage()
  t.same(result.data.pages.map(idsOf), [[1, 2], [3, 4], [5]])
})

t.test('the document has each operator, and diff sees one go', async (t) => {
  const document = (await app.inject('/docs/json')).json()
  t.same(await new Validator().validate(document), { valid: true })
  const { parameters, responses, 'x-access': access } = document.paths['/orders/list-narrow'].get
  t.same(
    parameters.map(({ name }) => name),
    ['sort', 'limit', 'after', 'status', 'status[ne]', 'status[in]'],
  )
  t.match([responses[200].headers, access], [{ Link: Object }, { rules: ['OrderPolicy.scope'] }])
  t.notMatch(JSON.stringify(document), 'margin')
  const later = project(
    t,
    SOURCE.replace('@filter status', '@filter customer').replace('@sort -limit customer', '@sort -limit'),
  )
  await cli('openapi', dir, '--out', join(later, 'was.json'))
  const { code, stdout } = await cli('diff', later, '--against', join(later, 'was.json'))
  t.match([code, stdout], [1, /BREAKS GET \/orders\/list-narrow.*status/])
  t.match(stdout, /BREAKS GET \/orders\/list-narrow.*sort/)
})

t.test('start-up stops', async (t) => {
  const slice = ': Slice<Order> { return null! }'
  const STOPS = [
    [
      /would list every user's rows. Export a class NotePolicy/,
      'index(query: ListQuery<Note>): Slice<Note> { return null! }',
    ],
    [/Give BarePolicy a public scope/, `/** @policy BarePolicy */\nindex(query: ListQuery<Order>)${slice}`],
    [/each row must send id/, `/** @omit rows.id */\nindex(query: ListQuery<Order>)${slice}`],
    [/each row must send due/, `/** @key due */\nindex(query: ListQuery<Order>)${slice}`],
    [/@filter names margin/, `/** @filter margin */\nindex(query: ListQuery<Order>)${slice}`],
    [/must give its rows/, 'index(query: ListQuery<Order>): { found: Order[] } { return null! }'],
    [/both rows and next/, `/** @only rows.id */\nindex(query: ListQuery<Order>)${slice}`],
    [/sent through toJSON/, '/** @policy none */\nindex(query: ListQuery<Masked>): Slice<Masked> { return null! }'],
    [/is always given/, `index(query?: ListQuery<Order>)${slice}`],
    [/no Paging beside it/, `index(query: ListQuery<Order>, paging: Paging)${slice}`],
    [/limit is a name that the ListQuery reads/, `index(query: ListQuery<Order>, limit: number)${slice}`],
    [/writes, and no rule guards it/, `index(query: ListQuery<Order>)${slice}\ncreate(text: string): void {}`],
  ]
  const dir = project(
    t,
    `${HEAD} interface Note { id: number }\nclass Masked { id = 1; toJSON() { return { id: this.id } } }\nexport class BarePolicy {}\n${STOPS.map(([, members], n) => `export class N${n}Controller {\n${members}\n}`).join('\n')}`,
  )
  for (const [n, [message]] of STOPS.entries())
    await t.rejects(
      host(t)
        .register(fastifyServices, { dir, auth, include: new RegExp(`^N${n}C`) })
        .ready(),
      { message },
    )
})

t.test('unions, spreads, typed text, a parent in snake case, and a filter in a body', async (t) => {
  const app = await serve(
    t,
    `import type { Hidden, ListQuery } from 'fastify-services'
    interface Common { id: number; shelf_id: number; /** @format date */ day: string }
    type Item = (Common & { kind: 'book'; code: string }) | (Common & { kind: 'film'; code: Hidden<string> })
    const items: Item[] = [1, 2].map((id) => ({ id, shelf_id: id, day: '2026-03-04', kind: 'film', code: 'secret' }))
    /** @parent shelves */
    export class ItemsController {
      /** @route POST */
      search(query: ListQuery<Item>) { return { ...query.apply(items), total: 9 } }
    }`,
  )
  const search = (query, payload) => post(app, `/shelves/1/items/search?${query}`, payload)
  t.same((await search('kind=film&day[gte]=2026-03-04')).json(), {
    rows: [{ id: 1, shelf_id: 1, day: '2026-03-04', kind: 'film' }],
    next: null,
    total: 9,
  })
  t.same(faults(await search('code=secret&day=soon&sort=code')), ['code:unknown', 'day:format', 'sort:sort'])
  t.same(faults(await search('', { filter: { id: 2 }, id: 2, limit: 1 })), ['filter:query', 'id:query', 'limit:query'])
})

t.test('without auth a list needs no policy, and @key names its key', async (t) => {
  const { app, lines } = logged(t)
  const source = `import type { ListQuery, Slice } from 'fastify-services'
    /** @key slug */
    export class PostsController {
      index(query: ListQuery<{ slug: string }>): Slice<{ slug: string }> { return query.apply([{ slug: 'b'.repeat(5000) }, { slug: 'a' }, { slug: 'c' }]) }
      create(slug2: string): void {}
    }`
  await serve(t, source, { unknownFields: 'reject' }, app)
  t.match((await app.inject('/posts?limit=1&slug[ne]=z')).json(), { rows: [{ slug: 'a' }], next: String })
  t.same(faults(await app.inject('/posts?limit=2')), ['sort:cursor'])
  t.same(lines, [])
})
