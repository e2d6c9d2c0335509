import { join } from 'node:path'
import { MutationObserver, QueryClient } from '@tanstack/query-core'
import t from 'tap'
import { cli, fixture, listen, project, root, serve, typeCheck, until } from '../serve.ts'
import { STYLES } from './styles.ts'

const auth = { user: () => ({ roles: ['admin'] }) }
const ORDER = { size: 's', status: 'open' }
const STRICTEST = {
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  noPropertyAccessFromIndexSignature: true,
  noUnusedLocals: true,
  erasableSyntaxOnly: true,
}

async function generate(t, services, files = {}) {
  const dir = project(t, files)
  const options = files['options.mjs'] ? ['--options', join(dir, 'options.mjs')] : []
  const { stderr } = await cli('client', services, '--out', join(dir, 'api.ts'), ...options)
  return { dir, stderr, api: await import(join(dir, 'api.ts')) }
}

for (const [name, errorFormat] of Object.entries(STYLES)) {
  t.test(`the client reads errors in the ${name} style`, async (t) => {
    const { api, stderr } = await generate(t, fixture('errors'), {
      'options.mjs': `import { STYLES } from '${join(root, 'test/errors/styles.ts')}'
        export default { errorFormat: STYLES.${name}, auth: { user() {} } }`,
    })
    t.equal(stderr, '')
    const { shop } = api.createClient({ fetch: (await serve(t, 'errors', { errorFormat, auth })).services.fetch })
    const failure = (quantity, order = ORDER) => shop.createOrder(order, quantity).catch((error) => error)
    const soldOut = await failure(10)
    t.ok(soldOut instanceof api.ApiError)
    t.match(soldOut, { status: 409, code: 'OutOfStock', message: 'Sold out.' })
    t.strictSame([soldOut.data, (await failure(8)).data], [{ left: 9, restocked: new Date(0) }, new Set([8])])
    t.same(
      [undefined, 'shop.createOrder', 'shop.findOrder'].map((method) => api.isServiceError(soldOut, method)),
      [true, true, false],
    )
    t.match(await failure(9), { status: 503, code: 'Closed', data: undefined })
    t.match(await failure(1, {}), { status: 400, errors: [{ field: 'size' }] })
    for (const other of [await failure(7), await failure(6), await failure(1, {}), new Error('Other.'), undefined])
      t.notOk(api.isServiceError(other))
    t.equal(await shop.findOrder(3), undefined)
    await t.rejects(shop.findOrder(2), { code: 'Archived' }, 'a typed 404 is no missing row')
  })
}

t.test('an error that arrives without its data does not pass for typed', async (t) => {
  const { api } = await generate(t, fixture('errors'))
  const fetch = async () => Response.json({ code: 'OutOfStock' }, { status: 409 })
  t.notOk(
    api.isServiceError(
      await api
        .createClient({ fetch })
        .shop.createOrder(ORDER)
        .catch((error) => error),
    ),
  )
})

t.test('a house style that drops the code is warned of', async (t) => {
  const { dir, stderr } = await generate(t, fixture('errors'), {
    'options.mjs':
      'export default { auth: { user() {} }, errorFormat: { schema: {}, body: ({ message }) => ({ message }) } }',
  })
  t.match(stderr, 'does not pass on code')
  t.equal(await typeCheck(dir, STRICTEST), '')
})

t.test('errors narrow on code, and queries have their types', async (t) => {
  const { dir } = await generate(t, fixture('errors'), {
    'main.ts': `import { MutationObserver, QueryClient } from '@tanstack/query-core'
      import { createClient, createQueries, isServiceError, type Order, type Payment, type Size, type Status } from './api.js'
      type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
      const same = <Wanted>() => <Got>(_: Got, ...__: Same<Wanted, Got> extends true ? [] : [never]) => {}
      export function explain(error: unknown) {
        if (isServiceError(error) && error.code === 'OutOfStock') same<{ left: number; restocked: Date }>()(error.data)
        if (isServiceError(error, 'shop.findOrder')) same<'Archived'>()(error.code)
        if (!isServiceError(error, 'shop.createOrder')) return
        // @ts-expect-error: it is not one of this method's
        if (error.code === 'Archived') return
        switch (error.code) {
          case 'OutOfStock': return same<Date>()(error.data.restocked)
          case 'Declined': return same<Payment>()(error.data)
          case 'Odd': return same<Set<number>>()(error.data)
          case 'Closed': return same<undefined>()(error.data)
          default: return error satisfies never
        }
      }
      const { shop } = createQueries(createClient())
      const queries = new QueryClient()
      same<Order | null>()(await queries.fetchQuery(shop.findOrder(1)))
      const order = { size: 's' as Size, status: 'open' as Status }
      same<Order>()(await new MutationObserver(queries, shop.createOrder()).mutate({ order, quantity: 2 }))
      await new MutationObserver(queries, shop.deleteOrder()).mutate(1)
      // @ts-expect-error: an id is a number
      await new MutationObserver(queries, shop.deleteOrder()).mutate('1')`,
  })
  t.equal(await typeCheck(dir, STRICTEST), '')
})

t.test('createQueries drives TanStack Query', async (t) => {
  const services = project(
    t,
    `export class NotesService {
      #log: unknown[]
      constructor(log: unknown[]) { this.#log = log }
      find(id: number) { this.#log.push(id); return id === 1 ? { at: new Date(0) } : undefined }
      count(ids: Set<bigint>, since?: Date) { return ids.size }
      /** @segments */
      getPath(...parts: string[]) { return parts }
      async getSlow(signal: AbortSignal) {
        this.#log.push('waiting')
        await new Promise((resolve) => signal.addEventListener('abort', resolve))
        return this.#log.push('aborted')
      }
      add(note: { text: string }) { return note }
      move(from: number, to = 5) { return [from, to] }
      clear(before?: number) { return { before } }
      tag(...names: string[]) { return names }
      reset() {}
      /** @header tags X-Tags */
      mark(tags: string[]) {}
      async *listLive(): AsyncIterable<number> {}
    }`,
  )
  const log = []
  const { api, dir } = await generate(t, services)
  t.equal(await typeCheck(dir, STRICTEST), '')
  const baseUrl = await listen(await serve(t, {}, { dir: services, deps: log }))
  const { notes } = api.createQueries(api.createClient({ baseUrl }))
  const queries = new QueryClient({ defaultOptions: { queries: { staleTime: Number.POSITIVE_INFINITY } } })
  t.teardown(() => queries.clear())
  const get = (options) => queries.fetchQuery(options)

  t.same(notes.find(1).queryKey, ['notes', 'find', 1])
  t.strictSame(
    [await get(notes.find(1)), await get(notes.find(1)), await get(notes.find(2))],
    [{ at: new Date(0) }, { at: new Date(0) }, null],
  )
  await queries.invalidateQueries({ queryKey: ['notes'] })
  await get(notes.find(1))
  t.same(log.splice(0), [1, 2, 1], 'it is kept until it is invalidated')
  t.same([await get(notes.count(new Set([1n]))), await get(notes.count(new Set([1n, 2n])))], [1, 2])
  t.same(await get(notes.getPath('a', 'b')), ['a', 'b'])

  const slow = get(notes.getSlow()).catch(() => 'cancelled')
  await until(() => log.pop() === 'waiting')
  await queries.cancelQueries({ queryKey: ['notes', 'getSlow'] })
  await until(() => log.pop() === 'aborted')
  t.equal(await slow, 'cancelled')

  const mutate = (options, variable) => new MutationObserver(queries, options).mutate(variable)
  t.same(await mutate(notes.add(), { text: 'a' }), { text: 'a' })
  t.same([await mutate(notes.move(), { from: 1 }), await mutate(notes.tag(), ['a'])], [[1, 5], ['a']])
  t.same(
    [await mutate(notes.clear()), await mutate(notes.clear(), 3), await mutate(notes.reset())],
    [{}, { before: 3 }, undefined],
  )
  await t.rejects(mutate(notes.mark(), ['a,b']), /would arrive as two/)
  t.equal(notes.listLive, undefined)
})
