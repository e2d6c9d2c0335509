import Ajv from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import fc from 'fast-check'
import t from 'tap'
import { serve } from '../serve.ts'
import { STYLES } from './styles.ts'

const mostly = (usual, ...odd) => fc.oneof({ arbitrary: usual, weight: 6 }, fc.constantFrom(...odd))
const payment = fc.oneof(
  fc.record({ kind: fc.constant('card'), last: fc.string() }),
  fc.record({ kind: fc.constant('bank-transfer'), due: mostly(fc.constant('2026-03-04'), 'soon') }),
)
const order = fc.record(
  { size: mostly(fc.constantFrom('s', 'l'), 'xl', 1), status: fc.constantFrom('open', null), payment },
  { requiredKeys: ['size', 'status'] },
)
const id = mostly(fc.constantFrom(1, 2, 3), 'x', '')
const query = fc.subarray(['status=open', 'price[least]=1', 'price[most]=x', 'ids=1,2', 'ids[99999]=1', '%zz%41=1'])

const call = fc.oneof(
  id.map((id) => ({ path: '/shop/find-order/{id}', method: 'GET', url: `/shop/find-order/${id}` })),
  id.map((id) => ({ path: '/shop/delete-order/{id}', method: 'DELETE', url: `/shop/delete-order/${id}` })),
  query.map((parts) => ({ path: '/shop/search', method: 'GET', url: `/shop/search?${parts.join('&')}` })),
  {
    weight: 3,
    arbitrary: fc
      .tuple(
        mostly(order.map(JSON.stringify), '{', '[]', ' '.repeat(2000)),
        fc.integer({ min: 3, max: 11 }),
        mostly(fc.constant('application/json'), 'image/png'),
      )
      .map(([payload, quantity, type]) => ({
        path: '/shop/create-order',
        method: 'POST',
        url: `/shop/create-order?quantity=${quantity}`,
        payload,
        headers: { 'content-type': type },
      })),
  },
)
const circumstances = fc.record({
  role: mostly(fc.constant('admin'), 'clerk', 'none'),
  accept: mostly(fc.constant('*/*'), 'image/png'),
  verb: mostly(fc.constant(undefined), 'PUT'),
  isDisabled: mostly(fc.constant(false), true),
})

for (const [name, errorFormat] of Object.entries(STYLES)) {
  t.test(`each response is as the document says, in the ${name} style`, async (t) => {
    const auth = { user: ({ headers: { role } }) => role !== 'none' && { roles: [role] } }
    const app = await serve(t, 'errors', { errorFormat, auth, docs: true, formats: ['csv'], limits: { body: 1000 } })
    const { paths, components } = (await app.inject('/docs/json')).json()
    const ajv = addFormats(new Ajv({ strict: false }))
    const validators = new Map()
    const validatorOf = (schema) =>
      validators.get(schema) ?? validators.set(schema, ajv.compile({ ...schema, components })).get(schema)
    const statuses = new Set()
    const faults = []
    for (const [{ path, ...request }, { role, accept, verb, isDisabled }] of fc.sample(fc.tuple(call, circumstances), {
      seed: 15,
      numRuns: 700,
    })) {
      app.services[isDisabled ? 'disable' : 'enable']('ShopService')
      const response = await app.inject({
        ...request,
        method: verb ?? request.method,
        headers: { ...request.headers, role, accept },
      })
      const { responses, 'x-errors': listed = [] } = paths[path][request.method.toLowerCase()]
      const { statusCode, body } = response
      // With an empty id and another verb, it is no route of the plugin's.
      if (verb && request.url.endsWith('/')) continue
      statuses.add(statusCode)
      const { content } = responses[statusCode] ?? (statusCode >= 400 && responses.default)
      if (statusCode === 204 && !content && body === '') continue
      const sent = response.json()
      const { schema } = content[response.headers['content-type'].split(';')[0]]
      // The general schema takes any error, so one with data must also fit its own.
      const { code, data } = name === 'house' ? { code: sent.failure?.reason, data: sent.failure?.extra } : sent
      const isOwn = data === undefined || validatorOf(listed.find((error) => error.code === code).body)({ data })
      const isTyped = data === undefined || name === 'house' || validatorOf(schema.anyOf[0])(sent)
      if (!validatorOf(schema)(sent) || !isOwn || !isTyped || /secret|Acme|1234"/.test(body))
        faults.push([request.url, body])
    }
    t.same(faults, [])
    t.same([...statuses].sort(), [200, 201, 204, 400, 401, 402, 403, 404, 405, 406, 409, 413, 415, 500, 503])
  })
}
