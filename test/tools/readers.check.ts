import { join } from 'node:path'
import t from 'tap'
import { generateTypes, serviceFor } from '../generate.ts'
import { cli, post, project, run, send, serve, writeFiles } from '../serve.ts'

const SOURCE = `interface Line { sku: string; price: number }
  interface Order {
    /**
     * @field 1
     * @integer
     */
    id: number
    customer: string
    paid: boolean
    at: Date
    lines: Line[]
    scores: number[]
    labels: Record<string, string>
    note: string | null
    parent?: Order
    'odd-name'?: unknown
  }
  export class OrderService { echo(order: Order) { return order } }`
const order = {
  id: -7,
  customer: 'é <&> "q"',
  paid: false,
  at: '2026-03-04T00:00:00.000Z',
  lines: [{ sku: 'a', price: 1.5 }],
  scores: [1, 2],
  labels: { k: 'v' },
  note: null,
}
const dir = project(t, SOURCE)
const app = await serve(t, 'types', { dir, formats: ['protobuf', 'xml'] })

async function protoc(dir, flag, input) {
  writeFiles(dir, { 'api.proto': (await cli('proto', dir)).stdout })
  const { code, stdout, stderr } = await run('protoc', [flag, 'api.proto'], { cwd: dir, input, encoding: 'buffer' })
  if (code !== 0) throw new Error(`protoc: ${code} ${stderr}`)
  return stdout
}

t.test('protoc decodes a response with the printed .proto', async (t) => {
  const { rawPayload } = await post(app, '/order/echo', order, { accept: 'application/x-protobuf' })
  const text = String(await protoc(dir, '--decode=Order', rawPayload)).replace(/\s+/g, ' ')
  for (const part of [
    'id: -7',
    'customer: "\\303\\251 <&> \\"q\\""',
    'paid: false',
    'sku: "a"',
    'price: 1.5',
    'scores: 1 scores: 2',
    'labels { key: "k" value: "v" }',
  ])
    t.match(text, part)
  t.notMatch(text, /(?:^| )\d+[: ] ?[:{"]|note/)
})

t.test('a body from protoc --encode is accepted', async (t) => {
  const text = `id: -7 customer: "é <&> \\"q\\"" paid: false at: "2026-03-04" lines { sku: "a" price: 1.5 } scores: [1, 2] labels { key: "k" value: "v" }`
  t.same(
    (await send(app, '/order/echo', 'application/x-protobuf', await protoc(dir, '--encode=Order', text))).json(),
    order,
  )
})

t.test('protoc accepts the .proto of generated types', async (t) => {
  const dir = project(t, serviceFor(generateTypes(7, 40, true), 'echoN(value: T): T { return value }'))
  await t.resolves(protoc(dir, `--descriptor_set_out=${join(dir, 'set')}`, ''))
})

t.test('xmllint reads a response, however odd its names and text', async (t) => {
  const { body } = await post(
    app,
    '/order/echo',
    { ...order, labels: { '1 <a>:b': '\u0000', '😀': ']]>', '': 'x', 報告: 'y' }, 'odd-name': [null] },
    { accept: 'application/xml' },
  )
  t.same(await run('xmllint', ['--nonet', '--xpath', 'string(/response/customer)', '-'], { input: body }), {
    code: 0,
    stdout: `${order.customer}\n`,
    stderr: '',
  })
})
