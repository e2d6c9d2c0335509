import view from '@fastify/view'
import ejs from 'ejs'
import { Eta } from 'eta'
import t from 'tap'
import { faults, host, post, project, refusal, sendForm, serve } from '../serve.ts'

const SOURCE = `import { ValidationError, view, type UploadedFile } from 'fastify-services'
  interface Note {
    /** @readOnly */
    id: number
    /**
     * @minLength 2
     * @pattern ^[^"]+$
     */
    title: string
    /**
     * @integer
     * @exclusiveMinimum 0
     */
    stars?: number
    /** @minimum 2026-01-01 */
    due?: Date
    /** @writeOnly */
    pin?: string
  }
  const note: Note = { id: 1, title: '</script><b>', due: new Date('2026-03-04T10:30Z'), pin: '1234' }
  export class NotesController {
    index() { return [note] }
    new(): void {}
    create(given: Note) { if (given.title === 'taken') throw new ValidationError([{ field: 'title', message: 'Taken.' }]); return note }
    show(id: number) { return id === 1 ? note : undefined }
    /** @roles editor */
    edit(id: number) { return note }
    update(id: number, given: Note): void {}
    destroy(id: number): void {}
    /** @accept image/* */
    attach(id: number, scans: UploadedFile[]): void {}
    getReceipt() { return view('receipt', note) }
  }`
const FORM = '<%~ JSON.stringify([it.model?.id, it.form.values, it.form.errors]) %>'
const dir = project(t, {
  'notes/show.eta': '<h1><%= it.title %></h1><%= it.pin %>',
  'notes/new.eta': FORM,
  'notes/edit.eta': FORM,
  'notes/attach-form.eta': '<%= it.params.id %> <%~ it.form.attributes("scans") %> <%= it.form.errors["scans[0]"] %>',
  'receipt.eta': '<%~ JSON.stringify(["title", "stars", "due"].map(it.form.attributes)) %>',
  'error.eta': 'Sorry: <%= it.statusCode %>',
})
const auth = { user: ({ headers }) => ({ roles: [headers.role ?? 'editor'] }) }
const app = host(t)
await app.register(view, { engine: { eta: new Eta() }, root: dir })
await serve(t, SOURCE, { views: { dir }, methodOverride: true, auth }, app)
const browser = { accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8' }
const visit = (url) => app.inject({ url, headers: browser })
const submit = (url, text, headers) => sendForm(app, url, text, { ...browser, ...headers })

t.test('a browser gets the page, with only the fields that JSON shows', async (t) => {
  t.match(await visit('/notes/1'), {
    body: '<h1>&lt;/script&gt;&lt;b&gt;</h1>undefined',
    headers: { 'content-type': 'text/html; charset=utf-8', vary: 'Accept' },
  })
  t.equal((await app.inject('/notes/1')).json().id, 1)
  t.equal((await visit('/notes')).json().length, 1, 'no page: JSON')
  t.match(await visit('/notes/2'), { statusCode: 404, body: 'Sorry: 404' })
})

t.test('a form starts with the values of its page', async (t) => {
  t.same(JSON.parse((await visit('/notes/1/edit')).body), [1, { title: '</script><b>', due: '2026-03-04T10:30' }, {}])
})

t.test('a refused form comes back with 400, its values and a message per field', async (t) => {
  const response = await submit('/notes', 'title=x&stars=many&pin=1234')
  t.equal(response.statusCode, 400)
  t.match(JSON.parse(response.body), [
    null,
    { title: 'x', stars: 'many', pin: undefined },
    { title: /at least 2/, stars: /whole number/ },
  ])
  t.same(JSON.parse((await submit('/notes', 'title=taken&stars=+1')).body), [
    null,
    { title: 'taken', stars: ' 1' },
    { title: 'Taken.' },
  ])
  t.match(JSON.parse((await submit('/notes/1', '_method=PUT&title=x')).body), [
    1,
    { title: 'x' },
    { title: /at least 2/ },
  ])
  t.match(await submit('/notes/1/attach', 'scans=x'), {
    statusCode: 400,
    body: /^1 type="file" accept="image\/\*" multiple scans\[0\] must be a file/,
  })
  t.same(faults(await sendForm(app, '/notes', 'title=x')), ['title:minLength'], 'a program gets JSON')
})

t.test("the form's page is shown only to a user who may see it", async (t) => {
  t.match(await submit('/notes/1', '_method=PUT&title=x', { role: 'other' }), { statusCode: 400, body: 'Sorry: 400' })
})

t.test('a form that succeeds is redirected to the resource', async (t) => {
  for (const [url, text, location] of [
    ['/notes', 'title=ok', '/notes/1'],
    ['/notes/7', '_method=PUT&title=ok', '/notes/7'],
    ['/notes/7/attach', '', '/notes/7'],
    ['/notes/7', '_method=DELETE', '/notes'],
  ]) {
    const { statusCode, headers } = await submit(url, text)
    t.same([statusCode, headers.location], [303, location])
  }
  t.equal((await sendForm(app, '/notes', 'title=ok')).statusCode, 201)
  t.equal((await post(app, '/notes', { title: 'ok' }, browser)).statusCode, 201)
})

t.test('view() renders any template, and attributes follow the schema', async (t) => {
  t.same(JSON.parse((await app.inject('/notes/get-receipt')).body), [
    'minlength="2" pattern="^[^&#34;]+$" required',
    'type="number" min="1" step="1"',
    'type="datetime-local" step="any" min="2026-01-01T00:00"',
  ])
})

t.test('another engine works, also without a root', async (t) => {
  const dir = project(t, { 'notes/show.ejs': '<%= title %> <%= model.id %>' })
  for (const root of [dir, undefined]) {
    const app = host(t)
    await app.register(view, { engine: { ejs }, root })
    await serve(t, SOURCE, { views: { dir }, auth }, app)
    t.equal((await app.inject({ url: '/notes/1', headers: browser })).body, '&lt;/script&gt;&lt;b&gt; 1')
  }
})

t.test('pages need @fastify/view, and view() needs views', async (t) => {
  t.equal((await refusal(t, SOURCE, { views: { dir }, auth })).code, 'FST_SVC_MISSING_PACKAGE')
  t.match((await refusal(t, SOURCE, { auth })).message, 'needs the option views')
})
