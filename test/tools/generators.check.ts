import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createConfig, lintFromString } from '@redocly/openapi-core'
import t from 'tap'
import { STYLES } from '../errors/styles.ts'
import { listen, project, root, run, serve, typeCheck } from '../serve.ts'

const auth = { user: () => ({}), scheme: { type: 'http', scheme: 'bearer' } }
const tool = (name) => join(root, 'test/tools/node_modules/.bin', name)

async function start(t, errorFormat) {
  const app = await serve(t, 'errors', { auth, errorFormat, docs: true })
  return { origin: await listen(app), document: (await app.inject('/docs/json')).body }
}

t.test("Redocly's recommended rules find no error", async (t) => {
  const documents = { example: readFileSync(join(root, 'example-app/openapi.json'), 'utf8') }
  for (const [name, style] of Object.entries(STYLES)) documents[name] = (await start(t, style)).document
  documents.open = (await (await serve(t, 'blog', { docs: true })).inject('/docs/json')).body
  const config = await createConfig({ extends: ['recommended'] })
  const errorsIn = async (source) =>
    (await lintFromString({ source, config }))
      .filter(({ severity }) => severity === 'error')
      .map(({ ruleId, message }) => `${ruleId} ${message}`)
  for (const [name, source] of Object.entries(documents)) t.same(await errorsIn(source), [], name)
  t.match(await errorsIn(JSON.stringify({ ...JSON.parse(documents.example), servers: undefined })), [
    'no-empty-servers',
  ])
})

const CALLS = `const query = { status: 'open' as Status, price: { least: 1, most: 2.5 }, ids: [1, 2] }
  const payment: Payment = { kind: 'card', last: '0042' }
  const size: Size = 's'
  // @ts-expect-error
  export const wrong: Size = 'xl'
  const order = { size, status: null, payment }`
const REPORT = `const left: number | undefined = error && 'data' in error && error.code === 'OutOfStock' ? error.data.left : undefined
  const due: string | undefined = found.data?.payment?.kind === 'bank-transfer' ? found.data.payment.due : undefined
  console.log(JSON.stringify([searched.data, left, due]))`
const EXPECTED = [{ status: 'open', price: { least: 1, most: 2.5 }, ids: [1, 2] }, 9, '1970-01-01T00:00:00.000Z']

const GENERATORS = {
  'openapi-typescript': {
    args: ['openapi.json', '--default-non-nullable=false', '-o', 'schema.ts'],
    main: `import createClient from 'openapi-fetch'
      import type { components, paths } from './schema.js'
      type Status = components['schemas']['Status']
      type Payment = components['schemas']['Payment']
      type Size = components['schemas']['Size']
      const client = createClient<paths>({ baseUrl: process.argv[2] })
      ${CALLS}
      const searched = await client.GET('/shop/search', { params: { query } })
      const found = await client.GET('/shop/find-order/{id}', { params: { path: { id: 1 } } })
      const { error } = await client.POST('/shop/create-order', { body: order, params: { query: { quantity: 10 } } })
      ${REPORT}`,
  },
  'openapi-ts': {
    args: ['-i', './openapi.json', '-o', 'hey', '--no-log-file'],
    main: `import { type Payment, type Size, type Status, shopServiceCreateOrder, shopServiceFindOrder, shopServiceSearch } from './hey/index.js'
      const baseUrl = process.argv[2]
      ${CALLS}
      const searched = await shopServiceSearch({ baseUrl, query })
      const found = await shopServiceFindOrder({ baseUrl, path: { id: 1 } })
      const { error } = await shopServiceCreateOrder({ baseUrl, body: order, query: { quantity: 10 } })
      ${REPORT}`,
  },
}

for (const [name, { args, main }] of Object.entries(GENERATORS)) {
  t.test(`a client from ${name} has the names, and calls with a nested query and a typed error`, async (t) => {
    const { origin, document } = await start(t)
    const dir = project(t, { 'openapi.json': document, 'main.ts': main })
    t.match(await run(tool(name), args, { cwd: dir }), { code: 0 })
    t.equal(await typeCheck(dir, { module: 'preserve' }), '')
    const { stdout, stderr } = await run(process.execPath, ['--import=tsx', join(dir, 'main.ts'), origin])
    t.strictSame(JSON.parse(stdout), EXPECTED, stderr)
  })
}
