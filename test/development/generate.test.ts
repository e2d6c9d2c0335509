import { existsSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { cli, project, refusal, serve, writeFiles } from '../serve.ts'

const source = (type) => `export class AService {\n/** @use once */\ncreate(row: { a: ${type} }) { return row } }`

t.test('the files are what the commands print, and are written only when they change', async (t) => {
  const home = project(t, { 'services/a.ts': source('string'), 'options.mjs': "export default { prefix: '/api' }" })
  const [dir, client, openapi] = ['services', 'web/api.ts', 'openapi.json'].map((name) => join(home, name))
  const start = () => serve(t, {}, { dir, prefix: '/api', generate: { client, openapi: pathToFileURL(openapi) } })
  const stamps = () => [client, openapi].map((file) => statSync(file).ino)
  await start()
  for (const [command, file] of Object.entries({ client, openapi }))
    t.equal(readFileSync(file, 'utf8'), (await cli(command, dir, '--options', join(home, 'options.mjs'))).stdout)
  const before = stamps()
  await start()
  t.same(stamps(), before)
  writeFiles(home, { 'services/a.ts': source('boolean') })
  await start()
  t.match(readFileSync(client, 'utf8'), 'a: boolean')
  t.match(readFileSync(openapi, 'utf8'), '"boolean"')
})

t.test('nothing is written from a built manifest, and a path that is no use stops start-up', async (t) => {
  const dir = project(t, source('string'))
  const blocked = { generate: { client: join(dir, 'service.ts/api.ts') } }
  t.match(await refusal(t, {}, { dir, ...blocked }), { code: 'FST_SVC_INVALID_OPTION', message: /generate.client/ })
  await cli('build', dir, '--out', dir)
  await serve(t, {}, { dir, generate: { openapi: join(dir, 'openapi.json') } })
  t.notOk(existsSync(join(dir, 'openapi.json')))
})
