import { parse } from 'node:querystring'
import view from '@fastify/view'
import { Eta } from 'eta'
import t from 'tap'
import { host, post, project, refusal, serve } from '../serve.ts'

t.test('routes with different constraints share a URL', async (t) => {
  const source = `export class OldService { /** @route GET /price */ get() { return 1 } }
    export class NewService { /** @route GET,PUT /price */ get() { return 2 } }`
  const routes = (older, newer) => ({
    routes: { OldService: { constraints: older }, NewService: { constraints: newer } },
  })
  for (const [name, header, older, newer] of [
    ['version', 'accept-version', '1.0.0', '2.0.0'],
    ['host', 'host', 'a.test', 'b.test'],
  ]) {
    const app = await serve(t, source, routes({ [name]: older }, { [name]: newer }))
    const ask = (method, value) => app.inject({ method, url: '/price', headers: { [header]: value } })
    t.same([(await ask('GET', older)).body, (await ask('GET', newer)).body], ['1', '2'], name)
    t.match(await ask('PUT', older), { statusCode: 405, headers: { allow: /^GET, HEAD$/ } })
    t.equal((await ask('PUT', newer)).statusCode, 200)
    if (name === 'version') t.match((await ask('GET', newer)).headers.vary, /accept-version/i)
    t.match(await refusal(t, source, routes({ [name]: older }, { [name]: older })), { code: 'FST_SVC_ROUTE_CONFLICT' })
  }
})

const NOTES = project(
  t,
  `interface Note { id: string }
  export class NotesController {
    index(tags: string[] = []): string[] { return tags }
    new(): Note { return { id: 'the form' } }
    show(id: string): Note { return { id } }
    create(note: Note): Note { return note }
    destroy(id: string): Note { return { id: 'gone ' + id } }
  }`,
)
const notes = (t, routerOptions) =>
  serve(t, {}, { dir: NOTES, extensions: true, methodOverride: true, formats: ['xml'] }, host(t, { routerOptions }))

t.test('a Location leads to what was created, or is left out', async (t) => {
  const app = await notes(t, {})
  for (const id of ['a', 'a/b', 'a b?#%', 'ü', 'report.json', 'a.xml', 'a;b', 'x'.repeat(100)]) {
    const { location } = (await post(app, '/notes', { id })).headers
    t.same((await app.inject(location)).json(), { id }, location)
  }
  for (const id of ['new', '', '..', 'x'.repeat(101)]) {
    const { statusCode, headers } = await post(app, '/notes', { id })
    t.same([statusCode, headers.location], [201, undefined], id)
  }
})

t.test("the host's router options hold in 405s, overrides and extensions", async (t) => {
  const long = 'x'.repeat(150)
  for (const [options, url, id] of [
    [{ ignoreTrailingSlash: true }, '/notes/Ab$/', 'Ab'],
    [{ caseSensitive: false }, '/NOTES/Ab$', 'Ab'],
    [{ maxParamLength: 200 }, `/notes/${long}$`, long],
    [{ querystringParser: (text) => parse(text.toLowerCase()) }, '/notes/Ab$', 'Ab'],
    [{ querystringParser: (text) => new URLSearchParams(text) }, '/notes/Ab$', 'Ab'],
  ]) {
    const app = await notes(t, options)
    const [plain, xml] = ['', options.caseSensitive === false ? '.XML' : '.xml'].map((end) => url.replace('$', end))
    t.match(await app.inject({ method: 'PUT', url: plain }), { statusCode: 405, headers: { allow: /DELETE/ } }, url)
    t.same((await post(app, `${plain}?_method=DELETE`)).json(), { id: `gone ${id}` })
    t.match((await app.inject(xml)).body, `<id>${id}</id>`)
    t.same((await app.inject('/notes?tags=a&tags=b')).json(), ['a', 'b'])
  }
  const strict = await notes(t, {})
  for (const url of ['/notes/a/', '/NOTES/a']) t.equal((await strict.inject({ method: 'PUT', url })).statusCode, 404)
})

t.test("pages are rendered under @fastify/view's propertyName", async (t) => {
  const dir = project(t, { 'notes/show.eta': 'A page' })
  for (const [names, propertyName] of [[['render']], [['mail', 'page'], 'page']]) {
    const app = host(t)
    for (const name of names) await app.register(view, { engine: { eta: new Eta() }, root: dir, propertyName: name })
    await serve(t, {}, { dir: NOTES, views: { dir, propertyName } }, app)
    t.equal((await app.inject({ url: '/notes/a', headers: { accept: 'text/html' } })).body, 'A page')
  }
})
