import { parse } from 'csv-parse/sync'
import t from 'tap'
import { chance } from '../schema/random-types.ts'
import { send, serve } from '../serve.ts'

const app = await serve(t, 'export class AService { add(rows: { one: string; two: string }[]) { return rows } }', {
  formats: ['csv'],
})

t.test('cells are split as csv-parse splits them', async (t) => {
  const { pick } = chance(4180, 100_000)
  const piece = () => pick(['', 'x', 'x', 'y z', '"', '""', '""', ',', ';', '\n', '\r\n', ' '])
  const cell = () =>
    pick([
      () => `"x${piece()}${piece()}"`,
      () => `x${pick(['', '', piece()])}`,
      () => `"x"${pick(['', 'y', piece()])}`,
    ])()
  const options = { relax_quotes: true, relax_column_count: true, record_delimiter: ['\r\n', '\n', '\r'] }
  const differences = []
  let read = 0
  for (let count = 0; count < 1000; count++) {
    const delimiter = pick([',', ';'])
    const line = () => cell() + delimiter + cell() + pick(['\n', '\r\n', '\r', '\n\n'])
    const text = `one${delimiter}two\n${line()}${line()}`
    let records
    try {
      records = parse(text, { ...options, delimiter })
        .slice(1)
        .filter((cells) => cells.join('').trim() !== '')
    } catch {
      records = undefined
    }
    const answer = await send(app, '/a/add', 'text/csv', text)
    const isEven = records?.every((cells) => cells.length === 2)
    if (isEven) read++
    const agrees = isEven
      ? answer.body === JSON.stringify(records.map(([one, two]) => ({ one, two })))
      : records || answer.statusCode === 400
    if (!agrees) differences.push([text, answer.body])
  }
  t.same(differences, [])
  t.ok(read > 400, `${read} were tables`)
})
