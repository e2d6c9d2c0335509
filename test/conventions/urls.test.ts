import t from 'tap'
import { faults, post, refusal, routesOf, serve } from '../serve.ts'

t.test('action style', async (t) => {
  const app = await serve(
    t,
    `export class UserProfileService {
    createUserProfile(p: { a: string }) { return 1 }
    findUserProfile(id: number) { return 1 }
    findUserProfileByName(name: string) { return name }
    findByNameAndCity(name: string, city: string) { return 1 }
    findOrCreate(name: string) { return 1 }
    listUserProfiles() { return 1 }
    listen() { return 1 }
    loadAll(): void {}
    getHTTPLogs(level?: number) { return 1 }
    updateUserProfile(id: number, p: { a: string }) {}
    patch(id: number, p: { a?: string }) {}
    remove(name: string) {}
    deleteByName(name: string) {}
    resetPassword(email: string) {}
  }`,
  )
  t.same(
    routesOf(app).map((route) => route.replace('/user-profile', '')),
    [
      'POST /create',
      'GET /find/:id',
      'GET /find-by-name/:name',
      'GET /find-by-name-and-city',
      'POST /find-or-create/:name',
      'GET /list',
      'POST /listen',
      'POST /load-all',
      'GET /get-http-logs',
      'PUT,POST /update/:id',
      'PATCH,POST /patch/:id',
      'DELETE,POST /remove',
      'DELETE,POST /delete-by-name/:name',
      'POST /reset-password',
    ],
  )
  t.equal((await app.inject('/user-profile/find-by-name/a%2Fb%20c')).body, 'a/b c')
  t.equal((await app.inject({ method: 'HEAD', url: '/user-profile/list' })).statusCode, 200)
})

const ORDERS = `export class OrdersController {
  index() { return [1] }
  create(order: { n: number }) { return { id: 'a b/é' } }
  show(id: string) { return { id } }
  update(id: string, change: { n?: number; /** @default 1 */ m?: number }) { return change }
  destroy(id: string) {}
  editNew() { return 1 }
  edit(id: string) { return 1 }
  cancel(id: string) {}
  search(text?: string) { return [text] }
  archive() {}
}`

t.test('resource style', async (t) => {
  const app = await serve(t, ORDERS)
  t.same(routesOf(app), [
    'GET /orders',
    'POST /orders',
    'GET /orders/:id',
    'PUT,PATCH /orders/:id',
    'DELETE /orders/:id',
    'GET /orders/new',
    'GET /orders/:id/edit',
    'POST /orders/:id/cancel',
    'GET /orders/search',
    'POST /orders/archive',
  ])
  const created = await post(app, '/orders', { n: 1 })
  t.same([created.statusCode, created.headers.location], [201, '/orders/a%20b%2F%C3%A9'])
  t.same((await app.inject({ method: 'PUT', url: '/orders/1', payload: {} })).json(), { m: 1 })
  t.same((await app.inject({ method: 'PATCH', url: '/orders/1', payload: {} })).json(), {}, 'PATCH applies no defaults')
})

t.test('a known URL with another verb gets 405, and a name is never an id', async (t) => {
  const app = await serve(t, ORDERS, { prefix: '/api' })
  app.put('/api/orders', async () => 'host')
  const ask = async (method, url) => {
    const { statusCode, headers } = await app.inject({ method, url: `/api${url}` })
    return [statusCode, headers.allow].join(' ').trim()
  }
  t.equal(await ask('DELETE', '/orders'), '405 GET, HEAD, POST, PUT')
  t.equal(await ask('PUT', '/orders'), '200')
  t.equal(await ask('POST', '/orders/1'), '405 GET, HEAD, PUT, PATCH, DELETE')
  t.equal(await ask('DELETE', '/orders/search'), '405 GET, HEAD')
  t.equal(await ask('POST', '/orders/search'), '405 GET, HEAD')
  t.equal(await ask('GET', '/orders/archive'), '405 POST')
  t.equal(await ask('POST', '/orders/search/cancel'), '404')
  t.equal(await ask('OPTIONS', '/orders'), '404')
  t.equal(await ask('DELETE', '/orders/'), '404')
  t.equal(await ask('GET', '/orders//edit'), '404')
  t.equal(await ask('GET', '/other'), '404')
})

t.test('a service in resource style, and an action class', async (t) => {
  const app = await serve(
    t,
    `export class CategoryService {
      queryCategories() { return 1 }
      findCategory(id: number) { return 1 }
      updateCategory(category: { id: number; name: string }) { return category }
      removeCategory(id: number) {}
    }
    /** @style action */
    export class MailService { send() {} }
    export class LoginAction { execute(name: string) {} }`,
    { style: 'resource', include: /./ },
  )
  t.same(routesOf(app), [
    'GET /categories',
    'GET /categories/:id',
    'PUT /categories/:id',
    'DELETE /categories/:id',
    'POST /mail/send',
    'POST /login',
  ])
  const put = (payload) => app.inject({ method: 'PUT', url: '/categories/7', payload })
  t.same((await put({ name: 'a' })).json(), { id: 7, name: 'a' })
  t.same((await put({ id: 7, name: 'a' })).json(), { id: 7, name: 'a' })
  t.same(faults(await put({ id: 8, name: 'a' })), ['id:path'])
})

t.test('resources nest to any depth', async (t) => {
  const app = await serve(
    t,
    `export class BanksController { index() { return 1 } }
    /** @parent banks */
    export class AccountsController { index(bankId: number) { return [bankId] } }
    /** @parent accounts */
    export class EntriesController {
      show(bankId: number, accountId: string, id: number) { return [bankId, accountId, id] }
      create(entry: { accountId: string; n: number }) { return { id: 3, ...entry } }
    }`,
  )
  t.same((await app.inject('/banks/1/accounts/a/entries/3')).json(), [1, 'a', 3])
  t.same(faults(await app.inject('/banks/x/accounts')), ['bankId:type'])
  const created = await post(app, '/banks/1/accounts/a/entries', { n: 1 })
  t.same([created.json().accountId, created.headers.location], ['a', '/banks/1/accounts/a/entries/3'])
})

t.test('@path, @route and @name', async (t) => {
  const app = await serve(
    t,
    `/** @path /v2/things */
    export class ThingService {
      /** @route GET /customers/:customerId/things */
      owned(customerId: number) { return customerId }
      /** @route GET */
      total() { return 1 }
      /**
       * @name list
       * @name all
       */
      query() { return 1 }
      /**
       * @route GET a/:key
       * @route POST b/:key
       */
      both(key: string, n: number) { return [key, n] }
    }`,
    { prefix: '/api' },
  )
  t.same(routesOf(app), [
    'GET /api/customers/:customerId/things',
    'GET /api/v2/things/total',
    'GET /api/v2/things/list',
    'GET /api/v2/things/all',
    'GET /api/v2/things/a/:key',
    'POST /api/v2/things/b/:key',
  ])
  t.same((await post(app, '/api/v2/things/b/k?n=2')).json(), ['k', 2], 'the first verb decides the sources')
})

t.test('two methods on one route stop start-up, naming both', async (t) => {
  const error = await refusal(
    t,
    `export class AService {
    find(id: number) { return 1 }
    findA(name: string) { return 1 } }`,
  )
  t.match(error, {
    code: 'FST_SVC_ROUTE_CONFLICT',
    message: /service.ts:3 AService.findA\n.*AService.find \(.*service.ts:2\)/,
  })
})

t.test('a route that makes no sense stops start-up', async (t) => {
  const error = await refusal(
    t,
    `export class AController {
      destroy() {}
      /** @route FETCH /a */
      b() {}
      /** @route GET /a/:x.:y */
      c() {}
      /** @header nope */
      d(name: string) {}
      /** @route GET /a/:filter */
      e(filter: { a: string }) {}
    }
    /** @parent b */
    export class BController { index() {} }`,
  )
  t.same(error.problems.map(({ code, subject }) => `${code.slice(8)} ${subject}`).sort(), [
    'INVALID_ARGUMENT AController.d',
    'INVALID_ARGUMENT AController.destroy',
    'INVALID_ARGUMENT AController.e',
    'INVALID_ROUTE AController.c',
    'INVALID_TAG AController.b',
    'INVALID_TAG BController',
  ])
})
