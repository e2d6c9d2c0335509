import { join } from 'node:path'
import helmet from '@fastify/helmet'
import view from '@fastify/view'
import { Eta } from 'eta'
import t from 'tap'
import { host, listen, project, serve } from '../serve.ts'
import { launch } from './browser.ts'

const dir = project(t, {
  'a.ts': `import { event } from 'fastify-services'
    export class AService {
      book(at: Date) { return { at } }
      /** @header after Last-Event-ID */
      async *list(after = '') { yield event(after, { id: 'größe-日本', retry: 20 }) }
    }`,
  'views/a/book-form.eta': `<form method="post" action="/a/book"><input name="at" <%~ it.form.attributes('at') %>><button>Go</button></form>`,
})
const app = host(t, { forceCloseConnections: true })
await app.register(helmet, { contentSecurityPolicy: false })
await app.register(view, { engine: { eta: new Eta() }, root: join(dir, 'views') })
// Over plain HTTP a browser sends this header only to loopback.
app.addHook('onRequest', async ({ headers }) => void Reflect.deleteProperty(headers, 'sec-fetch-site'))
app.get('/start', (_, reply) => reply.type('text/html').send('<form method="post" action="/a/book"><button>Go'))
const auth = { user: () => ({ id: 1, roles: ['root'] }) }
await serve(t, {}, { dir, auth, views: { dir: join(dir, 'views') }, admin: { roles: ['root'] } }, app)
const baseURL = await listen(app)
const browser = await launch(t)

t.test('a date with seconds can be sent from its input, and an id beyond ASCII comes back as it was', async (t) => {
  const page = await browser.newPage({ baseURL })
  await page.goto('/start')
  await page.click('button')
  await page.waitForURL('**/a/book')
  await page.fill('input', '2026-03-24T10:30:15')
  t.equal(await page.evaluate('document.forms[0].checkValidity()'), true)
  const after = await page.evaluate(`new Promise((resolve) => {
    const source = new EventSource('/a/list')
    source.onmessage = ({ data }) => data !== '""' && resolve(source.close() ?? JSON.parse(data))
  })`)
  t.equal(after, 'größe-日本')
})

t.test("the admin page's buttons work under helmet's no-referrer", async (t) => {
  const page = await browser.newPage({ baseURL })
  await page.context().addCookies([{ name: 'session', value: '1', url: baseURL }])
  await page.goto('/admin/services')
  await page.click('summary')
  const [response] = await Promise.all([page.waitForResponse(/disable$/), page.click('button')])
  t.equal(response.status(), 303)
})
