import { join } from 'node:path'
import t from 'tap'
import { post, project, refusal, root, run, serve } from '../serve.ts'

const FILES = {
  'clock.ts': 'export const now = (): string => "real"',
  'money.ts': 'export class Money { cents = 0; format() { return "$" + this.cents / 100 } }',
  'schemas.ts': `import { z } from 'zod'
    import { now } from './clock'
    export const Stamp = z.object({ at: z.string().refine((at) => at === now()) })`,
  'services/a.ts': `import type { z } from 'zod'
    import { now } from '../clock'
    import type { Money } from '../money'
    import type { Stamp } from '../schemas'
    export class AService {
      get() { return now() }
      check(stamp: z.infer<typeof Stamp>) { return stamp }
      pay(money: Money) { return money.format() }
    }`,
  'services/b.ts': `import { now } from '../clock'\nexport class BService { get() { return now() } }`,
  'services/c.ts': 'export class CService { get(): string { return "real" } }',
}

t.test('load imports every module of the user', async (t) => {
  const asked = []
  const load = (url) => {
    asked.push(url.replace(/^file:.*\//, ''))
    return import(url)
  }
  const dir = join(project(t, FILES), 'services')
  const app = await serve(t, {}, { dir, load })
  t.same(asked.sort(), ['a.ts', 'b.ts', 'c.ts', 'money.ts', 'schemas.ts'])
  t.equal((await post(app, '/a/pay', { cents: 150 })).body, '$1.5')
  t.match(await refusal(t, FILES['services/c.ts'], { load() {} }), { code: 'FST_SVC_IMPORT', message: 'option load' })
  const partial = () => ({ CService: class {} })
  t.match(await refusal(t, FILES['services/c.ts'], { load: partial }), { message: 'A mock of a service needs all' })
  t.match(await refusal(t, {}, { dir, load: true }), { message: 'load must be a function' })
})

t.test('under Vitest, with no configuration, mocks reach services and schemas', async (t) => {
  const dir = project(t, {
    ...FILES,
    'app.test.ts': `import Fastify from 'fastify'
      import services from 'fastify-services'
      import { expect, test, vi } from 'vitest'
      import { AService } from './services/a'
      vi.mock('./clock', async (original) => ({ ...(await original()), now: () => 'mock' }))
      vi.mock('./services/c', () => ({ CService: class { get() { return 'mock' } } }))
      const start = (options) => Fastify({ pluginTimeout: 0 }).register(services, { dir: 'services', auth: false, ...options })
      test('with load', async () => {
        const app = await start({ load: (url) => import(url) })
        for (const name of 'abc') expect((await app.inject('/' + name + '/get')).body).toBe('mock')
        const check = async (at) => (await app.inject({ method: 'POST', url: '/a/check', payload: { at } })).statusCode
        expect([await check('mock'), await check('real')]).toEqual([200, 400])
        expect(app.services.get(AService)).toBeInstanceOf(AService)
      }, 60_000)`,
  })
  const { stdout, stderr } = await run(join(root, 'node_modules/.bin/vitest'), ['run'], { cwd: dir })
  t.match(stdout, /Tests.*1 passed/, stderr)
})

t.test('an import that needs a runner suggests load', async (t) => {
  const dir = project(t, {
    ...FILES,
    'main.mjs': `import Fastify from 'fastify'
      await Fastify({ pluginTimeout: 0 }).register(import('fastify-services'), { dir: 'services', include: /B/ })`,
  })
  t.match(
    (await run(process.execPath, ['main.mjs'], { cwd: dir })).stderr,
    'set the option `load: (url) => import(url)`',
  )
})
