// The ways past a policy that only a request shows, and what documents say of the rules.
import { join } from 'node:path'
import t from 'tap'
import { BROWSER, servePages } from '../features/pages.ts'
import { rpc } from '../mcp/connect.ts'
import { cli, post, project, serve } from '../serve.ts'

const SOURCE = `import { type Authorized, type Provided, ServiceError } from 'fastify-services'
  interface User { id: number }
  type Tenant = Provided<string, 'tenant'>
  interface Order { id: number; ownerId: number; total: number }
  /** It is closed. */
  export class Closed extends ServiceError { readonly statusCode = 409 }
  export class NoRow extends ServiceError { readonly statusCode = 404 }
  export class Orders {
    loads = 0
    mayChange = true
    find(id: number): Order | undefined { this.loads++; return id < 5 ? { id, ownerId: id === 2 ? 2 : 1, total: 5 } : undefined }
  }
  export class OrderPolicy {
    constructor(private orders: Orders) {}
    async load(id: number, tenant: Tenant): Promise<Order | undefined> {
      if (id === 8) throw new NoRow('There is no row 8.')
      if (id === 7) throw new Error('The database is down.')
      return tenant === 'acme' ? this.orders.find(id) : undefined
    }
    show(currentUser: User, order: Order): boolean { return order.ownerId === currentUser.id }
    update(order: Order, changes?: { total: number }): boolean {
      if (order.id === 3) throw new Closed('Closed.')
      return this.orders.mayChange && (changes?.total ?? 0) < 100
    }
    refund(order: Order, amount: number): boolean { return amount <= order.total }
  }
  /** @tool */
  export class OrdersController {
    constructor(private orders: Orders) {}
    /** @cache 60 */
    show(order: Authorized<Order>): Order { return order }
    /** @can update */
    edit(order: Authorized<Order>): Order { return order }
    update(order: Authorized<Order>, changes: { total: number }): Order { return { ...order, ...changes } }
    /** @use once */
    refund(order: Authorized<Order>, amount: number): { refunded: number } { return { refunded: amount } }
    /** @route GET count */
    count(): { loads: number } { const { loads } = this.orders; this.orders.loads = 0; return { loads } }
  }`
const options = {
  auth: { user: ({ headers }) => ({ id: Number(headers.user ?? 1) }) },
  features: [{ name: 'tenants', parameters: { tenant: ({ headers }) => headers.tenant ?? 'acme' } }],
}
const put = (app, id, payload) => app.inject({ method: 'PUT', url: `/orders/${id}`, payload })

const CACHES = {
  'no interceptor': {},
  'a cache that has the answer': {
    interceptors: {
      async cache({ reply, args }, next) {
        if (args[0] !== 2) return next()
        reply.header('x-cache', 'hit')
        return { id: 2, ownerId: 2, total: 5 }
      },
    },
    use: ['cache'],
  },
  'a cache that sends the answer': {
    interceptors: {
      cache: async ({ reply, args }, next) =>
        args[0] === 2 ? reply.header('x-cache', 'hit').send({ id: 2, ownerId: 2, total: 5 }) : next(),
    },
    use: ['cache'],
  },
  'a feature that answers': {
    features: [
      ...options.features,
      {
        name: 'cache',
        plan: () => ({ around: async ({ args }, next) => (args[0] === 2 ? { id: 2, ownerId: 2, total: 5 } : next()) }),
      },
    ],
  },
}

for (const [name, more] of Object.entries(CACHES)) {
  t.test(`a missing record and a hidden one get the same answer, with ${name}`, async (t) => {
    const app = await serve(t, SOURCE, { ...options, ...more, formats: ['xml'] })
    const requests = [
      {},
      { method: 'HEAD' },
      { headers: { accept: 'application/xml' } },
      { headers: { 'if-none-match': '*' } },
      { method: 'PUT', payload: { total: 1 } },
      { method: 'PUT', payload: {} },
    ]
    for (const request of requests) {
      const answerTo = async (id) => {
        const { statusCode, headers, body } = await app.inject({ ...request, url: `/orders/${id}` })
        return { statusCode, headers: { ...headers, date: '' }, body }
      }
      const [hidden, missing, thrown] = [await answerTo(2), await answerTo(9), await answerTo(8)]
      t.ok(hidden.statusCode >= 400)
      t.strictSame([hidden, thrown], [missing, missing], JSON.stringify(request))
    }
    t.equal((await app.inject({ url: '/orders/2', headers: { user: 2 } })).statusCode, 200)
  })
}

t.test('load and the rules are given what they name, and a record is loaded once', async (t) => {
  const app = await serve(t, SOURCE, options)
  t.same((await put(app, 1, { total: 7, id: 2, order: { id: 2 } })).json(), { id: 1, ownerId: 1, total: 7 })
  t.same((await app.inject('/orders/count')).json(), { loads: 1 })
  t.match((await put(app, 1, { total: 100 })).json(), { statusCode: 403, code: 'FST_SVC_FORBIDDEN' })
  t.match((await put(app, 3, { total: 1 })).json(), { statusCode: 409, code: 'Closed' })
  t.equal((await app.inject({ url: '/orders/1', headers: { tenant: 'other' } })).statusCode, 404)
  t.equal((await app.inject('/orders/7')).statusCode, 500)
  t.equal((await app.inject('/orders/one')).statusCode, 400)
})

t.test('a rule sees the final arguments, and a failed load is not hidden by a fallback', async (t) => {
  const interceptors = {
    inflate(call, next) {
      if (call.args[1]) call.args[1] = { total: call.args[1].total * 100 }
      return next().catch(() => ({ id: 0, ownerId: 0, total: 0 }))
    },
  }
  const app = await serve(t, SOURCE, { ...options, interceptors, use: ['inflate'] })
  t.same([(await put(app, 1, { total: 0.5 })).statusCode, (await put(app, 1, { total: 1 })).statusCode], [200, 403])
  t.equal((await app.inject('/orders/7')).statusCode, 500)
})

t.test('a key of once gives its answer again only for the same user and record', async (t) => {
  const app = await serve(t, SOURCE, options)
  const refund = async (id, amount, user = 1) =>
    (await post(app, `/orders/${id}/refund`, { amount }, { 'idempotency-key': 'a', user })).statusCode
  t.same([await refund(1, 5), await refund(1, 5), await refund(2, 5), await refund(1, 5, 2)], [200, 200, 422, 404])
})

t.test('a page is told of the rules that need no input', async (t) => {
  const files = { 'service.ts': SOURCE, 'views/orders/show.eta': '<%~ JSON.stringify(it.can) %>' }
  const { app } = await servePages(t, files, options)
  const canOf = async (id) => (await app.inject({ url: `/orders/${id}`, headers: BROWSER })).json()
  t.strictSame(
    [await canOf(1), await canOf(3)],
    [
      { show: true, update: true },
      { show: true, update: false },
    ],
  )
  t.same((await app.inject('/orders/count')).json(), { loads: 2 })
})

t.test('documents, tools, routes, the client and diff have the key and the rules', async (t) => {
  const app = await serve(t, SOURCE, { ...options, docs: true, mcp: true })
  const { put: update } = (await app.inject('/docs/json')).json().paths['/orders/{id}']
  t.match(update, {
    parameters: [{ name: 'id', in: 'path', schema: { type: 'number' } }],
    responses: { 403: Object, 404: Object, 409: { description: /Closed/ } },
    'x-access': { rules: ['OrderPolicy.show', 'OrderPolicy.update'] },
  })
  const tool = (await rpc(app, 'tools/list', {})).result.tools.find(({ name }) => name === 'orders_update')
  t.match(tool, {
    description: /OrderPolicy.show and OrderPolicy.update/,
    inputSchema: { required: ['id', 'changes'] },
  })

  const plain = SOURCE.replace(', tenant: Tenant', ", tenant = 'acme'")
  const dir = project(t, { 'was/a.ts': plain, 'is/a.ts': plain.replace('/** @can update */', '') })
  const [was, is, saved] = ['was', 'is', 'was.json'].map((name) => join(dir, name))
  t.match((await cli('routes', was)).stdout, /\/orders\/:id\/edit.*OrderPolicy.show, OrderPolicy.update/)
  t.match(
    (await cli('client', was)).stdout,
    /Allowed by OrderPolicy.show and OrderPolicy.refund[^(]*refund\(id: number, amount: number/,
  )
  await cli('openapi', was, '--out', saved)
  t.match(await cli('diff', is, '--against', saved), {
    code: 1,
    stdout: /access needed OrderPolicy.show and OrderPolicy.update, and now needs OrderPolicy.show/,
  })
})
