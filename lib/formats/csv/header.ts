// Finds the header of a CSV file.
import { MalformedInput } from '../../errors.ts'
import { looseName } from '../../schema/read/text/tree.ts'
import { type Column, type Layout, restore } from './columns.ts'
import { type Cell, firstRecords, MOST_CELLS } from './records.ts'

interface Header {
  delimiter: string
  row: number
  cells: Cell[]
}

export const filledIn = (cells: Cell[] = []): number =>
  cells.reduce((count, { text }) => count + Number(text.trim() !== ''), 0)

const DELIMITERS = [',', ';', '\t', '|']
/** How far down the header may stand, in rows and in characters. */
const TITLE_ROWS = 20
const TITLE_LENGTH = 64 * 1024

const loose = (name: string): string => looseName(name).replaceAll('.', '')

export function columnFinder(columns: Column[]): (cell: Cell) => Column | undefined {
  const exactly = new Map(columns.map((column) => [column.heading, column]))
  const loosely = new Map(columns.toReversed().map((column) => [loose(column.heading), column]))
  return ({ text }) => exactly.get(restore(text)) ?? loosely.get(loose(restore(text)))
}

/** Gives how many of the columns a row names. */
export function nameCounter(columns: Column[]): (cells: Cell[]) => number {
  const columnFor = columnFinder(columns)
  return (cells) => new Set(cells.slice(0, MOST_CELLS).flatMap((cell) => columnFor(cell) ?? [])).size
}

/** With no name to go by, only what can't be the header is skipped: Excel's `sep=;`, and a title above a blank row. */
function titleRowsIn(records: Cell[][]): number {
  const wide = records.findIndex((cells) => filledIn(cells) > 1)
  const above = records[wide - 1]
  const isSetOff = above !== undefined && (filledIn(above) === 0 || (wide === 1 && above[0]?.text === 'sep='))
  return isSetOff ? wide : records.findIndex((cells) => filledIn(cells) > 0)
}

/** The separator is one that splits the first rows alike. The comma comes last, since it is the likeliest part of a cell. */
function firstRow(start: string): Header | undefined {
  const headers = [...DELIMITERS.slice(1), ','].flatMap((delimiter) => {
    const records = firstRecords(start, delimiter, TITLE_ROWS)
    const row = titleRowsIn(records)
    const cells = records[row]
    // The last may be cut off.
    const rows = records.slice(row, start.length < TITLE_LENGTH ? undefined : -1).filter((each) => filledIn(each) > 0)
    return cells ? { delimiter, row, cells, isEven: rows.every(({ length }) => length === cells.length) } : []
  })
  const splitting = headers.filter(({ cells }) => cells.length > 1)
  return splitting.find(({ isEven }) => isEven) ?? splitting[0] ?? headers.at(-1)
}

/** The header is the row, under any delimiter, that names the most columns. */
export function findHeader(text: string, { columns, other }: Layout): Header {
  const start = text.slice(0, TITLE_LENGTH)
  const named = nameCounter(columns)
  const lowered = loose(start)
  const mayHaveHeader = columns.some(({ heading }) => lowered.includes(loose(heading).replaceAll('"', '""')))
  let best: Header | undefined
  let most = 0
  for (const delimiter of mayHaveHeader ? DELIMITERS : []) {
    for (const [row, cells] of most < columns.length ? firstRecords(start, delimiter, TITLE_ROWS).entries() : []) {
      const known = named(cells)
      if (known > most) best = { delimiter, row, cells }
      most = Math.max(most, known)
    }
  }
  if (other && !best) best = firstRow(start)
  if (best) return best
  const wanted = columns.map(({ heading }) => heading).join(', ')
  throw new MalformedInput(
    `The CSV has no header row. Its first row must name ${wanted ? `some of: ${wanted}` : 'its columns'}.`,
  )
}
