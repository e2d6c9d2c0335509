// Types that refer to one another have more paths than could ever be walked, so these end only if each is handled once.
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import swagger from '@fastify/swagger'
import fc from 'fast-check'
import t from 'tap'
import { rpc } from '../mcp/connect.ts'
import { cli, host, logged, post, project, send, serve } from '../serve.ts'

const COUNT = 30
const range = (length) => Array.from({ length }, (_, n) => n)
const numbers = fc.sample(fc.noBias(fc.nat(9999)), { seed: 3, numRuns: 5000 })
const below = (count) => numbers.pop() % count

/** For each entity, those that it refers to. */
const GRAPHS = {
  'with cycles': range(COUNT).map((n) => [(n + 1) % COUNT, below(COUNT), below(COUNT)]),
  'without any': range(COUNT).map((n) => (n + 2 < COUNT ? [n + 1, n + 1, n + 2] : [])),
}

/** A value that follows random relations. `id` is what the last entity has for its number. */
function sampleOf(graph, n, depth, id) {
  if (depth === 0 || graph[n].length === 0) return { [`id${n}`]: id }
  const relation = below(3)
  return { [`id${n}`]: 1, [`to${relation}`]: [sampleOf(graph, graph[n][relation], depth - 1, id)] }
}

/** Ajv compiles a ring of types by recursion, and needs more stack for that than a main thread has. */
async function judge(trials) {
  const code = `const { parentPort, workerData } = require('node:worker_threads')
    parentPort.postMessage(JSON.parse(workerData).map(([dialect, schema, values]) => {
      const fits = new (require(dialect))({ strict: false, inlineRefs: false }).compile(schema)
      return values.map((value) => fits(value))
    }))`
  const options = { eval: true, execArgv: [], workerData: JSON.stringify(trials), resourceLimits: { stackSizeMb: 8 } }
  return (await once(new Worker(code, options), 'message'))[0]
}

for (const [name, graph] of Object.entries(GRAPHS)) {
  t.test(`routes, documents and tools describe entities ${name}`, async (t) => {
    const types = graph.map(
      (targets, n) => `interface E${n} { id${n}: number; ${targets.map((to, at) => `to${at}?: E${to}[]`).join('; ')} }`,
    )
    const methods = range(4).map((n) => `save${n}(row: E${n}): E${n} { return row }`)
    const app = host(t)
    const schemas = []
    app.addHook('onRoute', ({ schema }) => void (schema?.body && schemas.push(schema.body)))
    await app.register(swagger, { openapi: { openapi: '3.1.0' } })
    const dir = project(t, `${types.join('\n')}\n/** @tool */\nexport class AService { ${methods.join('\n')} }`)
    await serve(t, {}, { dir, mcp: true, formats: ['csv', 'xml', 'protobuf'] }, app)
    const { tools } = (await rpc(app, 'tools/list')).result
    const { components } = app.swagger()
    t.equal(Object.keys(components.schemas).filter((each) => /^E\d+(?:Input)?$/.test(each)).length, COUNT)
    const row = sampleOf(graph, 0, 5, 1)
    for (const type of ['application/json', 'text/csv', 'application/xml', 'application/x-protobuf']) {
      const { rawPayload } = await post(app, '/a/save0', row, { accept: type })
      t.same((await send(app, '/a/save0', type, rawPayload)).json(), row, type)
    }
    t.same((await rpc(app, 'tools/call', { name: 'a_save0', arguments: { row } })).result.structuredContent, row)
    for (const command of ['client', 'routes']) t.equal((await cli(command, dir)).code, 0, command)
    for (const n of range(2)) {
      const cases = range(12).flatMap((depth) => [1, 'one'].map((id) => ({ id, value: sampleOf(graph, n, depth, id) })))
      const values = cases.map(({ value }) => value)
      const verdicts = await judge([
        ['ajv/dist/2020', tools[n].inputSchema, values.map((row) => ({ row }))],
        ['ajv/dist/2020', tools[n].outputSchema, values],
        ['ajv/dist/2020', { components, $ref: `#/components/schemas/E${n}` }, values],
        ...(name === 'with cycles' ? [['ajv', schemas[n], values]] : []),
      ])
      for (const [index, { id, value }] of cases.entries())
        t.same(
          verdicts.map((each) => each[index]),
          verdicts.map(() => id === 1),
          JSON.stringify(value),
        )
    }
  })
}

t.test('a Swagger 2.0 document is warned of, once', async (t) => {
  const { app, lines } = logged(t)
  await app.register(swagger)
  await (await serve(t, 'export class AService { get() { return 1 } list() { return [1] } }', {}, app)).ready()
  app.swagger()
  t.same(
    lines.map(({ msg }) => /Swagger 2.0.*openapi/.test(msg)),
    [true],
  )
})
