import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import swagger from '@fastify/swagger'
import { Validator } from '@seriousme/openapi-schema-validator'
import Ajv from 'ajv/dist/2020.js'
import t from 'tap'
import { generateTypes, serviceFor } from '../generate.ts'
import { cli, fixture, host, project, root, serve } from '../serve.ts'

const auth = { user() {}, scheme: { type: 'http', scheme: 'bearer' } }
const everything = { include: /./, auth, formats: ['xml', 'csv', 'protobuf'], extensions: true, deps: {} }

async function documentOf(t, source, options, openapi) {
  const app = host(t)
  await app.register(swagger, { openapi: { openapi, info: { title: 'Host', version: '1' } } })
  app.get('/own', () => 1)
  await serve(t, source, options, app)
  await app.ready()
  return JSON.parse(JSON.stringify(app.swagger()))
}

async function assertValid(t, document, name) {
  t.same(await new Validator().validate(structuredClone(document)), { valid: true }, name)
  const refs = [...JSON.stringify(document).matchAll(/"\$ref":"(.*?)"/g)].map((match) => match[1])
  t.same(
    refs.filter(
      (ref) =>
        !ref
          .split('/')
          .slice(1)
          .reduce((part, key) => part?.[key], document),
    ),
    [],
  )
  const ids = Object.values(document.paths).flatMap((path) =>
    Object.values(path).flatMap(({ operationId }) => operationId ?? []),
  )
  t.equal(new Set(ids).size, ids.length)
  // The OpenAPI 3.1 schema leaves the schemas in it unchecked.
  const ajv = new Ajv({ strict: false })
  if (document.openapi.startsWith('3.1'))
    t.ok(
      Object.values(document.components.schemas).every((schema) => ajv.validateSchema(schema)),
      ajv.errorsText(),
    )
}

t.test("every fixture is valid in a host's document, in 3.0 and in 3.1", async (t) => {
  const generated = project(
    t,
    serviceFor(
      generateTypes(3, 30, true),
      'echoN(value: T): T { return value }\ngetValueN(value: T): T[] { return [] }',
    ),
  )
  for (const dir of [fixture('types'), fixture('client'), fixture('guarded'), generated]) {
    for (const version of ['3.0.3', '3.1.0'])
      await assertValid(t, await documentOf(t, 'types', { ...everything, dir }, version), `${dir} ${version}`)
  }
  await assertValid(t, await documentOf(t, 'guarded', { ...everything, compat: 'redkale' }, '3.1.0'), 'Redkale')
})

t.test("the example app's checked-in document is valid and current", async (t) => {
  const text = readFileSync(join(root, 'example-app/openapi.json'), 'utf8')
  await assertValid(t, JSON.parse(text), 'example')
  t.equal(
    (await cli('openapi', 'example-app/services', '--options', 'example-app/options.ts')).stdout,
    text,
    'run `npm run openapi` after a change',
  )
})

t.test('it holds comments, components, security, errors, uploads and formats', async (t) => {
  const { paths, components, tags } = await documentOf(t, 'client', everything, '3.1.0')
  const ref = (name) => ({ schema: { $ref: `#/components/schemas/${name}` } })
  t.match(paths['/shop/create'].post, {
    operationId: 'ShopService.create',
    summary: 'Stocks an item.',
    tags: ['ShopService'],
    security: [{ bearerAuth: [] }],
    parameters: [{ in: 'query', name: 'notify', required: false, schema: { default: false } }],
    requestBody: { content: { 'application/json': ref('ItemInput'), 'application/xml': ref('ItemInput') } },
    responses: {
      201: { content: { 'text/csv': ref('Item'), 'application/x-protobuf': ref('Item') } },
      400: { content: { 'application/json': ref('ErrorResponse') } },
      401: {},
    },
  })
  t.same(tags[0], { name: 'ShopService', description: 'The shop.' })
  t.match(components.schemas, {
    PageItem: { properties: { rows: { items: ref('Item').schema } } },
    Item: { required: ['id', 'name', 'at'], properties: { parts: { items: ref('Item').schema } } },
  })
  t.equal(components.schemas.ItemInput.properties.id, undefined)
  t.same(Object.keys(paths['/shop/delete/{id}']), ['delete'])
  t.ok(paths['/shop/delete/{id}'].delete.deprecated && paths['/shop/find/{id}'].get.responses[404] && paths['/own'])
  t.match(paths['/shop/upload'].post.requestBody.content['multipart/form-data'].schema.properties.photos, {
    items: { format: 'binary' },
  })
  t.same(
    Object.keys(paths).filter((url) => url.includes('.')),
    [],
  )
})

t.test('two registrations share components, and a Swagger 2 host still gets the routes', async (t) => {
  const app = host(t)
  await app.register(swagger, { openapi: { openapi: '3.1.0' } })
  await app.register(swagger, { decorator: 'swagger2' })
  for (const prefix of ['/a', '/b']) await serve(t, 'types', { prefix }, app)
  await app.ready()
  await assertValid(t, JSON.parse(JSON.stringify(app.swagger())), 'twice')
  t.same(
    Object.keys(app.swagger().components.schemas)
      .filter((name) => name.startsWith('Person'))
      .sort(),
    ['Person', 'PersonInput'],
  )
  t.same(app.swagger().components.schemas.Person.properties.name.examples, ['Ada'])
  t.ok(app.swagger2().paths['/b/type/person'].post)
})

t.test('docs serves the page and the document under the prefix, behind a hook', async (t) => {
  const hooks = {
    staff: { onRequest: async ({ headers }, reply) => (headers.staff ? undefined : reply.code(401).send()) },
  }
  const app = await serve(t, 'types', {
    prefix: '/api',
    hooks,
    docs: { path: '/manual', title: 'Types', version: '2', use: ['staff'] },
  })
  await serve(t, 'client', { ...everything, prefix: '/shop', docs: true }, app)
  const get = (url) => app.inject({ url, headers: { staff: '1' } })
  const { info, paths } = (await get('/api/manual/json')).json()
  t.same(
    [info, Object.keys(paths).every((url) => url.startsWith('/api/type/'))],
    [{ title: 'Types', version: '2' }, true],
  )
  const assets = [...(await get('/api/manual')).body.matchAll(/(?:src|href)="(.*?)"/g)].map((match) => match[1])
  t.ok(assets.length > 3)
  for (const url of assets) t.equal((await get(url)).statusCode, 200, url)
  for (const url of ['/api/manual', '/api/manual/json', assets[0]]) t.equal((await app.inject(url)).statusCode, 401)
  t.equal((await app.inject('/shop/docs/json')).json().openapi, '3.1.0')
})
