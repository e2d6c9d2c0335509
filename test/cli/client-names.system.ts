import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { cli, listen, project, serve, typeCheck } from '../serve.ts'

const dir = project(t, {
  'services/a.ts': `import type { Paging } from 'fastify-services'
    interface Order { n: number }
    interface Package { n: number }
    export class AService {
      add({ a, b }: { a: number; b: number }) { return a + b }
      find({ a }: { a: number }, query: string) { return query + a }
      both({ a }: { a: number }, { b }: { b: number }, [c]: [{ c: number }]) { return [a, b, c.c] }
      place({ n }: Order, options: string) { return options + n }
      ship({ n }: Package) { return n }
      listNames({ limit }: Paging): string[] { return [String(limit)] }
      listOrders(paging: Paging): Order[] { return [] }
    }`,
})
const services = join(dir, 'services')
await cli('client', services, '--out', join(dir, 'api.ts'))
const text = readFileSync(join(dir, 'api.ts'), 'utf8')

t.test('a destructured parameter is named after its type or its place', async (t) => {
  const signatures = [...text.split('export type Client')[0].matchAll(/^ {6}(\w+)\((.*?)\): Promise/gms)].map(
    ([, method, list]) => `${method} ${list.replace(/\{.*?\}/gs, '').match(/\w+(?=\??:)/g)}`,
  )
  t.notMatch(text, /\barg\d\??: [A-Z{[]/)
  t.same(signatures, [
    'add body,options',
    'find query2,query,options',
    'both fields,fields2,fields3,options',
    'place order,options2,options',
    'ship package2,options',
    'listNames paging,options',
    'listOrders paging,options',
  ])
  t.equal(await typeCheck(dir), '')
  const { createClient } = await import(join(dir, 'api.ts'))
  const { a } = createClient({ baseUrl: await listen(await serve(t, {}, { dir: services })) })
  t.same(await Promise.all([a.add({ a: 1, b: 2 }), a.find({ a: 1 }, 'x'), a.both({ a: 1 }, { b: 2 }, [{ c: 3 }])]), [
    3,
    'x1',
    [1, 2, 3],
  ])
  t.same([await a.place({ n: 1 }, 'x'), await a.listNames({ limit: 3 })], ['x1', ['3']])
})

t.test('sort is offered only where it has fields', async (t) => {
  t.match(text, "listNames(paging?: Omit<Paging, 'sort'>")
  t.match(text, "listOrders(paging?: Paging<'n'>")
  const document = JSON.parse((await cli('openapi', services)).stdout)
  const parameters = (path) => document.paths[path].get.parameters
  t.same(
    parameters('/a/list-names').map(({ name }) => name),
    ['offset', 'limit'],
  )
  t.same(
    parameters('/a/list-orders').map(({ name }) => name),
    ['offset', 'limit', 'sort'],
  )

  const sort = parameters('/a/list-orders')[2]
  parameters('/a/list-names').push({ ...sort, description: sort.description.replace(': n.', ': .') })
  writeFileSync(join(dir, 'old.json'), JSON.stringify(document))
  t.match(await cli('diff', services, '--against', join(dir, 'old.json')), { code: 0 }, 'its loss is no break')
})
