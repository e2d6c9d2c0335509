import { join } from 'node:path'
import t from 'tap'
import { credentials, startExample } from '../example.ts'
import { project, root, run, typeCheck } from '../serve.ts'

t.test('openapi-typescript and openapi-fetch compile against the document, and call the app', async (t) => {
  const { origin, stop } = await startExample({ DATA_DIR: project(t, {}) })
  t.teardown(() => stop())
  const signedUp = await fetch(`${origin}/account/sign-up`, {
    method: 'POST',
    body: new URLSearchParams(credentials('ada')),
  })
  const { token } = await signedUp.json()
  const dir = project(t, {
    'main.ts': `import createClient from 'openapi-fetch'
      import type { paths } from './schema.js'
      const client = createClient<paths>({ baseUrl: process.argv[2], headers: { authorization: process.argv[3] } })
      const created = await client.POST('/orders', { body: { customer: 'Typed', item: 'Anvil', quantity: 1, unitPrice: 2 } })
      const found = await client.GET('/orders/{id}', { params: { path: { id: created.data?.id ?? 0 } } })
      const page = await client.GET('/orders', { params: { query: { customer: 'typed', limit: 1 } } })
      const refused = await client.POST('/orders', { body: { customer: '', item: 'Anvil', quantity: 1, unitPrice: 2 } })
      // @ts-expect-error
      export const wrong = () => client.GET('/orders/{id}', { params: { path: { id: 'one' } } })
      console.log(JSON.stringify([found.data?.customer, page.data?.total, refused.error?.errors?.[0]?.field]))`,
  })
  const generator = join(root, 'test/tools/node_modules/openapi-typescript/bin/cli.js')
  t.match(
    await run(process.execPath, [
      generator,
      'example-app/openapi.json',
      '--default-non-nullable=false',
      '-o',
      join(dir, 'schema.ts'),
    ]),
    { code: 0 },
  )
  t.equal(await typeCheck(dir), '')
  t.match(await run(process.execPath, ['--import=tsx', join(dir, 'main.ts'), origin, `Bearer ${token}`]), {
    stdout: '["Typed",1,"customer"]',
  })
})
