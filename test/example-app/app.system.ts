import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import Ajv from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import t from 'tap'
import { buildApp } from '../../example-app/app.ts'
import { openDatabase } from '../../example-app/database.ts'
import { credentials, ORDER } from '../example.ts'
import { faults, listen, project, root } from '../serve.ts'

const db = await openDatabase({ folder: project(t, {}) })
const app = await buildApp(db, { pluginTimeout: 0 })
t.teardown(() => app.close())
const origin = await listen(app)

const document = JSON.parse(readFileSync(join(root, 'example-app/openapi.json'), 'utf8'))
const ajv = addFormats(new Ajv({ strict: false, logger: false, multipleOfPrecision: 9 }))
const operations = Object.entries(document.paths).flatMap(([url, path]) =>
  Object.entries(path).map(([method, operation]) => ({ url, method, ...operation })),
)
const answered = new Set()
const tokens = {}

/** Calls an operation by its documented route, and holds the response to the document. */
async function call(t, id, { as = 'ada', params = {}, query = '', ...request } = {}) {
  const operation = operations.find(({ operationId }) => operationId === id)
  const url = operation.url.replace(/\{(\w+)\}/g, (_, name) => params[name]) + query
  const headers = { ...(tokens[as] && { authorization: `Bearer ${tokens[as]}` }), ...request.headers }
  const response = await app.inject({ ...request, method: operation.method, url, headers })
  const { responses } = operation
  const described = responses[response.statusCode] ?? (response.statusCode >= 400 ? responses.default : undefined)
  const type = response.headers['content-type']?.split(';')[0]
  const media = described?.content?.[type] ?? described?.content?.['*/*']
  const label = `${id} ${response.statusCode} ${type}`
  t.ok(type ? media : described && !described.content, `${label} is documented`)
  if (type === 'application/json')
    t.ok(
      ajv.validate({ ...media.schema, components: document.components }, response.json()),
      `${label}: ${ajv.errorsText()}`,
    )
  if (response.statusCode < 400) answered.add(id)
  return response
}
const status = async (...args) => (await call(...args)).statusCode
const count = async () => (await db.query('select count(*)::int as n from orders'))[0].n

t.test('accounts: hashed passwords, sessions and roles', async (t) => {
  for (const name of ['ada', 'bob'])
    tokens[name] = (await call(t, 'AccountService.signUp', { payload: credentials(name) })).json().token
  t.same(faults(await call(t, 'AccountService.signUp', { payload: credentials('ADA') })), ['email:custom'])
  t.notMatch(JSON.stringify(await db.query('select * from users, sessions')), new RegExp(`correct horse|${tokens.ada}`))
  for (const wrong of [credentials('eve'), { ...credentials('ada'), password: 'wrong horse' }])
    t.equal(await status(t, 'AccountService.logIn', { payload: wrong }), 400)
  tokens.again = (await call(t, 'AccountService.logIn', { payload: credentials('ada') })).json().token
  t.equal(await status(t, 'AccountService.logOut', { as: 'again' }), 204)
  t.equal(await status(t, 'AccountService.listAccounts', { as: 'again' }), 401)
  t.equal(await status(t, 'AccountService.listAccounts', { as: 'bob' }), 403)
  t.same((await call(t, 'AccountService.listAccounts')).json(), [
    { id: 1, email: 'ada@example.com', roles: ['admin'] },
    { id: 2, email: 'bob@example.com', roles: ['clerk'] },
  ])
  const setRoles = (id, roles) => status(t, 'AccountService.updateRoles', { params: { id }, payload: { roles } })
  t.same(
    [
      await setRoles(2, []),
      await status(t, 'OrdersController.index', { as: 'bob' }),
      await setRoles(2, ['clerk']),
      await setRoles(1, []),
      await setRoles(99, []),
    ],
    [200, 403, 200, 409, 404],
  )
  for (const id of ['AccountService.logInForm', 'AccountService.signUpForm']) t.equal(await status(t, id), 200)
})

const params = { id: 1, orderId: 1 }

t.test('teams: each account starts in its own, and can add others', async (t) => {
  const [team] = (await call(t, 'TeamsController.index', { as: 'bob' })).json()
  const [params, payload] = [{ teamId: team.id, id: 1 }, { email: 'ADA@example.com' }]
  t.same((await call(t, 'TeamsController.index')).json(), [{ id: 1, name: 'Team of ada@example.com' }])
  const add = (as, payload) => call(t, 'MembersController.create', { as, params, payload })
  t.equal((await add('ada', payload)).statusCode, 404, 'not even the admin can join by herself')
  t.same(faults(await add('bob', { email: 'nobody@example.com' })), ['email:custom'])
  await add('bob', payload)
  t.equal(await status(t, 'MembersController.destroy', { as: 'bob', params }), 204)
  t.equal(await status(t, 'MembersController.index', { params }), 404)
  await add('bob', payload)
  t.same((await call(t, 'MembersController.index', { params })).json(), [
    { id: 1, email: 'ada@example.com', isGuest: true },
    { id: 2, email: 'bob@example.com', isGuest: false },
  ])
  t.equal((await add('ada', payload)).statusCode, 403, 'a guest adds no one')
  t.equal(await status(t, 'MembersController.destroy', { as: 'bob', params: { ...params, id: 2 } }), 404)
})

t.test('orders: only the owner can change one', async (t) => {
  t.match(
    await call(t, 'OrdersController.create', { as: 'bob', payload: { ...ORDER, reference: 'R1', due: '2026-03-04' } }),
    { statusCode: 201, headers: { location: '/orders/1' } },
  )
  t.match((await call(t, 'OrdersController.show', { params })).json(), {
    ...ORDER,
    status: 'open',
    owner: 'bob@example.com',
    due: '2026-03-04T00:00:00.000Z',
  })
  for (const action of ['edit', 'update', 'destroy'])
    t.equal(
      await status(t, `OrdersController.${action}`, { params, ...(action === 'update' && { payload: ORDER }) }),
      403,
    )
  t.equal(await status(t, 'OrdersController.edit', { as: 'bob', params }), 200)
  t.match(
    (
      await call(t, 'OrdersController.update', {
        as: 'bob',
        params,
        payload: { ...ORDER, quantity: 5, reference: 'R1' },
      })
    ).json(),
    { quantity: 5, due: null },
  )
  t.same(
    [
      await status(t, 'OrdersController.show', { params: { id: 99 } }),
      await status(t, 'OrdersController.show', { params: { id: 2 ** 40 } }),
      await status(t, 'OrdersController.destroy', { params: { id: 99 } }),
    ],
    [404, 400, 404],
  )
  t.equal(await status(t, 'OrdersController.create', { payload: { ...ORDER, item: 'a\0' } }), 400)
})

t.test('a double submit creates one order', async (t) => {
  const { submitKey } = (await call(t, 'OrdersController.new')).json()
  const body = () => new URLSearchParams({ ...ORDER, customer: "O'Hara %", submitKey })
  const submit = () =>
    fetch(`${origin}/orders`, {
      method: 'POST',
      body: body(),
      redirect: 'manual',
      headers: { accept: 'text/html', cookie: `session=${tokens.ada}` },
    })
  const [first, second] = await Promise.all([submit(), submit()])
  t.same(
    [first.status, second.status, first.headers.get('location'), await count()],
    [303, 303, second.headers.get('location'), 2],
  )
  t.match(
    (await call(t, 'OrdersController.index', { query: "?customer=o'hara+%25&sort=-unitPrice,createdAt" })).json(),
    { total: 1, rows: [{ customer: "O'Hara %" }] },
  )
})

t.test('a write that throws half-way leaves the database unchanged', async (t) => {
  const importing = (payload) =>
    call(t, 'OrdersController.import', { as: 'bob', payload, headers: { 'content-type': 'text/csv' } })
  const csv = (reference) => `customer,item,quantity,unitPrice,reference\nA,B,1,1,fresh\nA,B,1,1,${reference}`
  t.same([faults(await importing(csv('R1'))), await count()], [['[1].reference:custom'], 2])
  t.same([(await importing(csv('R2'))).json(), await count()], [{ imported: 2 }, 4])
  t.equal((await call(t, 'OrdersController.export')).json().length, 4)
  t.equal((await call(t, 'OrdersController.export', { headers: { accept: 'text/csv' } })).body.split('\r\n').length, 6)
})

t.test('a search, in pages and whole', async (t) => {
  const query = '?unitPrice[lt]=9.75&customer[ne]=Acme&sort=-createdAt&limit=2'
  const { rows, next } = (await call(t, 'OrdersController.search', { query })).json()
  const last = (await call(t, 'OrdersController.search', { query: `${query}&after=${next}` })).json()
  t.same([[...rows, ...last.rows].map(({ customer }) => customer), last.next], [['A', 'A', "O'Hara %"], null])
  t.same((await call(t, 'OrdersController.searchAll', { query })).json(), [...rows, ...last.rows])
  t.same(faults(await call(t, 'OrdersController.search', { query: '?teamId=1' })), ['teamId:unknown'])
  const { headers } = await app.inject({ url: '/orders?customer=a&offset=20', headers: { accept: 'text/html' } })
  t.equal(headers.location, '/orders/search?customer%5Bcontains%5D=a')
})

t.test('attachments', async (t) => {
  const payload = () => {
    const form = new FormData()
    form.append('files', new File(['hello'], 'é.txt', { type: 'text/plain' }))
    return form
  }
  t.equal(await status(t, 'AttachmentsController.create', { params, payload: payload() }), 403)
  t.equal(await status(t, 'AttachmentsController.create', { as: 'bob', params, payload: payload() }), 201)
  t.same((await call(t, 'AttachmentsController.index', { params })).json(), [
    { id: 1, name: 'é.txt', type: 'text/plain', size: 5 },
  ])
  t.equal((await call(t, 'AttachmentsController.show', { params })).body, 'hello')
  t.equal(await status(t, 'AttachmentsController.show', { params: { id: 1, orderId: 2 } }), 404)

  tokens.eve = (await call(t, 'AccountService.signUp', { payload: credentials('eve') })).json().token
  const payloads = { 'OrdersController.update': () => ORDER, 'AttachmentsController.create': payload }
  for (const { operationId: id } of operations.filter(({ url }) => url.startsWith('/orders/{')))
    t.equal(await status(t, id, { as: 'eve', params, payload: payloads[id]?.() }), 404, `${id} of another team`)
  t.same((await call(t, 'OrdersController.index', { as: 'eve' })).json(), { total: 0, rows: [] })
  t.same((await call(t, 'OrdersController.export', { as: 'eve' })).json(), [])
  t.same((await call(t, 'OrdersController.search', { as: 'eve' })).json(), { rows: [], next: null })
  t.same((await call(t, 'OrdersController.searchAll', { as: 'eve' })).json(), [])
  const forged = { ...ORDER, reference: 'R1', teamId: 1, ownerId: 1 }
  const { id } = (await call(t, 'OrdersController.create', { as: 'eve', payload: forged })).json()
  t.equal(
    await status(t, 'OrdersController.show', { as: 'eve', params: { id } }),
    200,
    'another team has that reference',
  )
  t.equal(await status(t, 'OrdersController.show', { params: { id } }), 404)

  const pageOf = async (as) =>
    (await app.inject({ url: '/orders/1', headers: { accept: 'text/html', authorization: `Bearer ${tokens[as]}` } }))
      .body
  t.same([/Delete/.test(await pageOf('ada')), /Delete/.test(await pageOf('bob'))], [false, true])
  t.same(
    [
      await status(t, 'AttachmentsController.destroy', { params }),
      await status(t, 'AttachmentsController.destroy', { as: 'bob', params }),
    ],
    [403, 204],
  )
  t.equal(await status(t, 'OrdersController.destroy', { as: 'bob', params }), 204)
})

t.test('a checkout: three steps, and one order however often the last is sent', async (t) => {
  const before = await count()
  const headers = { 'idempotency-key': 'checkout-1' }
  const { item, quantity, unitPrice } = ORDER
  for (const [name, payload] of Object.entries({
    goods: { item, quantity, unitPrice },
    delivery: { customer: 'Acme' },
  })) {
    headers['flow-token'] = (await call(t, `CheckoutService.${name}`, { payload, headers })).headers['flow-token']
    t.match((await call(t, `CheckoutService.${name}Form`, { headers })).json(), payload)
  }
  t.same((await call(t, 'CheckoutService.confirmForm', { headers })).json(), { ...ORDER, due: null })
  t.equal(await status(t, 'CheckoutService.confirm', { as: 'bob', headers }), 410)
  const placed = (await call(t, 'CheckoutService.confirm', { headers })).json()
  t.match(placed, ORDER)
  t.same([(await call(t, 'CheckoutService.confirm', { headers })).json(), await count()], [placed, before + 1])
})

t.test('every operation was called, and the served document is the checked-in one', async (t) => {
  t.same([...answered].sort(), operations.map(({ operationId }) => operationId).sort())
  t.same((await app.inject('/docs/json')).json(), document)
})

t.test('a log-in or a sign-up from another site is refused, though it has no cookie', async (t) => {
  for (const url of ['/account/log-in', '/account/sign-up']) {
    const payload = credentials(url.endsWith('in') ? 'ada' : 'carol')
    const ask = (headers) => app.inject({ method: 'POST', url, payload, headers })
    for (const headers of [
      { origin: 'https://other.example' },
      { origin: 'null' },
      { 'sec-fetch-site': 'cross-site' },
    ]) {
      const { statusCode, cookies } = await ask(headers)
      t.same([statusCode, cookies], [403, []], `${url} ${JSON.stringify(headers)}`)
    }
    t.equal((await ask({ origin: 'http://shop.example', host: 'shop.example' })).statusCode, 200)
  }
})
