// What a bundle of fixtures/bundled must do, alone in an empty folder.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { startServer } from './example.ts'
import { connect } from './mcp/connect.ts'
import { run } from './serve.ts'

export function emptyFolder(t) {
  const dir = mkdtempSync(join(tmpdir(), 'bundle-'))
  t.teardown(() => rmSync(dir, { recursive: true, force: true }))
  return dir
}

/** Bundles with the flags that `build --module` printed. */
export async function bundle(t, { cwd, esbuild, printed }, entry, format, extra = '') {
  const [, always] = /esbuild <server> (.*) --outfile/.exec(printed)
  const flags = format === 'esm' ? `${always} ${/As ESM, add: (.*)/.exec(printed)[1]}` : always
  const dir = emptyFolder(t)
  const file = join(dir, format === 'esm' ? 'main.mjs' : 'main.cjs')
  const { code, stderr } = await run('sh', ['-c', `${esbuild} ${entry} ${flags} ${extra} --outfile=${file}`], { cwd })
  t.equal(code, 0, stderr)
  return { dir, file, stderr }
}

export async function checkBundle(t, { dir, file }) {
  t.equal(readdirSync(dir).length, 1)
  t.notMatch(readFileSync(file, 'utf8'), /getAwaitedType|typescript\/sync/, 'it holds no compiler')
  const server = await startServer(process.execPath, [file], { cwd: dir, env: { NODE_PATH: '' } })
  t.teardown(() => server.stop())
  const ask = (path, init) => fetch(`${server.origin}${path}`, init)
  const send = (action, type, body, accept = 'application/json') =>
    ask(`/shop/${action}`, { method: 'POST', body, headers: { 'content-type': type, accept } })
  const post = (action, value, accept) => send(action, 'application/json', JSON.stringify(value), accept)

  const rows = [{ name: 'Zoë', email: 'z@example.com', at: '2026-03-04T00:00:00.000Z' }]
  for (const type of ['application/json', 'application/xml', 'text/csv', 'application/x-protobuf']) {
    const written = await post('echo', rows, type)
    t.match(written.headers.get('content-type'), type)
    t.strictSame(await (await send('echo', type, await written.arrayBuffer())).json(), rows, type)
  }
  const euro = await send('echo', 'text/csv; charset=windows-1252', Buffer.from('name\n\x80', 'latin1'))
  t.same(await euro.json(), [{ name: '€' }])
  const refused = await post('echo', [{ name: 'a', email: 'no' }])
  t.match(await refused.json(), { statusCode: 400, errors: [{ field: '[0].email', rule: 'format' }] })
  t.match(await (await post('take')).json(), { statusCode: 409, code: /^OutOfStock$/, data: { left: 0 } })
  t.match(await (await post('enter')).json(), { statusCode: 423, code: 'closed', data: 9 })

  for (const library of ['zod', 'valibot', 'ark', 'box', 'box1']) {
    const answers = [await post(library, { name: 'sku-1' }), await post(library, { name: 'bad' })]
    t.match(answers, [{ status: 204 }, { status: 400 }], library)
  }
  t.equal(await (await post('pay?rate=0.1', { cents: 150 })).json(), '1.50 0.3')

  const form = new FormData()
  form.set('note', 'hi')
  form.set('photo', new File([new Uint8Array(200_000)], 'a.png'))
  t.equal(await (await ask('/shop/upload', { method: 'POST', body: form })).text(), 'a.png 200000 hi')
  const { headers } = await ask('/shop/download')
  t.match([headers.get('content-type'), headers.get('content-disposition')], ['text/plain', 'attachment'])
  t.equal(await (await ask('/shop/get-theme', { headers: { cookie: 'theme=dark' } })).text(), 'dark')
  t.match([await ask('/shop/get-secret'), await ask('/shop/echo')], [{ status: 403 }, { status: 405 }])

  const opened = await ask('/till/open', { method: 'POST', body: new URLSearchParams({ cents: '250' }) })
  const closing = {
    method: 'POST',
    headers: { 'flow-token': opened.headers.get('flow-token'), 'idempotency-key': 'k' },
  }
  t.same(
    [await (await ask('/till/close', closing)).text(), await (await ask('/till/close', closing)).text()],
    ['2.50', '2.50'],
  )
  t.match(await (await ask('/admin/services', { headers: { accept: 'text/html' } })).text(), '<h2>TillService</h2>')
  const { call } = await connect(t, `${server.origin}/mcp`)
  t.same(await call('till_getCurrency'), { result: 'EUR' })

  const document = await (await ask('/docs/json')).json()
  t.match(document.components.schemas.ValibotName, { properties: { name: { minLength: 4 } } })
  t.match(await (await ask('/docs/yaml')).text(), 'openapi: 3.1.0')
  t.match(server.output().trim().split('\n'), { length: 1, 0: 'swagger-ui is not installed' }, 'the only warning')
  t.equal((await (await post('fail')).json()).message, 'Internal Server Error')
}

/** API Gateway's events, of version 2. */
export async function checkLambda(t, { dir, file }) {
  const event = (method, rawPath, type, body) => ({
    version: '2.0',
    rawPath,
    rawQueryString: '',
    headers: { host: 'api.example.com', 'content-type': type },
    requestContext: { http: { method, path: rawPath, sourceIp: '127.0.0.1' } },
    body: Buffer.from(body).toString('base64'),
    isBase64Encoded: true,
  })
  const part = (disposition, text) => `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${text}\r\n`
  const form = `${part('name="note"', 'hi')}${part('name="photo"; filename="a.png"', 'abc')}--b--\r\n`
  const events = [
    event('POST', '/shop/echo', 'application/json', '[{"name":"Zoë"}]'),
    event('POST', '/shop/zod', 'application/json', '{"name":"bad"}'),
    event('POST', '/shop/upload', 'multipart/form-data; boundary=b', form),
  ]
  const script = `const { handler } = await import(${JSON.stringify(file)})
    const answers = []
    for (const event of ${JSON.stringify(events)}) answers.push(await handler(event, {}))
    console.error(JSON.stringify(answers))`
  const { stderr } = await run(process.execPath, ['--input-type=module', '-e', script], { cwd: dir })
  t.match(JSON.parse(stderr), [
    { statusCode: 200, body: '[{"name":"Zoë"}]' },
    { statusCode: 400 },
    { statusCode: 200, body: 'a.png 3 hi' },
  ])
}
