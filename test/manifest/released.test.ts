// released/ holds the document and the client that the first release made of its services. Never make them again.
import { join } from 'node:path'
import t from 'tap'
import { cli, listen, root, serve } from '../serve.ts'
import { createClient } from './released/api.ts'

const dir = join(root, 'test/manifest/released/services')

t.test("the first release's document shows no break", async (t) => {
  const { code, stdout } = await cli('diff', dir, '--against', join(dir, '../openapi.json'))
  t.equal(code, 0, stdout)
})

t.test("the first release's client still works", async (t) => {
  const { library } = createClient({ baseUrl: await listen(await serve(t, {}, { dir })) })
  const loan = { kind: 'home', until: new Date(0) }
  const book = { title: 'Emma', state: null, loan, counts: new Map([['top', 1]]) }
  t.strictSame(await library.create(book), { id: 1, ...book })
  const search = { state: 'in', years: { from: 1 }, ids: [1, 2], tags: ['a,b'], loans: [loan] }
  t.strictSame(await library.search(search, ['x', 'y']), { search, marks: ['x', 'y'], shelf: 'top' })
  t.same([await library.find(3), await library.listTitles({ limit: 3 })], [undefined, { total: 3, rows: [] }])
  await t.rejects(library.find(2), { status: 409, message: 'It is lent.' })
  await t.rejects(library.create({ ...book, title: '' }), { code: 'FST_SVC_VALIDATION', errors: [{ field: 'title' }] })
})
