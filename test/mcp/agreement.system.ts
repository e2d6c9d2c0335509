import { join } from 'node:path'
import fc from 'fast-check'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { cli, host, project } from '../serve.ts'
import { rpc } from './connect.ts'

const dir = project(t, {
  'services/a.ts': `
    import { type Paging, ServiceError } from 'fastify-services'
    export class TooMany extends ServiceError<{ most: number }> { readonly statusCode = 409 }
    interface Line {
      /** @pattern ^[a-c]+$ */
      sku: string
      /** @integer
       * @minimum 1 */
      count: number
      note?: string | null
    }
    interface Filter { name?: string; sizes?: number[]; near?: { x: number } }
    /** @tool */
    export class ShopService {
      findItem(id: string): { id: string } | undefined { return id.startsWith('a') ? undefined : { id } }
      getItems(text: string, kind: 'new' | 'old', tags: string[], most?: number, since?: Date) { return { text, kind, tags, most, since } }
      queryItems(filter: Filter, paging: Paging) { return [{ filter, offset: paging.offset, limit: paging.limit }] }
      updateOrder(id: number, lines: Line[], rush?: boolean) {
        if (lines.length > 2) throw new TooMany('Too many.', { most: 2 })
        return { id, lines, rush }
      }
      rename(from: string, to: string | null) { return [from, to] }
    }`,
})
await cli('client', join(dir, 'services'), '--out', join(dir, 'api.ts'))
const app = await host(t).register(fastifyServices, {
  dir: join(dir, 'services'),
  auth: false,
  mcp: true,
  extensions: true,
})
const { shop } = (await import(join(dir, 'api.ts'))).createClient({ fetch: app.services.fetch })

const text = fc.oneof(
  fc.string({ maxLength: 8 }),
  fc.string({ unit: 'grapheme', maxLength: 4 }),
  fc.constantFrom('null', '["a"]', '{"a":1}', 'a,b', ' ', '1'),
)
const number = fc.oneof(
  fc.integer({ min: -2, max: 1200 }),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((each) => each + 0),
)
/** Mostly of the right type. */
const or = (right, wrong) => fc.oneof({ weight: 6, arbitrary: right }, wrong)
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined })
const partial = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true })
const line = fc.record({
  sku: or(fc.constantFrom('a', 'cab'), text),
  count: or(fc.integer({ min: 1, max: 9 }), fc.jsonValue({ maxDepth: 1 })),
  note: maybe(fc.option(text)),
})
const date = fc.date({ noInvalidDate: true }).map((each) => each.toJSON())

const ARGUMENTS = {
  // The client leaves dots as they are, so it can't send an id that ends in an extension, or is only dots.
  findItem: { id: text.filter((id) => !/^\.{0,2}$|\.json$/.test(id)) },
  getItems: {
    text: or(text, fc.constant(undefined)),
    kind: or(fc.constantFrom('new', 'old'), text),
    tags: fc.array(text, { maxLength: 3 }),
    most: maybe(or(number, text)),
    since: maybe(or(date, text)),
  },
  queryItems: {
    filter: partial({
      name: text.filter((name) => name.trim() !== ''),
      sizes: fc.array(number, { maxLength: 3 }),
      near: fc.record({ x: or(number, text) }),
    }),
    paging: partial({ offset: number, limit: number }),
  },
  updateOrder: {
    id: or(number, fc.constant('x')),
    lines: or(fc.array(line, { maxLength: 3 }), fc.jsonValue({ maxDepth: 1 })),
    rush: maybe(or(fc.boolean(), text)),
  },
  rename: { from: or(text, fc.jsonValue({ maxDepth: 1 })), to: maybe(fc.option(text)) },
}

const plain = (value) => JSON.parse(JSON.stringify(value))
/** A tool names a field of an object in the query by that argument. */
const refusalOf = ({ statusCode, code, errors = [], data }) => ({
  statusCode,
  code,
  data,
  faults: errors.map(({ field, rule }) => `${field.replace(/^filter\./, '')}:${rule}`),
})

for (const [method, fields] of Object.entries(ARGUMENTS)) {
  t.test(`${method}: a tool call and the HTTP call agree`, async (t) => {
    const outcomes = new Set()
    const disagreements = []
    for (const args of fc.sample(fc.record(fields), { seed: 17, numRuns: 150 })) {
      const overHttp = await shop[method](...Object.values(args)).then(
        (value) =>
          value === undefined
            ? { statusCode: 404, code: 'FST_SVC_NOT_FOUND', faults: [] }
            : Array.isArray(value)
              ? { result: value }
              : value,
        ({ body }) => refusalOf(body),
      )
      const { result } = await rpc(app, 'tools/call', { name: `shop_${method}`, arguments: args })
      const asTool = result.isError ? refusalOf(JSON.parse(result.content[0].text)) : result.structuredContent
      outcomes.add(result.isError === true)
      if (JSON.stringify(plain(asTool)) !== JSON.stringify(plain(overHttp)))
        disagreements.push(plain({ args, asTool, overHttp }))
    }
    t.same(disagreements.slice(0, 3), [])
    t.equal(outcomes.size, 2, 'some are refused, and some are not')
  })
}

t.test('a structure where text is expected is refused, and not taken for text', async (t) => {
  for (const wrong of [{ text: { a: 1 } }, { text: [] }, { tags: [{ a: 1 }] }, { tags: [['a', 'b']] }]) {
    const { result } = await rpc(app, 'tools/call', {
      name: 'shop_getItems',
      arguments: { text: 'a', kind: 'new', tags: [], ...wrong },
    })
    t.match(result, { isError: true, content: [{ text: 'must be text' }] }, JSON.stringify(wrong))
  }
})
