import t from 'tap'
import { post, send, sendJson, serve } from '../serve.ts'

const SOURCE = `import type { UploadedFile } from 'fastify-services'
  interface Row { name: string; amount: number }
  export class AService {
    typed(rows: Row[]) { return rows }
    open(rows: Record<string, string>[]) { return rows }
    mixed(rows: { id: number; [month: string]: number }[]) { return rows }
    nested(rows: { id: number; attrs: Record<string, string> }[]) { return rows }
    loose(rows: Record<string, unknown>[]) { return rows }
    async *stream(rows: Record<string, string>[]) { yield* rows }
    save(n: number, isOn?: boolean) { return n }
    /** @accept text/csv */
    upload(file: UploadedFile) { return file.size }
  }`
const app = await serve(t, SOURCE, { formats: ['csv'] })
const read = async (name, text, type = 'text/csv', to = app) => {
  const answer = (await send(to, `/a/${name}`, type, text)).json()
  return answer.message ?? answer
}
const written = async (name, rows, to = app) => (await post(to, `/a/${name}`, rows, { accept: 'text/csv' })).body

t.test("a record takes the file's own columns, and gives the data's", async (t) => {
  const rows = [
    { 'First name': 'Ada', 'a.b': '007', '=x': '=1' },
    { 'First name': 'Bo, Jr', city: '' },
  ]
  const text = `First name,a.b,'=x,city\r\nAda,007,'=1,\r\n"Bo, Jr",,,""\r\n`
  t.equal(await written('open', rows), text)
  t.strictSame(await read('open', text), rows)
  t.strictSame(await read('open', 'a;b, c\n1,5;2\n'), [{ a: '1,5', 'b, c': '2' }])
  t.strictSame(await read('mixed', 'Sales\n\nID;Jan;Feb\n1;1,5;(2)\n'), [{ id: 1, Jan: 1.5, Feb: -2 }])
  t.equal(await written('mixed', [{ Jan: 2, id: 1 }]), 'id,Jan\r\n1,2\r\n')
  t.equal(await written('loose', [{ a: 'x', b: [1] }]), 'a,b\r\nx,[1]\r\n')
  t.strictSame(await read('open', 'value\r\n"{""a"":""1""}"\r\n'), [{ a: '1' }], 'one column of JSON is still read')
  for (const above of ['', 'sep=;\n', 'Report;\n;\n'])
    t.strictSame(await read('open', `${above}a;b, c, d\nx;9,50,1`), [{ a: 'x', 'b, c, d': '9,50,1' }], above)
  t.strictSame(await read('nested', 'id,attrs.colour\n1,red\n2,'), [
    { id: 1, attrs: { colour: 'red' } },
    { id: 2, attrs: {} },
  ])
  t.match(await read('open', 'a,a\n1,2'), 'names a twice')
  t.match(await read('open', 'a,,b\n1,2,3'), 'Column 2 of the CSV has a value on line 2, and no heading')
  t.match(await read('mixed', 'id,Jan\n1,x'), '(line 2, column "Jan")')
  t.equal(await written('stream', [{ a: '1', b: '2' }, { b: '3' }]), 'a,b\r\n1,2\r\n,3\r\n')
  t.notMatch(
    await written('stream', [{ a: '1' }, { b: '3' }]).catch(String),
    /^a\r\n1\r\n\r\n/,
    'a name is not dropped',
  )
})

t.test('numbers are read as spreadsheets write them', async (t) => {
  const amounts = async (...cells) => {
    const rows = await read('typed', `name;amount\n${cells.map((cell) => `a;${cell}`).join('\n')}`)
    return Array.isArray(rows) ? rows.map(({ amount }) => amount) : rows
  }
  t.same(await amounts('(5)', '\u22127.5', '(1,234.50)', '1e\u22122'), [-5, -7.5, -1234.5, 0.01])
  t.same(await amounts('(1.234,5)', '\u22127,5'), [-1234.5, -7.5])
  for (const cell of ['(-5)', '(5', '()']) t.match(await amounts(cell), 'must be a number')
})

t.test('a fault of the whole file is said once', async (t) => {
  t.equal(
    await read('typed', `name\n${'a\n'.repeat(99)}`),
    '[0].amount is required. (the header on line 1 has no column "amount")',
  )
  const strict = await serve(t, SOURCE, { formats: ['csv'], unknownFields: 'reject' })
  t.equal(
    await read('typed', 'name,amount,x\na,1,2\nb,1,2', 'text/csv', strict),
    '[0].x is not a known field. (line 1, column "x")',
  )
  const latin = Buffer.from('name,amount\nZo\xeb,1', 'latin1')
  t.match(await read('typed', latin), /Windows-1252.*CSV UTF-8.*charset=windows-1252/)
  t.same(await read('typed', latin, 'text/csv; charset=windows-1252'), [{ name: 'Zoë', amount: 1 }])
})

t.test("a browser's label for a CSV file is taken, in a body and in an upload", async (t) => {
  t.same(await read('typed', 'name,amount\na,1', 'application/vnd.ms-excel'), [{ name: 'a', amount: 1 }])
  const upload = async (name) => {
    const body = new FormData()
    body.set('file', new File(['a'], name, { type: 'application/vnd.ms-excel' }))
    return (await app.services.fetch('/a/upload', { method: 'POST', body })).status
  }
  t.same([await upload('A.CSV'), await upload('a.xls')], [200, 415])
})

t.test('an option sends a byte-order mark, which is read again', async (t) => {
  const marked = await serve(t, SOURCE, { formats: ['csv'], csv: { bom: true } })
  for (const name of ['open', 'stream']) t.equal(await written(name, [{ a: 'é' }], marked), '\ufeffa\r\né\r\n')
  t.same(await read('open', '\ufeffa\r\né\r\n'), [{ a: 'é' }])
})

t.test('JSON with a number in quotes is told so', async (t) => {
  const told = async (text) => (await sendJson(app, '/a/save', text)).json().message
  t.equal(
    await told('{"n":"5","isOn":"true"}'),
    'n must be a number, and must not be in quotes. isOn must be true or false, and must not be in quotes.',
  )
  t.match(await told('{"n":"five"}'), 'written like 1234.5')
})
