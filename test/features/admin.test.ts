import t from 'tap'
import { host, post, refusal, sendForm, serve } from '../serve.ts'
import { BROWSER } from './pages.ts'
import { auth, outcome, pay, SHOP } from './shop.ts'

const admin = { roles: ['ops'] }
const OPS = { user: 'ops' }
const shop = (t, options = {}, app = host(t)) => serve(t, SHOP, { auth, admin, deps: { calls: [] }, ...options }, app)

t.test('it lists each operation with its access, calls, errors and latency', async (t) => {
  const app = await shop(t)
  for (const amount of [1, 2, 0, 13]) await pay(app, `k${amount}`, amount)
  await pay(app, 'k', 1, '')
  const report = (await app.inject({ url: '/admin/services', headers: OPS })).json()
  const { operations, disabled } = report.services.find(({ name }) => name === 'PaymentService')
  const [{ latency, ...created }, found] = operations
  t.same([report.shared, disabled, found.calls, found.latency], [false, false, 0, null])
  t.same(created, {
    id: 'PaymentService.createPayment',
    method: 'createPayment',
    verbs: ['POST'],
    url: '/payment/create',
    access: 'user',
    calls: 5,
    refused: 2,
    errors: 1,
  })
  t.ok(latency.mean > 0 && latency.mean <= latency.max && latency.p95 === latency.max)
})

t.test("an error from the server's own hook is counted once, and an answer from it is not a call", async (t) => {
  const server = host(t)
  server.addHook('onRequest', async (request, reply) => {
    const key = request.headers['idempotency-key']
    if (key === 'thrown') throw new Error('The session store is down.')
    if (key === 'sent') return reply.code(401).send(new Error('No token.'))
    if (key === 'answered') return reply.send({ cached: true })
  })
  const app = await shop(t, {}, server)
  const statuses = []
  for (const key of ['thrown', 'sent', 'answered']) statuses.push((await pay(app, key, 1)).statusCode)
  t.same(statuses, [500, 401, 200])
  const { services } = (await app.inject({ url: '/admin/services', headers: OPS })).json()
  const [{ calls, refused, errors }] = services.find(({ name }) => name === 'PaymentService').operations
  t.same({ calls, refused, errors }, { calls: 2, refused: 1, errors: 1 })
})

t.test('it disables and enables, for those with its roles and from its own site', async (t) => {
  const app = await shop(t)
  const disable = '/admin/services/PaymentService/disable'
  for (const [headers, status] of [
    [{}, 401],
    [{ user: 'ada' }, 403],
  ])
    t.same(
      [
        (await app.inject({ url: '/admin/services', headers })).statusCode,
        (await post(app, disable, {}, headers)).statusCode,
      ],
      [status, status],
    )
  t.equal(
    outcome(await sendForm(app, disable, '', { ...OPS, cookie: 'a=1', 'sec-fetch-site': 'cross-site' })),
    '403 FST_SVC_CROSS_SITE',
  )
  t.equal((await app.inject({ url: disable, headers: OPS })).statusCode, 404)
  t.equal(outcome(await post(app, '/admin/services/Nope/disable', {}, OPS)), '404 FST_SVC_NOT_FOUND')
  t.equal((await pay(app, 'a')).statusCode, 201)

  t.equal(outcome(await post(app, disable, undefined, OPS)), '200 {"name":"PaymentService","disabled":true}')
  t.equal(outcome(await pay(app, 'b')), '503 FST_SVC_DISABLED')
  const enabled = await sendForm(app, '/admin/services/PaymentService/enable', '', { ...OPS, ...BROWSER })
  t.same([enabled.statusCode, enabled.headers.location], [303, '/admin/services#PaymentService'])
  t.equal((await pay(app, 'b')).statusCode, 201)
})

t.test('a switch that the store did not take is refused, and changes nothing', async (t) => {
  const down = () => Promise.reject(new Error('down'))
  const app = await shop(t, { store: { get: () => undefined, add: down, replace: down, remove: down } })
  t.equal(outcome(await post(app, '/admin/services/PaymentService/disable', {}, OPS)), '503 FST_SVC_STORE')
  t.equal((await app.inject({ url: '/payment/find/1', headers: OPS })).statusCode, 200)
})

t.test('the page escapes all text, and runs no script', async (t) => {
  const source =
    '/** Uses <script>alert("x")</script> & more. */\nexport class AService { getA(): number { return 1 } }'
  const onDiscover = (_, [operation]) => void operation.roles.push('<img src=x>')
  const app = await serve(t, source, { auth, admin, onDiscover })
  const { body, headers } = await app.inject({ url: '/admin/services', headers: { ...OPS, ...BROWSER } })
  t.notMatch(body, /<script|<img/)
  t.match(body, 'Uses &#60;script&#62;alert(&#34;x&#34;)')
  t.match(headers, {
    'content-security-policy': /default-src 'none'.*frame-ancestors 'none'/,
    'cache-control': 'no-store',
  })
})

t.test(
  'it has the prefix, the hooks of every route, authorize and the error format, and is in no document',
  async (t) => {
    const seen = []
    const app = await shop(t, {
      prefix: '/:tenant',
      admin: { ...admin, path: '/ops' },
      hooks: { login: { preHandler: async (request) => void Object.assign(request, { who: request.headers.user }) } },
      use: ['login'],
      auth: {
        hook: 'preHandler',
        user: ({ who }) => who && { roles: [who] },
        authorize: (_, { id }) => seen.push(id) === 1,
      },
      errorFormat: 'problem',
    })
    t.match(
      (await app.inject({ url: '/acme/ops', headers: { ...OPS, ...BROWSER } })).body,
      'action="/acme/ops/PaymentService/disable"',
    )
    t.match((await post(app, '/acme/ops/PaymentService/disable', {}, OPS)).json(), { status: 403, title: 'Forbidden' })
    t.same(seen, ['admin.list', 'admin.disable'])
    t.notMatch((await (await shop(t, { docs: true })).inject('/docs/json')).body, 'admin')
  },
)

t.test('it needs auth and roles, and a path of its own', async (t) => {
  for (const [options, message] of [
    [{ auth: false }, 'admin needs the option auth'],
    [{ admin: true }, 'admin must be an object'],
    [{ admin: { roles: [] } }, 'admin.roles must be a list of one role or more'],
    [{ auth: { ...auth, roles: ['oops'] } }, 'admin.roles names ops, which is not in auth.roles'],
    [{ admin: { ...admin, path: '/checkout/get-cart' } }, 'GET /checkout/get-cart is registered already'],
  ])
    t.match((await refusal(t, SHOP, { auth, admin, ...options })).message, message)
})

t.test('without it, no route counts', async (t) => {
  const app = host(t)
  const hooks = []
  app.addHook('onRoute', ({ onResponse }) => void hooks.push(...(onResponse ?? [])))
  await shop(t, { admin: undefined }, app)
  t.same([hooks, (await app.inject({ url: '/admin/services', headers: OPS })).statusCode], [[], 404])
})
