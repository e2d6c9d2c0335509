import { join } from 'node:path'
import { Validator } from '@seriousme/openapi-schema-validator'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { cli, host, project, typeCheck } from '../serve.ts'
import { SHOP } from './shop.ts'

const dir = project(t, { 'services/shop.ts': SHOP })
const services = join(dir, 'services')

t.test('the generated client sends keys, and carries a flow', async (t) => {
  t.match(await cli('client', services, '--out', join(dir, 'api.ts')), { code: 0 })
  t.equal(await typeCheck(dir, { exactOptionalPropertyTypes: true }), '')
  const deps = { calls: [] }
  const app = await host(t).register(fastifyServices, { dir: services, deps, auth: false })
  const { createClient, createQueries } = await import(join(dir, 'api.ts'))
  const client = createClient({ fetch: app.services.fetch })
  const idempotencyKey = 'order "7", try'
  const ids = []
  for (const options of [{ idempotencyKey }, { idempotencyKey }, undefined, undefined])
    ids.push((await client.payment.createPayment(5, options)).id)
  t.same(ids, [1, 1, 2, 3])
  t.equal((await createQueries(client).payment.createPayment({ idempotencyKey }).mutationFn(5)).id, 1)

  const flow = {}
  await client.checkout.start('Anvil', { flow })
  await t.rejects(client.checkout.address('Atlantis', { flow }), { status: 400 })
  await createQueries(client).checkout.address({ flow }).mutationFn('Oslo')
  t.same(await client.checkout.getCart({ flow }), { item: 'Anvil', city: 'Oslo' })
  t.same(await client.checkout.pay({ flow }), { item: 'Anvil', city: 'Oslo', day: 2 })
  await client.checkout.start('Rope', { flow })
  flow.token = 'A'.repeat(44)
  await t.rejects(client.checkout.address('Oslo', { flow }), { status: 410 })
  await t.resolves(client.checkout.start('Rope', { flow }), 'a flow that has ended does not hold up the next')
})

t.test('OpenAPI shows the headers and the statuses, and nothing of the state', async (t) => {
  const { stdout } = await cli('openapi', services)
  const document = JSON.parse(stdout)
  t.same(await new Validator().validate(document), { valid: true })
  const shown = (path) => {
    const { parameters, responses } = document.paths[path].post
    const headers = Object.values(responses).flatMap((response) => Object.keys(response.headers ?? {}))
    return [
      parameters.map(({ name, required }) => `${name}${required ? '' : '?'}`),
      Object.keys(responses),
      headers,
    ].join(' ')
  }
  t.equal(shown('/payment/create'), 'idempotency-key 201,400,409,422,503,default Location')
  t.equal(shown('/checkout/start'), 'flow-token? 204,400,409,410,503,default Flow-Token')
  t.equal(shown('/checkout/pay'), 'flow-token 200,400,409,410,503,default ')
  t.notMatch(stdout, '"at"')
})
