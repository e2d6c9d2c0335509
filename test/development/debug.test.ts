import { join } from 'node:path'
import t from 'tap'
import { cli, host, project, refusal, serve, writeFiles } from '../serve.ts'

const SOURCE = `export class AService {
  get(text: string): number {
    const cause = Object.assign(new TypeError('Refused.', { cause: 'plain' }), { config: { token: 'secret' + 42 } })
    throw new Error(text, { cause: new AggregateError([cause, cause], 'Both failed.') }) // <the line>
  }
  find(id: number): number | undefined { return undefined }
  getLoop(): number { const error = new Error('Again.'); error.cause = error; throw error }
}`
const browser = { accept: 'text/html,*/*;q=0.8' }

t.test('a 5xx has its message, stack and causes, and any other error is as it was', async (t) => {
  const app = await serve(t, SOURCE, { debug: true })
  const failed = await app.inject('/a/get?text=Broken.')
  t.match(failed.json(), {
    statusCode: 500,
    message: 'Broken.',
    stack: /at AService.get .*service.ts:4/,
    causes: [{ message: 'Both failed.' }, { name: 'TypeError', stack: /service.ts:3/ }, { message: "'plain'" }],
  })
  t.notMatch(failed.body, 'secret42')
  t.same((await app.inject('/a/get-loop')).json().causes, [])
  t.same(Object.keys((await app.inject({ url: '/a/find/1', headers: browser })).json()), [
    'statusCode',
    'code',
    'error',
    'message',
  ])
  t.notMatch((await (await serve(t, SOURCE)).inject('/a/get?text=Broken.')).body, 'Broken')
})

t.test("they join a house style, and a host's handler keeps its answer", async (t) => {
  const problem = await serve(t, SOURCE, { debug: true, errorFormat: 'problem' })
  t.match((await problem.inject('/a/get?text=Broken.')).json(), { status: 500, detail: 'Broken.', stack: /Broken/ })
  const own = host(t).setErrorHandler((_, __, reply) => reply.send('Mine.'))
  t.equal((await (await serve(t, SOURCE, { debug: true }, own)).inject('/a/get?text=x')).body, 'Mine.')
})

t.test('a browser gets the line that threw, and no file that a message names', async (t) => {
  const app = await serve(t, SOURCE, { debug: true })
  const other = join(project(t, { 'other.ts': 'const kept = "classified"' }), 'other.ts')
  const text = encodeURIComponent(`<script>\n    at f (${other}:1:1)\n`)
  const { body, headers, statusCode } = await app.inject({ url: `/a/get?text=${text}`, headers: browser })
  t.match([statusCode, headers['content-type'], headers['cache-control']], [500, 'text/html', 'no-store'])
  t.match(body, /<mark> +4 +throw new Error.*&#60;the line&#62;<\/mark>/)
  t.notMatch(body, /<script|classified/)
})

t.test('it stops start-up in production, and with a built manifest', async (t) => {
  const dir = writeFiles(project(t, SOURCE), { 'options.mjs': 'export default { debug: true }' })
  t.equal((await cli('build', dir, '--out', dir, '--options', join(dir, 'options.mjs'))).code, 0)
  t.match(await refusal(t, {}, { dir, debug: true }), { code: 'FST_SVC_INVALID_OPTION', message: /built manifest/ })
  const { NODE_ENV = 'test' } = process.env
  process.env.NODE_ENV = 'production'
  t.teardown(() => Object.assign(process.env, { NODE_ENV }))
  t.match((await refusal(t, SOURCE, { debug: true })).message, 'NODE_ENV is production')
})
