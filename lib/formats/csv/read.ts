import { parse } from 'csv-parse/sync'
import { MalformedInput, messageOf } from '../../errors.ts'
import { descend, leaf, looseName, type TextNode } from '../../schema/read/text-tree.ts'
import { type Column, restore } from './columns.ts'

interface Cell {
  text: string
  quoted: boolean
  line: number
}

const DELIMITERS = [',', ';', '\t', '|']
/** How far down the header may stand. */
const TITLE_ROWS = 20

function readRecords(text: string, delimiter: string, options: { to?: number; ltrim?: boolean } = {}): Cell[][] {
  return parse(text, {
    delimiter,
    ...options,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    cast: (value, { quoting, lines }): Cell => ({ text: value, quoted: quoting, line: lines }),
  }) as unknown as Cell[][]
}

function columnFor({ text }: Cell, columns: Column[]): Column | undefined {
  const heading = restore(text)
  const loose = (name: string): string => looseName(name).replaceAll('.', '')
  return (
    columns.find((column) => column.heading === heading) ??
    columns.find((column) => loose(column.heading) === loose(heading))
  )
}

/** The header is the row, under any delimiter, that names the most columns. */
function findHeader(text: string, columns: Column[]): { delimiter: string; row: number } {
  let best = { delimiter: ',', row: -1, known: 0 }
  for (const delimiter of DELIMITERS) {
    for (let row = 0; row < TITLE_ROWS && best.known < columns.length; row++) {
      let cells: Cell[] | undefined
      try {
        cells = readRecords(text.slice(0, 64 * 1024), delimiter, { to: row + 1 })[row]
      } catch {
        // Reported when the whole text is read.
      }
      if (!cells) break
      const known = new Set(cells.slice(0, 1000).flatMap((cell) => columnFor(cell, columns) ?? [])).size
      if (known > best.known) best = { delimiter, row, known }
    }
  }
  if (best.known > 0) return best
  const wanted = columns.map(({ heading }) => heading).join(', ')
  throw new MalformedInput(`The CSV has no header row. Its first row must name some of: ${wanted}.`)
}

function cellNode({ text }: Cell, column: Column | undefined): TextNode {
  return { values: [restore(text)], isJson: column?.isJson }
}

/** A tree for each row of data. */
export function readRows(text: string, columns: Column[]): TextNode[] {
  const { delimiter, row } = findHeader(text, columns)
  let records: Cell[][]
  try {
    // Where the header has a space after each separator, such spaces belong to the separator.
    const [, ...later] = readRecords(text, delimiter, { to: row + 1 })[row] ?? []
    records = readRecords(text, delimiter, {
      ltrim: later.length > 0 && later.every((cell) => cell.text.startsWith(' ')),
    })
  } catch (error) {
    throw new MalformedInput(`The CSV is malformed. ${messageOf(error)}`)
  }
  const header = records[row] ?? []
  const order = header.slice(0, 1000).map((cell) => columnFor(cell, columns))
  const twice = order.find((column, index) => column && order.indexOf(column) !== index)
  if (twice) throw new MalformedInput(`The CSV header on line ${header[0]?.line} names ${twice.heading} twice.`)
  // "" is empty text and a bare empty cell is no value, except from a program that quotes everything.
  const quotesAll = header.every(({ quoted }) => quoted)
  const isEmpty = ({ text, quoted }: Cell): boolean => text === '' && (!quoted || quotesAll)
  const isBlank = (cell: Cell): boolean => isEmpty(cell) || (!cell.quoted && cell.text.trim() === '')
  const width = header.findLastIndex((cell) => !isBlank(cell)) + 1
  const isData = (cells: Cell[]): boolean => !cells.every(isBlank)
  return records
    .slice(row + 1)
    .filter(isData)
    .map((cells) => {
      if (cells.length < width || !cells.slice(width).every(isBlank)) {
        throw new MalformedInput(
          `Line ${cells[0]?.line} of the CSV has ${cells.length} ${cells.length === 1 ? 'cell' : 'cells'}, and the header has ${width}.`,
        )
      }
      const root = leaf()
      cells.slice(0, width).forEach((cell, index) => {
        const column = order[index]
        if (isEmpty(cell) && column?.isLoose !== false) return
        const path = column?.path ?? [header[index]?.text ?? '']
        if (!column && columns[0]?.path.length === 0) return
        Object.assign(
          descend(
            root,
            path.map((key) => [key, 'children']),
          ),
          cellNode(cell, column),
        )
      })
      return root
    })
}
