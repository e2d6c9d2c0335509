import { brotliCompressSync, gzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import t from 'tap'
import { faults, host, project, send, sendForm, sendJson, serve } from '../serve.ts'

const dir = project(
  t,
  `type F = { op?: string; of: F[] } | { not?: boolean; of: F[] } | { eq: string }
  type Json = string | number | boolean | null | Json[] | { [k: string]: Json }
  interface Row { name: string; price: number; day?: Date }
  interface Message {
    /** @field 1 */ counts?: Record<string, number>
    /** @field 2 */ inner?: {
      /** @field 1 */ a?: string
      /** @field 2 */ b?: string
    }
  }
  export class AService {
    find(where: F): F { return where }
    keep(meta: Json, note?: string): Json { return meta }
    importRows(rows: Row[]): Row[] { return rows }
    add(row: Row): Row { return row }
    echo(message: Message): Message { return message }
  }`,
)
const app = await serve(t, {}, { dir, formats: ['csv', 'xml', 'protobuf'] })
const load = (text) => send(app, '/a/import-rows', 'text/csv', text)
const MARCH_24 = '2026-03-24T00:00:00.000Z'

t.test('recursive unions are read from text', async (t) => {
  const nested = (depth) => (depth === 0 ? { eq: 'x' } : { of: [nested(depth - 1)] })
  t.same((await app.inject(`/a/find?where.${'of.'.repeat(14)}eq=x`)).json(), nested(14))
  t.equal((await app.inject(`/a/find?where.${'of.'.repeat(30)}eq.no=x`)).statusCode, 400)
  t.match((await sendForm(app, '/a/keep', 'meta.a=1&meta.b[0].c=x')).json(), { a: /^1$/, b: [{ c: 'x' }] })
  t.strictSame((await sendForm(app, '/a/keep', 'meta.a=1.5&meta.a(7).b=x')).json(), { a: [1.5, { b: 'x', id: 7 }] })
  const xml = (meta) => send(app, '/a/keep', 'application/xml', `<meta>${meta}</meta>`)
  t.strictSame((await xml('<a>y</a><b><c>x</c></b>')).json(), { a: 'y', b: { c: 'x' } })
  t.strictSame((await xml('<a><b>x</b></a><a><b>y</b></a>')).json(), { a: [{ b: 'x' }, { b: 'y' }] })
})

t.test('each column of a CSV is read in the way that its cells show', async (t) => {
  t.same((await load('name;price;day\nAmboss;9,50;24.03.2026')).json(), [{ name: 'Amboss', price: 9.5, day: MARCH_24 }])
  const column = async (name, ...cells) => {
    const rows = cells.map((cell) => (name === 'day' ? `a;1;${cell}` : `a;${cell};`))
    const answer = await load(`name;price;day\n${rows.join('\n')}`)
    return answer.statusCode === 200 ? answer.json().map((row) => row[name]) : answer.json().message
  }
  t.same(await column('price', '1.250', '9,50', '-1.000.000,5', '1 250,75'), [1250, 9.5, -1000000.5, 1250.75])
  t.same(await column('price', '1,250', '9.50'), [1250, 9.5])
  t.same(await column('price', '1.250'), [1.25])
  t.match(await column('price', '1,250'), /price.*1,250 on line 2 is ambiguous/)
  t.match(await column('price', '9,50', '9.50'), /price.*mixes.*line 3.*line 2/)
  t.same(await column('day', '24/03/2026', '03/04/2026'), [MARCH_24, '2026-04-03T00:00:00.000Z'])
  t.same(await column('day', '3/24/2026', '03/04/2026'), [MARCH_24, '2026-03-04T00:00:00.000Z'])
  t.match(await column('day', '03/04/2026'), /line 2, column "day"/)
  t.match(await column('day', '24/03/2026', '03/24/2026'), /day.*mixes/)
})

t.test('a date that can mean only one day is read from any text, and not from JSON', async (t) => {
  for (const day of ['24.03.2026', '2026/03/24', '24 March 2026', 'Mar 24, 2026', '24. März 2026', '24-Mar-2026']) {
    t.equal((await sendForm(app, '/a/add', `name=a&price=1&day=${encodeURIComponent(day)}`)).json().day, MARCH_24, day)
    const xml = `<row><name>a</name><price>1</price><day>${day}</day></row>`
    t.equal((await send(app, '/a/add', 'application/xml', xml)).json().day, MARCH_24)
    t.equal((await sendJson(app, '/a/add', JSON.stringify({ name: 'a', price: 1, day }))).statusCode, 400)
  }
  for (const day of ['03.04.2026', '31.02.2026', '24.03.26', '24 Ju 2026'])
    t.match(faults(await sendForm(app, '/a/add', `name=a&price=1&day=${day}`)), [/^day:/], day)
})

t.test('an error in a CSV gives the line and the heading', async (t) => {
  t.match((await load('Prices\n\nName,Price\na,1\nb,dear')).json().message, 'line 5, column "Price"')
  t.match((await load('Name,Price\r\n"a\r\nb",1\r\n\r\nb,dear')).json().message, 'line 5, column "Price"')
  t.equal((await load(',;'.repeat(400_000))).statusCode, 400)
})

t.test('protobuf is read as its specification says', async (t) => {
  const echo = async (hex) => (await send(app, '/a/echo', 'application/x-protobuf', Buffer.from(hex, 'hex'))).json()
  t.same(await echo('0a030a0161'), { counts: { a: 0 } }, 'an entry without its value')
  t.same(await echo('0a0911000000000000f03f'), { counts: { '': 1 } }, 'an entry without its key')
  t.match(await echo('12030a01611203120162'), { inner: { a: 'a', b: 'b' } }, 'a message that occurs twice')
  t.match(await echo('12030a01ff'), { statusCode: 400, message: /inner\.a.*UTF-8/ })
})

t.test("a form's _charset_ gives its encoding", async (t) => {
  t.equal((await sendForm(app, '/a/add', 'name=M%FCller&price=1&_charset_=windows-1252')).json().name, 'Müller')
  t.equal((await sendForm(app, '/a/add', 'name=M%C3%BCller&price=1&_charset_=UTF-8')).json().name, 'Müller')
})

t.test('a compressed body gets a 415 that names the header, unless the host undoes it', async (t) => {
  const undoing = host(t)
  await undoing.register(compress)
  await serve(t, {}, { dir }, undoing)
  for (const [coding, pack] of Object.entries({ gzip: gzipSync, br: brotliCompressSync })) {
    for (const [type, text] of [
      ['application/json', '{"name":"a","price":1}'],
      ['application/x-www-form-urlencoded', 'name=a&price=1'],
    ]) {
      const ask = async (server) =>
        (await send(server, '/a/add', type, pack(text), { 'content-encoding': coding })).json()
      t.match(await ask(app), { statusCode: 415, message: `Content-Encoding: ${coding}` })
      t.same(await ask(undoing), { name: 'a', price: 1 })
    }
  }
})

t.test('no row of a CSV is lost to, or taken for, its header', async (t) => {
  for (const text of [
    'name,colour\na,red\nb,blue\n\nname,price\nc,1',
    'name,colour\na,red\nname,price\nc,1',
    'name,price\na,1\n\nname,price\nb,2',
    'Name,My prices\n\nname,colour\na,red',
  ])
    t.match(
      (await load(text)).json(),
      { statusCode: 400, message: /^Lines 1 and \d of the CSV both look like its header/ },
      text,
    )
  for (const title of ['Name,Ada\n', 'Price\nas of today\n', 'Name,Ada\nDate,today\n\n'])
    t.same((await load(`${title}name,price,day\na,1,`)).json(), [{ name: 'a', price: 1 }], title)
  t.match((await load('name;price;other\na;1.250;9,50')).json().message, 'ambiguous')
  t.match((await load('name,price\na,1\n"b,2')).json().message, 'line 3 is not closed')
})

t.test('JSON under another type, or none, is told which header to set', async (t) => {
  for (const type of ['text/plain;charset=UTF-8', 'application/octet-stream', undefined])
    for (const body of ['{"name":"a","price":1}', '\ufeff [\n]'])
      t.match(
        (await app.inject({ method: 'POST', url: '/a/add', body, headers: type && { 'content-type': type } })).json(),
        {
          statusCode: 415,
          message: 'For JSON, set Content-Type: application/json.',
        },
      )
  t.match(
    (await send(app, '/a/add', 'text/plain', 'hello')).json().message,
    'Set Content-Type to one of: application/json',
  )
})

t.test('Windows-1252 has its own characters, and none for five bytes', async (t) => {
  const name = (bytes) =>
    send(
      app,
      '/a/add',
      'application/json; charset=windows-1252',
      Buffer.from(`{"name":"${bytes}","price":1}`, 'latin1'),
    )
  t.equal((await name('\x80\x85\x93\x9f\xe9\xff')).json().name, '€…“Ÿéÿ')
  for (const byte of '\x81\x8d\x8f\x90\x9d') t.equal((await name(byte)).statusCode, 400)
})
