// One graph, in each way that a project is run.
import { mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import t from 'tap'
import { bundle } from '../bundles.ts'
import { cli, project, refusal, root, run, serve, writeFiles } from '../serve.ts'

const main = (imports, options) => `import Fastify from 'fastify'
  import fastifyServices from 'fastify-services'
  import { Stock } from './stock.js'
  ${imports}
  const app = Fastify({ pluginTimeout: 0, logger: { level: 'warn' } })
  app.register(fastifyServices, { auth: false, provide: { Settings: { shop: 'Acme' } }, ${options} })
  const place = (quantity: number) => app.inject({ method: 'POST', url: '/orders/place', payload: { quantity } })
  place(2).then(async ({ body }) => console.log(body, (await place(2)).json().code, app.services.get(Stock).left), console.log)`

const FILES = {
  'package.json': '{ "name": "shop", "type": "module" }',
  'tsconfig.json': '{}',
  'money/package.json':
    '{ "name": "@acme/money", "type": "module", "exports": { "types": "./src/index.ts", "import": "./dist/index.js" } }',
  'money/src/index.ts': 'export class Rates { readonly vat: number = 25 }',
  'money/dist/index.js': 'export class Rates { vat = 25 }',
  'src/clock.ts': 'export default class Clock { now(): string { return "noon" } }',
  'src/stock.ts': `import { ServiceError } from 'fastify-services'
    export class Short extends ServiceError { readonly statusCode = 409 }
    export class Stock { left = 3; take(count: number) { if (count > this.left) throw new Short('Short.'); this.left -= count } }`,
  'src/services/billing.service.ts': `import type { Rates } from '@acme/money'
    import type Clock from '../clock.js'
    export interface Settings { shop: string }
    export class BillingService {
      constructor(private settings: Settings, private rates: Rates, private clock: Clock) {}
      bill(): string { return [this.settings.shop, this.rates.vat, this.clock.now()].join() }
    }`,
  'src/services/orders.controller.ts': `import type { Stock } from '../stock.js'
    import type { BillingService } from './billing.service.js'
    export class OrdersController {
      constructor(private stock: Stock, private billing: BillingService) {}
      place(quantity: number): string { this.stock.take(quantity); return this.billing.bill() }
    }`,
  'src/main.ts': main('', "dir: new URL('./services', import.meta.url)"),
}
const EXPECTED = 'Acme,25,noon Short 1\n'

function shop(t, more) {
  const dir = project(t, { ...FILES, ...more })
  mkdirSync(join(dir, 'node_modules/@acme'), { recursive: true })
  symlinkSync(join(dir, 'money'), join(dir, 'node_modules/@acme/money'))
  symlinkSync(root, join(dir, 'node_modules/fastify-services'))
  return dir
}
const printed = async (cwd, ...args) => {
  const { stdout, stderr } = await run(process.execPath, args, { cwd })
  return stdout + stderr
}

t.test('from sources', async (t) => t.equal(await printed(shop(t), '--import=tsx', 'src/main.ts'), EXPECTED))

t.test('from a manifest, with no sources', async (t) => {
  const dir = shop(t)
  buildSync({ absWorkingDir: dir, entryPoints: ['src/**/*.ts'], outdir: 'dist' })
  t.match(await cli('build', join(dir, 'src/services'), '--out', join(dir, 'dist/services')), { code: 0, stderr: /^$/ })
  rmSync(join(dir, 'src'), { recursive: true })
  t.equal(await printed(dir, 'dist/main.js'), EXPECTED)
  writeFiles(dir, { 'dist/clock.js': 'export default class Clock { constructor(zone) {} }' })
  t.match(await printed(dir, 'dist/main.js'), 'The constructor has more parameters than the manifest knows')
  rmSync(join(dir, 'dist/clock.js'))
  t.match(await printed(dir, 'dist/main.js'), /FST_SVC_IMPORT src.clock.ts:1 OrdersController → BillingService → Clock/)
})

t.test('as a minified bundle', async (t) => {
  const cwd = shop(t, { 'src/bundled.ts': main("import built from './built.js'", '...built') })
  const { stdout } = await cli('build', join(cwd, 'src/services'), '--module', join(cwd, 'src/built.ts'))
  const tools = { cwd, esbuild: join(root, 'node_modules/.bin/esbuild'), printed: stdout }
  const { dir, file } = await bundle(t, tools, 'src/bundled.ts', 'cjs', '--minify')
  t.equal(await printed(dir, file), EXPECTED)
})

t.test('under Vitest, with one class swapped by provide and another by vi.mock', async (t) => {
  const dir = shop(t, {
    'app.test.ts': `import Fastify from 'fastify'
      import services from 'fastify-services'
      import { expect, test, vi } from 'vitest'
      import { Stock } from './src/stock.js'
      vi.mock('./src/clock.js', () => ({ default: class { now() { return 'mock' } } }))
      test('swapped', async () => {
        const stock = { take: vi.fn() }
        const provide = { Settings: { shop: 'Test' }, Stock: stock }
        const app = await Fastify({ pluginTimeout: 0 }).register(services, { dir: 'src/services', auth: false, provide, load: (url) => import(url) })
        expect((await app.inject({ method: 'POST', url: '/orders/place', payload: { quantity: 9 } })).body).toBe('Test,25,mock')
        expect(stock.take).toHaveBeenCalledWith(9)
        expect(app.services.get(Stock)).toBe(stock)
      }, 60_000)`,
  })
  const { stdout, stderr } = await run(join(root, 'node_modules/.bin/vitest'), ['run', 'app.test.ts'], { cwd: dir })
  t.match(stdout, /Tests.*1 passed/, stderr)
})

t.test('a manifest of an earlier release asks to be built again for provide', async (t) => {
  const dir = join(root, 'test/manifest/v1')
  const auth = { user() {} }
  t.notMatch(readFileSync(join(dir, 'services.manifest.json'), 'utf8'), '"classes"')
  t.match(await refusal(t, {}, { dir, auth, provide: {} }), {
    code: 'FST_SVC_STALE_MANIFEST',
    message: 'needs the constructors',
  })
  t.ok((await serve(t, {}, { dir, auth })).services.operations.length > 0)
})
