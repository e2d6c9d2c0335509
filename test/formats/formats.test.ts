import { Type } from '@sinclair/typebox'
import iconv from 'iconv-lite'
import t from 'tap'
import { faults, post, refusal, send, serve } from '../serve.ts'

const SOURCE = `import type { Page } from 'fastify-services'
  interface Row { code: string; unitPrice: number; at?: Date; owner?: { name: string }; tags?: string[]; note?: string | null }
  const row: Row = { code: '007', unitPrice: -1.5, owner: { name: '</script><b>' }, tags: ['a', 'b'], note: null }
  export class RowsController {
    constructor(private calls: unknown[]) {}
    index(): Page<Row> { return { total: 9, rows: [row, { code: '=1+1', unitPrice: 2 }] } }
    show(id: string): Row { return { ...row, code: id } }
    create(row: Row) { this.calls.push(row); return row }
    load(rows: Row[]): void { this.calls.push(rows) }
    record(values: Record<string, string>) { return values }
    listAll() { return [1, 2] }
    /** @jsvar rows */
    getScript() { return row }
  }`
const calls = []
const app = await serve(t, SOURCE, { deps: calls, formats: ['xml', 'csv', 'protobuf'], extensions: true })
const get = (url, accept) => app.inject({ url, headers: accept ? { accept } : {} })
const typeOf = async (url, accept) => {
  const { statusCode, headers } = await get(url, accept)
  return statusCode === 200 ? headers['content-type'].split(';')[0] : statusCode
}
t.beforeEach(() => void calls.splice(0))

t.test('Accept decides, with q-values and wildcards', async (t) => {
  for (const [accept, expected] of [
    [undefined, 'application/json'],
    ['*/*', 'application/json'],
    ['application/*', 'application/json'],
    ['text/xml', 'application/xml'],
    ['application/json;q=0.5, text/csv', 'text/csv'],
    ['application/json;q=0, */*', 'application/xml'],
    ['Application/XML; charset=utf-8', 'application/xml'],
    ['text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8', 'application/json'],
    ['image/png', 406],
  ])
    t.equal(await typeOf('/rows/1', accept), expected, accept)
  t.equal((await get('/rows/1')).headers.vary, 'Accept')
  t.same(
    [(await post(app, '/rows', { code: 'a', unitPrice: 1 }, { accept: 'image/png' })).statusCode, calls],
    [406, []],
    'a 406 writes nothing',
  )
  t.equal((await send(app, '/rows', 'application/toml', 'a')).statusCode, 415)
})

t.test('an extension decides first, if it is registered, and is stripped once', async (t) => {
  t.same(
    [
      await typeOf('/rows.csv', 'application/xml'),
      await typeOf('/rows/1.xml'),
      await typeOf('/rows.json'),
      await typeOf('/rows/list-all.xml'),
    ],
    ['text/csv', 'application/xml', 'application/json', 'application/xml'],
  )
  for (const [sent, id] of [
    ['a.pdf', 'a.pdf'],
    ['a.xml.json', 'a.xml'],
    ['a%2Exml', 'a.xml'],
    ['a?b=.xml', 'a'],
  ])
    t.equal((await get(`/rows/${sent}`)).json().code, id)
  t.equal((await get('/rows/.json')).statusCode, 404)
})

t.test('errors follow the format where it can express them', async (t) => {
  t.match((await post(app, '/rows.xml', {})).body, '<statusCode>400</statusCode>')
  t.match(
    (await post(app, '/rows', {}, { accept: 'text/xml' })).body,
    '<errors><field>code</field><rule>required</rule>',
  )
  t.same(faults(await post(app, '/rows.csv', {})), ['code:required', 'unitPrice:required'])
})

t.test('XML out: lists repeat, null is left out, and text is escaped', async (t) => {
  const declaration = '<?xml version="1.0" encoding="UTF-8"?>'
  t.equal(
    (await get('/rows/007.xml')).body,
    `${declaration}<response><code>007</code><unitPrice>-1.5</unitPrice><owner><name>&lt;/script&gt;&lt;b&gt;</name></owner><tags>a</tags><tags>b</tags></response>`,
  )
  t.equal((await get('/rows/list-all.xml')).body, `${declaration}<response><item>1</item><item>2</item></response>`)
  const awkward = { '1 <a>': '\u0000\r\n', '': 'x' }
  t.same(
    (await send(app, '/rows/record', 'text/xml', (await post(app, '/rows/record.xml', awkward)).body)).json(),
    awkward,
  )
})

t.test('CSV out: dotted names, the total, and no formulas', async (t) => {
  const { body, headers } = await get('/rows.csv')
  t.equal(body, `code,unitPrice,at,owner.name,tags,note\r\n007,-1.5,,</script><b>,"[""a"",""b""]",\r\n'=1+1,2,,,,\r\n`)
  t.equal(headers['x-total-count'], '9')
})

t.test('@jsvar is a script that is safe in a page', async (t) => {
  const { body, headers } = await get('/rows/get-script')
  t.same([headers['content-type'], /[<>]/.test(body)], ['text/javascript; charset=utf-8', false])
  t.equal(new Function(`${body} return rows.owner.name`)(), '</script><b>')
  t.match(await refusal(t, SOURCE, { auth: { user() {} } }), {
    code: 'FST_SVC_INVALID_TAG',
    message: /needs a @public method/,
  })
})

const CLEAN = [
  { code: '007', unitPrice: 1.5, at: new Date('2026-03-04'), owner: { name: 'café €5' }, tags: ['a'] },
  { code: 'b', unitPrice: 2 },
]
const CSV = 'code,unitPrice,at,owner.name,tags\n007,1.5,2026-03-04,café €5,a\nb,2,,,\n'
const XML =
  '<rows><row><code>007</code><unitPrice>1.5</unitPrice><at>2026-03-04</at><owner><name>café €5</name></owner><tags>a</tags></row><row><code>b</code><unitPrice>2</unitPrice><at/></row></rows>'
const encodings = (text) => ({
  'a byte-order mark': [`\ufeff${text}`],
  'UTF-16': [iconv.encode(text, 'utf-16le', { addBOM: true })],
  'windows-1252': [iconv.encode(text, 'windows-1252'), '; charset=windows-1252'],
})
const VARIANTS = {
  'text/csv': {
    clean: [CSV],
    ...encodings(CSV),
    'a space after each comma': [CSV.replaceAll(',', ', ')],
    semicolons: [CSV.replaceAll(',', ';')],
    tabs: [CSV.replaceAll(',', '\t')],
    "Excel's sep line": [`sep=;\r\n${CSV.replaceAll(',', ';')}`],
    CRLF: [CSV.replaceAll('\n', '\r\n')],
    'blank rows': [`\n${CSV.replace('\nb', '\n\n,,,,\nb')}\n\n`],
    'a title': [`Price list, "March" 2026\n\n${CSV}`],
    'other headings': [CSV.replace(/.*/, 'CODE, Unit Price ,At,Owner Name,Tags')],
    'all quoted': [CSV.replace(/^.+$/gm, (line) => `"${line.replaceAll(',', '","')}"`)],
    'an extra column': [CSV.replace(/^(?=.)/gm, 'x,')],
  },
  'application/xml': {
    clean: [XML],
    ...encodings(XML),
    'a declared encoding': [iconv.encode(`<?xml version="1.0" encoding="windows-1252"?>${XML}`, 'windows-1252')],
    indented: [XML.replaceAll('><', '>\r\n  <')],
    'another case': [XML.replace(/<\/?\w+/g, (tag) => tag.toUpperCase())],
    attributes: [XML.replace('<row><code>b</code>', '<row code="b">')],
    'a namespace': [XML.replace(/<(\/?)/g, '<$1p:').replace('>', ' xmlns:p="urn:a">')],
    'a wrapped list, CDATA and a comment': [XML.replace('<tags>a', '<!-- c --><tags><tag><![CDATA[a]]></tag>')],
  },
}

for (const [type, variants] of Object.entries(VARIANTS)) {
  t.test(`${type} as people save it`, async (t) => {
    for (const [name, [body, parameters = '']] of Object.entries(variants)) {
      const response = await send(app, '/rows/load', type + parameters, body)
      t.strictSame(calls.pop() ?? response.body, CLEAN, name)
    }
  })
}

t.test('one child is a list of one', async (t) => {
  await send(app, '/rows/load', 'text/xml', '<a><item><code>b</code><unitPrice>2</unitPrice></item></a>')
  t.same(calls, [[CLEAN[1]]])
})

t.test('a malformed body gets a 400 that says where', async (t) => {
  for (const [type, body, message] of [
    ['text/xml', '<a>\n<b></a>', /line 2/],
    ['text/xml', '<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', /DOCTYPE/],
    ['text/xml', '<a>&e;</a>', /line 1.*entity/],
    ['text/xml', '<a>'.repeat(10_000), /limits.depth/],
    ['text/xml', iconv.encode(XML, 'windows-1252'), /encoding UTF-8/],
    ['text/csv', iconv.encode(CSV, 'windows-1252'), /encoding UTF-8/],
    ['text/csv', `${CSV}"open,1,,,`, /line 4/],
    ['text/csv', `${CSV}c,1,5,,,x`, /Line 4 .* 6 cells/],
    ['text/csv', 'a,b\n1,2', /no header row.*code, unitPrice/],
    ['text/csv', 'code,Code\n1,2', /code twice/],
    ['text/csv', 'code;unitPrice\na;1\nb;1,5x', /\[1\].unitPrice must be a number, written like.*line 3/],
    ['text/csv', CSV.replace('2026-03-04', '03/04/2026'), /\[0\].at must be a real date/],
    ['application/x-protobuf', Buffer.from([0x0a, 0x05, 0x01]), /field items/],
    ['application/x-protobuf', Buffer.from([0x08, 0x01]), /field items: it has another type/],
  ])
    t.match((await send(app, '/rows/load', type, body)).json(), { statusCode: 400, message }, String(message))
  t.same(calls, [])
})

t.test('XML names change no prototype', async (t) => {
  t.equal(
    (
      await send(
        app,
        '/rows',
        'text/xml',
        '<a><__proto__><x>1</x></__proto__><constructor><prototype><x>1</x></prototype></constructor><code>a</code><unitPrice>1</unitPrice></a>',
      )
    ).statusCode,
    201,
  )
  t.same(faults(await send(app, '/rows/record', 'text/xml', '<a><__proto__>1</__proto__></a>')), ['__proto__:unknown'])
  t.strictSame([calls, {}.x], [[{ code: 'a', unitPrice: 1 }], undefined])
})

t.test('a custom format replaces a built-in one, or JSON', async (t) => {
  const own = (extension, mediaType) => ({
    extension,
    mediaType,
    serialize: (data) => `${extension} ${JSON.stringify(data)}`,
  })
  const app = await serve(t, SOURCE, {
    formats: ['xml', own('xml', 'application/xml'), own('json', 'application/json')],
  })
  t.equal((await app.inject({ url: '/rows/list-all', headers: { accept: 'application/xml' } })).body, 'xml [1,2]')
  t.equal((await app.inject('/rows/list-all')).body, 'json [1,2]')
})

t.test('a clash of protobuf numbers stops start-up and asks for @field', async (t) => {
  const source =
    'export class AService { get(): {\n/** @field 1 */\na: number\n/** @field 1 */\nb: number } { return { a: 1, b: 2 } } }'
  t.match(
    (await refusal(t, source, { formats: ['protobuf'] })).message,
    /a and b both have the protobuf number 1.*@field/,
  )
})

t.test('@only, @omit, @show and codecs', async (t) => {
  const codecs = {
    boolAsInt: { schema: Type.Integer({ minimum: 0, maximum: 1 }), encode: Number, decode: Boolean },
    Cents: { schema: Type.String(), encode: ({ n }) => `${n}c`, decode: (text) => ({ n: Number.parseInt(text, 10) }) },
  }
  const source = (extra = '') => `import type { Page } from 'fastify-services'
    class Cents { n = 0 }
    interface User { id: number; email: string; content: { text: string
      /** @hidden */
      key: string }
      /** @writeOnly */
      password: string }
    const user: User = { id: 1, email: 'e', content: { text: 't', key: 'k' }, password: 'p' }
    export class AService {
      /** @only id content.text */
      getOnly() { return [user] }
      /** @omit rows.email rows.content */
      getOmit(): Page<User> { return { total: 1, rows: [user] } }
      /** @show content.key */
      getShow() { return user }
      getAll() { return user }
      /** @codec enable boolAsInt */
      toggle(body: { enable: boolean; price: Cents }) { return { enable: body.enable === false, price: body.price, n: body.price.n } }
      ${extra}
    }`
  const app = await serve(t, source(), { codecs })
  t.same((await app.inject('/a/get-only')).json(), [{ id: 1, content: { text: 't' } }])
  t.same((await app.inject('/a/get-omit')).json(), { total: 1, rows: [{ id: 1 }] })
  t.same((await app.inject('/a/get-show')).json().content, { text: 't', key: 'k' })
  t.same((await app.inject('/a/get-all')).json(), { id: 1, email: 'e', content: { text: 't' } })
  t.same((await post(app, '/a/toggle', { enable: 0, price: '5c' })).json(), { enable: 1, price: '5c', n: 5 })
  t.same((await send(app, '/a/toggle', 'application/x-www-form-urlencoded', 'enable=1&price=5c')).json().enable, 0)
  t.same(faults(await post(app, '/a/toggle', { enable: 2, price: 5 })), ['enable:maximum', 'price:type'])
  const tags = ['@omit emial', '@only nope', '@show password', '@codec id nope', '@codec nope boolAsInt']
  const { problems } = await refusal(
    t,
    source(tags.map((tag, index) => `/** ${tag} */\ngetBad${index}() { return user }`).join('\n')),
    { codecs },
  )
  t.match(
    problems.map(({ message }) => message),
    [/Did you mean email/, /@only names nope/, /not a @hidden field/, /No codec is named nope/, /@codec names nope/],
  )
})
