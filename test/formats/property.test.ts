import assert from 'node:assert/strict'
import view from '@fastify/view'
import { Eta } from 'eta'
import fc from 'fast-check'
import t from 'tap'
import YAML from 'yaml'
import { generateTypes, SECRET, serviceFor } from '../generate.ts'
import { host, post, project, send, serve } from '../serve.ts'

const seed = 20261221
const yaml = { extension: 'yaml', mediaType: 'application/yaml', serialize: YAML.stringify, parse: YAML.parse }
const FORMATS = ['application/json', 'application/xml', 'text/csv', 'application/x-protobuf', 'application/yaml']

const types = generateTypes(seed, 50, false)
const deps = { seen: [], dirty: (index, value) => types[index].dirty(value) }
const methods = `echoN(value: T): T { return this.deps.dirty(N, value) }
  echoListN(values: T[]): T[] { return values.map((value) => this.deps.dirty(N, value)) }
  conflictN(value: T) { return respond<T>(this.deps.dirty(N, value), { status: 409 }) }
  async *streamN(value: T): AsyncIterable<T> { yield this.deps.dirty(N, value) }`
const dir = project(
  t,
  Object.fromEntries(types.map((_, index) => [`gen/echo${index}.eta`, '<%~ JSON.stringify(it) %>'])),
)
const app = host(t)
await app.register(view, { engine: { eta: new Eta() }, root: dir })
await serve(t, serviceFor(types, methods), { deps, formats: ['xml', 'csv', 'protobuf', yaml], views: { dir } }, app)

async function roundTrip(url, value, type) {
  const out = await post(app, url, value, { accept: type })
  assert.equal(out.headers['content-type'].split(';')[0], type)
  assert.ok(!out.body.includes(SECRET))
  assert.deepEqual((await send(app, url, type, out.rawPayload)).json(), value, `${type}: ${out.body}`)
}

for (const [index, { wire, source }] of types.entries()) {
  t.test(source.replace(/\s+/g, ' '), async (t) => {
    const survives = async (value, other) => {
      for (const type of FORMATS) {
        await roundTrip(`/gen/echo${index}`, value, type)
        await roundTrip(`/gen/echo-list${index}`, [value, other], type)
      }
    }
    await t.resolves(fc.assert(fc.asyncProperty(wire, wire, survives), { seed, numRuns: 10 }), 'survives each format')

    const ways = [
      ['echo', 'text/html', 200],
      ...FORMATS.map((type) => ['conflict', type, 409]),
      ...['application/json', 'application/x-ndjson', 'text/csv', 'text/event-stream'].map((type) => [
        'stream',
        type,
        200,
      ]),
    ]
    const keepsSecrets = async (value) => {
      for (const [action, accept, status] of ways) {
        const { statusCode, headers, body } = await post(app, `/gen/${action}${index}`, value, { accept })
        assert.deepEqual(
          [statusCode, headers['content-type'].split(';')[0], body.includes(SECRET)],
          [status, accept, false],
        )
      }
    }
    await t.resolves(fc.assert(fc.asyncProperty(wire, keepsSecrets), { seed, numRuns: 3 }), 'keeps its secrets')
  })
}
