import { join } from 'node:path'
import t from 'tap'
import { serveLogged } from '../guards/cases.ts'
import { cli, project, refusal, routesOf, serve, writeFiles } from '../serve.ts'

const shop = (tag = '', name = 'OrderService') => `${tag && `/** ${tag} */`}
  export class StockService { reserve(): number { return 1 } }
  export class ${name} { constructor(private stock: StockService) {} place(): number { return this.stock.reserve() } }`
const served = async (t, source, options) => [
  ...new Set((await serve(t, source, options)).services.operations.map(({ service }) => service)),
]

t.test('a class that is injected and would be served must say which it is', async (t) => {
  const undecided = {
    code: 'FST_SVC_INJECTED_SERVICE',
    message: /StockService would be served, and is also injected into OrderService/,
  }
  for (const options of [{}, { include: /./ }, { provide: { StockService: {} } }, { deps: {}, provide: {} }])
    t.match(await refusal(t, shop(), options), undecided)
  t.match(
    await refusal(
      t,
      shop()
        .replace('class StockService', 'class StockService<T>')
        .replace('stock: StockService', 'stock: StockService<1>'),
    ),
    undecided,
  )
  t.same(await served(t, shop('@internal')), ['OrderService'])
  t.same(await served(t, shop('@service')), ['StockService', 'OrderService'])
  t.same(await served(t, shop(), { exclude: /Stock/ }), ['OrderService'])
  t.same(await served(t, shop(), { onDiscover: ({ name }) => name !== 'StockService' }), ['OrderService'])
  for (const byHand of [{ deps: {} }, { create: (Class) => new Class() }])
    t.same(await served(t, shop(), byHand), ['StockService', 'OrderService'])
})

t.test('listed in services, it is served, and it is the one that is injected', async (t) => {
  const dir = project(t, shop())
  const { OrderService, StockService } = await import(join(dir, 'service.ts'))
  const stock = new StockService()
  const app = await serve(t, {}, { dir, services: [OrderService, stock] })
  t.equal(app.services.get(OrderService).stock, stock)
  t.same(routesOf(app), ['POST /stock/reserve', 'POST /order/place'])
  t.same(await served(t, {}, { dir, services: [OrderService] }), ['OrderService'])
})

t.test('beside controllers it is internal without a word, also when a test swaps it', async (t) => {
  const source = shop('', 'OrdersController')
  for (const options of [{}, { include: /./ }, { provide: { StockService: {} } }]) {
    const { app, warnings } = await serveLogged(t, source, options)
    t.same([routesOf(app), warnings], [['POST /orders/place'], []])
  }
  t.same(await served(t, shop('@service', 'OrdersController')), ['StockService', 'OrdersController'])
  t.match(await refusal(t, `${source}\nexport class LoneService { get() { return 1 } }`), {
    code: 'FST_SVC_MIXED_SERVICES',
  })
  t.match(await cli('routes', project(t, source)), {
    code: 0,
    stderr: /^$/,
    stdout: /^VERB.*\nPOST +\/orders\/place.*\n$/,
  })
})

t.test('a command that may not know of create keeps the routes that it had, and warns', async (t) => {
  const dir = project(t, {
    'a/a.ts': shop(),
    'b/b.ts': shop('', 'OrdersController'),
    'all.mjs': 'export default { include: /./ }',
  })
  for (const folder of ['a', 'b'])
    t.match(await cli('routes', join(dir, folder), '--options', join(dir, 'all.mjs')), {
      code: 0,
      stdout: '/stock/reserve',
      stderr: 'Warning: FST_SVC_INJECTED_SERVICE',
    })
})

t.test("with explicit: 'methods', only a method that says so is a route", async (t) => {
  const source = `class Base { /** @expose */ getBase() { return 1 } helper() { return 1 } }
    export class StockService { reserve(map: WeakMap<object, 1>) { return 1 } }
    export class AService extends Base {
      constructor(stock: StockService) { super() }
      /** @expose */ getA() { return 1 }
      /** @route GET b */ b() { return 1 }
      /** @name see */ getC() { return 1 }
      /** @expsoe */ getD() { return 1 }
      dispose() {}
    }`
  const { app, warnings } = await serveLogged(t, source, { explicit: 'methods' })
  t.same(routesOf(app).sort(), ['GET /a/b', 'GET /a/get', 'GET /a/get-base', 'GET /a/see'])
  t.match(warnings, { length: 1, 0: 'Did you mean @expose by @expsoe?' })
  const exposed = source.replace('reserve(map: WeakMap<object, 1>)', '/** @expose */ reserve()')
  t.match(await refusal(t, exposed, { explicit: 'methods' }), { code: 'FST_SVC_INJECTED_SERVICE' })
})

t.test('routes that are seldom meant are warned of', async (t) => {
  const { warnings } = await serveLogged(
    t,
    `class Base { protected audit(): void {} protected check(): void {} protected shown(): void {} }
    interface Port { get(): number }
    export class PortService implements Port { get() { return 1 } }
    export class AService extends Base {
      constructor(port: Port) { super() }
      onModuleInit(): void {}
      dispose(): void {}
      audit(): void {}
      protected check(): void {}
      /** @expose */ shown(): void {}
    }`,
    { provide: { Port: {} } },
  )
  t.same(
    warnings
      .join()
      .match(/AService\.\w+/g)
      .sort(),
    ['AService.audit', 'AService.dispose', 'AService.onModuleInit'],
  )
  const dir = project(
    t,
    'interface Port { a(): 1 }\nexport class PortService { a() { return 1 } }\nexport class AService { constructor(port: Port) {} }',
  )
  const { PortService } = await import(join(dir, 'service.ts'))
  t.match((await serveLogged(t, {}, { dir, provide: { Port: new PortService() } })).warnings, [
    'provide.Port is another instance of it',
  ])
})

t.test('diff --strict fails for an added route or result field, and for no other harmless change', async (t) => {
  const service = (input, output, more = '') => ({
    'a.ts': `export class AService { save(row: { a: string; ${input} }): { rows: { id: number; ${output} }[] } { return null! } ${more} }`,
  })
  const dir = project(t, service('', ''))
  const against = join(dir, 'old.json')
  await cli('openapi', dir, '--out', against)
  const diff = (files, ...flags) => cli('diff', writeFiles(dir, files), '--against', against, ...flags)
  t.match(await diff(service('b?: string', ''), '--strict'), { code: 0, stdout: 'Opening: 0' })
  t.match(await diff(service('', 'salary?: number'), '--strict'), { code: 1, stdout: /^OPENS .*rows\[\].salary/ })
  t.match(await diff(service('', 'salary: number'), '--strict'), { code: 1, stdout: /^OPENS .*rows\[\].salary/ })
  t.match(await diff(service('', '', 'wipe(): void {}'), '--strict'), {
    code: 1,
    stdout: 'OPENS  POST /a/wipe: was added',
  })
  t.match(await diff(service('', 'salary: number', 'wipe(): void {}')), { code: 0 })
})
