import { utimesSync } from 'node:fs'
import { join } from 'node:path'
import cookie from '@fastify/cookie'
import view from '@fastify/view'
import { Eta } from 'eta'
import t from 'tap'
import { host, listen, project, serve } from '../serve.ts'
import { launch } from './browser.ts'

const dir = project(t, {
  'service.ts': `import { file, respond } from 'fastify-services'
    export class VaultService {
      constructor(private path: string) {}
      /** @roles ada */
      getDownload() { return file(this.path) }
      /** @roles ada */
      getText() { return file(this.path, { inline: true }) }
      /** @roles ada */
      getPage() { return { secret: "Ada's secret" } }
      /** @roles ada */
      getForm() { return { secret: "Ada's secret" } }
      /** @roles ada */
      getData() { return respond({ secret: "Ada's secret" }, { etag: 'v1' }) }
      /** @use once */
      save(): void {}
    }`,
  'secret.txt': "Ada's secret",
  'views/vault/get-page.eta': '<p><%~ it.secret %></p>',
  'views/vault/get-form.eta': '<form method="post" action="/vault/save"><%~ it.secret %></form>',
})
// The older a file is, the longer a browser takes it for fresh.
utimesSync(join(dir, 'secret.txt'), 1e9, 1e9)

const app = host(t, { forceCloseConnections: true })
const statuses = []
await app.register(cookie)
await app.register(view, { engine: { eta: new Eta() }, root: join(dir, 'views') })
app.addHook(
  'onResponse',
  async ({ url }, { statusCode }) => void (url.startsWith('/vault') && statuses.push(statusCode)),
)
app.get('/as/:name', ({ params }, reply) =>
  reply.setCookie('user', params.name, { path: '/' }).type('text/html').send('In'),
)
app.get('/out', (_, reply) => reply.clearCookie('user', { path: '/' }).type('text/html').send('Out'))
app.get('/shell', (_, reply) =>
  reply
    .type('text/html')
    .send(
      "<body><script>fetch('/vault/get-data').then((r) => r.text()).then((text) => document.body.append(text))</script>",
    ),
)
const auth = { user: ({ cookies }) => cookies.user && { id: cookies.user, roles: [cookies.user] } }
await serve(t, {}, { dir, auth, deps: join(dir, 'secret.txt'), views: { dir: join(dir, 'views') } }, app)
const baseURL = await listen(app)

t.test("one user's download is not given to the next", async (t) => {
  const page = await (await launch(t)).newPage({ baseURL })
  const fetched = () => page.evaluate(async () => (await fetch('/vault/get-download')).status)
  await page.goto('/as/ada')
  await Promise.all([page.waitForEvent('download'), page.evaluate(() => location.assign('/vault/get-download'))])
  t.same([await fetched(), await fetched()], [200, 200])
  t.same(statuses.splice(0), [200, 200, 304], 'her own copy is checked, and not sent again')
  await page.goto('/out')
  t.equal(await fetched(), 401)
  await page.goto('/as/bob')
  t.equal(await fetched(), 403)
  t.equal((await page.goto('/vault/get-download')).status(), 403)
})

for (const keepsPages of [true, false]) {
  t.test(
    `Back shows nothing of a user who has left, ${keepsPages ? 'with' : 'without'} the back/forward cache`,
    async (t) => {
      const browser = await launch(t, { keepsPages })
      // The back/forward cache keeps a public page whole, with what its script has put there.
      const urls = [
        '/vault/get-page',
        '/vault/get-form',
        '/vault/get-text',
        '/vault/get-data',
        ...(keepsPages ? [] : ['/shell']),
      ]
      for (const url of urls) {
        for (const [next, refusal] of [
          ['/out', 'Log in first.'],
          ['/as/bob', 'You are not allowed'],
        ]) {
          const page = await browser.newPage({ baseURL })
          await page.goto('/as/ada')
          await page.goto(url)
          await page.getByText("Ada's secret").waitFor()
          await page.goto(next)
          await page.evaluate(() => void setTimeout(() => history.back()))
          await page.getByText(refusal).waitFor({ timeout: 5000 })
          t.notMatch(await page.content(), "Ada's secret", `${url} after ${next}`)
          await page.close()
        }
      }
    },
  )
}
