import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { generateTypes, serviceFor } from '../generate.ts'
import { cli, fixture, host, listen, project, serve, typeCheck } from '../serve.ts'

const dir = project(t, {
  'options.js': 'export default { include: /./, auth: { user() {} } }',
  'usage.ts': `import { type ApiError, createClient, type Item } from './api.js'
    const { shop } = createClient({ baseUrl: 'x' })
    const at = new Date()
    shop.create({ name: 'a', at }) satisfies Promise<Item>
    shop.list(1, { signal: AbortSignal.abort() }) satisfies AsyncIterable<{ at: Date; big?: bigint }>
    export const fields = (error: ApiError): string[] => error.errors.map(({ field }) => field)
    ${["shop.find('1')", 'shop.find()', 'shop.find(1) satisfies Promise<Item>', "shop.create({ name: 'a' })", "shop.create({ name: 'a', at: '2026' })", "shop.create({ id: 1, name: 'a', at })", "shop.query({}, { sort: [{ field: 'nope' }] })", "shop.upload({ title: 't', at }, ['a'])", "shop.getPath('a', 'b')", 'shop.nothing()'].map((line) => `// @ts-expect-error\n${line}`).join('\n')}`,
})
await cli('client', fixture('client'), '--options', join(dir, 'options.js'), '--out', join(dir, 'api.ts'))
const { createClient, ApiError } = await import(join(dir, 'api.ts'))
const app = await serve(
  t,
  'client',
  { include: /./, auth: { user: ({ headers }) => headers.user && { name: headers.user } } },
  host(t, { forceCloseConnections: true }),
)
const baseUrl = await listen(app)
const { shop, shelves } = createClient({ baseUrl, headers: async () => ({ user: 'ada' }) })
const at = new Date('2026-03-04T10:30Z')

t.test('it compiles strictly for Node and for browsers, and wrong arguments do not', async (t) => {
  for (const platform of [
    { types: ['node'], lib: ['es2022'] },
    { types: [], lib: ['es2020', 'dom'] },
  ]) {
    t.equal(
      await typeCheck(dir, {
        ...platform,
        noUncheckedIndexedAccess: true,
        noUnusedLocals: true,
        exactOptionalPropertyTypes: true,
      }),
      '',
    )
  }
  const text = readFileSync(join(dir, 'api.ts'), 'utf8')
  for (const comment of ['The shop.', 'Stocks an item.', 'What it is called.', '@deprecated'])
    t.match(text, `/** ${comment} */`)
  t.notMatch(text, /^import /m)
})

t.test('values come back as they went', async (t) => {
  const part = { name: 'p', at, event: { kind: 'noted', value: at.toISOString() } }
  const rich = {
    at,
    big: 2n ** 70n,
    tags: new Set(['a']),
    stock: new Map([[1, at]]),
    bytes: new Uint8Array([255]),
    event: { kind: 'sold', value: at },
  }
  t.strictSame(await shop.create({ name: 'a', ...rich }, true), { id: 1, name: 'a ada true', ...rich })
  t.strictSame((await shop.create(part)).event, part.event)
})

t.test('every source of arguments', async (t) => {
  t.equal(await shop.findByName('a/b ?é'), 'a/b ?é')
  await t.rejects(shop.findByName('..'), TypeError)
  const { rows } = await shop.query(
    { since: at, names: ['[1]'] },
    { limit: 2, sort: [{ field: 'at', direction: 'desc' }] },
  )
  t.same(JSON.parse(rows[0].name), [
    { since: at.toISOString(), names: ['[1]'] },
    { offset: 0, limit: 2, sort: [{ field: 'at', direction: 'desc' }] },
  ])
  t.same(await shop.move({ n: 1 }, { n: 2 }, 'x'), [1, 2, 'x'])
  t.same(await shop.getContext(7, 'a; b'), { tenant: 7, sid: 'a; b' })
  t.same(await shop.getPath('a', 1, 2, { headers: {} }), { first: 'a', rest: [1, 2] })
  t.equal(await shop.note('"é"'), 3)
  t.same(await shelves.update(9, { id: 3, label: 'l' }), { id: 3, label: 'l' })
  t.same(await shop.upload({ title: 't', at }, [new File(['1'], 'a.txt'), new File(['2'], 'b.txt')]), {
    title: 't',
    at,
    files: ['a.txt 1', 'b.txt 2'],
  })
})

t.test('every kind of result', async (t) => {
  t.strictSame([(await shop.find(1)).at, await shop.find(2), await shop.delete(1)], [new Date(0), undefined, undefined])
  const file = await shop.download()
  t.same([file.name, await file.text()], ['报告.txt', 'content'])
  t.same(await shop.leave(), { redirectedTo: `${baseUrl}/shop/find/1` })
  const items = []
  for await (const item of shop.list(1e9)) if (items.push(item) === 300) break
  t.strictSame(items[299], { id: 299, name: 'é\n'.repeat(500), at: new Date(0) })
})

t.test('errors are typed, and a call can be aborted', async (t) => {
  const error = await shop.create({ name: '', at }).catch((thrown) => thrown)
  t.ok(error instanceof ApiError)
  t.match(error, { status: 400, code: 'FST_SVC_VALIDATION', errors: [{ field: 'name', rule: 'minLength' }] })
  await t.rejects(createClient({ baseUrl }).shop.find(1), { status: 401 })
  await t.rejects(createClient({ baseUrl: `${baseUrl}/wrong` }).shop.find(1), { status: 404 })
  await t.rejects(shop.wait({ signal: AbortSignal.timeout(20) }), { name: 'TimeoutError' })
})

t.test('generated types compile, and the client gives what the method had', async (t) => {
  const types = generateTypes(11, 30, true)
  const dir = project(t, {
    'services/a.ts': serviceFor(types, 'echoN(value: T): T { this.deps.seen.push(value); return value }'),
  })
  await cli('client', join(dir, 'services'), '--out', join(dir, 'api.ts'))
  t.equal(await typeCheck(dir), '')
  const deps = { seen: [] }
  const baseUrl = await listen(await serve(t, 'types', { dir: join(dir, 'services'), deps }))
  const { gen } = (await import(join(dir, 'api.ts'))).createClient({ baseUrl })
  for (const [index, { wire }] of types.entries()) {
    const values = fc.sample(wire, { seed: 11, numRuns: 5 })
    const results = []
    for (const value of values) results.push(await gen[`echo${index}`](value))
    t.strictSame(results, deps.seen.splice(0))
  }
})
