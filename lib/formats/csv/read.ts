// Finds the header of a CSV file, and reads the rows under it.
import { MalformedInput, messageOf } from '../../errors.ts'
import type { Path } from '../../schema/model/paths.ts'
import { childOf, leaf, looseName, type TextNode } from '../../schema/read/text/tree.ts'
import { type Column, restore } from './columns.ts'
import { normalise, showsDecimalComma } from './notation.ts'
import { type Cell, firstRecords, MOST_CELLS, readRecords } from './records.ts'

interface Header {
  delimiter: string
  row: number
  cells: Cell[]
}

interface Table {
  rows: TextNode[]
  /** Where a field of a row stands in the file. */
  placeOf(row: number, path: Path): string | undefined
}

const DELIMITERS = [',', ';', '\t', '|']
/** How far down the header may stand, in rows and in characters. */
const TITLE_ROWS = 20
const TITLE_LENGTH = 64 * 1024

function columnFinder(columns: Column[]): (cell: Cell) => Column | undefined {
  const loose = (name: string): string => looseName(name).replaceAll('.', '')
  const exactly = new Map(columns.map((column) => [column.heading, column]))
  const loosely = new Map(columns.toReversed().map((column) => [loose(column.heading), column]))
  return ({ text }) => exactly.get(restore(text)) ?? loosely.get(loose(restore(text)))
}

/** Gives how many of the columns a row names. */
function nameCounter(columns: Column[]): (cells: Cell[]) => number {
  const columnFor = columnFinder(columns)
  return (cells) => new Set(cells.slice(0, MOST_CELLS).flatMap((cell) => columnFor(cell) ?? [])).size
}

/** The header is the row, under any delimiter, that names the most columns. */
function findHeader(text: string, columns: Column[]): Header {
  const start = text.slice(0, TITLE_LENGTH)
  const named = nameCounter(columns)
  const lowered = looseName(start).replaceAll('.', '')
  const mayHaveHeader = columns.some(({ heading }) =>
    lowered.includes(looseName(heading).replaceAll('.', '').replaceAll('"', '""')),
  )
  let best: Header | undefined
  let most = 0
  for (const delimiter of mayHaveHeader ? DELIMITERS : []) {
    for (const [row, cells] of most < columns.length ? firstRecords(start, delimiter, TITLE_ROWS).entries() : []) {
      const known = named(cells)
      if (known > most) best = { delimiter, row, cells }
      most = Math.max(most, known)
    }
  }
  if (best) return best
  const wanted = columns.map(({ heading }) => heading).join(', ')
  throw new MalformedInput(`The CSV has no header row. Its first row must name some of: ${wanted}.`)
}

const filledIn = (cells: Cell[] = []): number =>
  cells.reduce((count, { text }) => count + Number(text.trim() !== ''), 0)

/** Another row that may be the header: one above it that has a table of its own, or its like after a blank row. */
function rivalOf(records: Cell[][], { row, cells: header }: Header, columns: Column[]): Cell[] | undefined {
  const named = nameCounter(columns)
  const most = named(header)
  return records.find((cells, index) => {
    if (index > row) return filledIn(records[index - 1]) === 0 && filledIn(cells) >= most && named(cells) >= most
    const hasData = index + 1 < row && filledIn(records[index + 1]) >= filledIn(cells)
    return hasData && named(cells) >= (filledIn(cells) >= filledIn(header) ? 1 : 2)
  })
}

function recordsOf(text: string, { delimiter, cells: [, ...later] }: Header): Cell[][] {
  // Where the header has a space after each separator, such spaces belong to the separator.
  const skipsSpaces = later.length > 0 && later.every((cell) => cell.text.startsWith(' '))
  try {
    return readRecords(text, delimiter, skipsSpaces)
  } catch (error) {
    throw new MalformedInput(`The CSV is malformed. ${messageOf(error)}`)
  }
}

function normaliseColumns(data: Cell[][], { cells: header, delimiter }: Header, order: (Column | undefined)[]): void {
  const typed = order.flatMap((column, index) =>
    column?.kind
      ? { kind: column.kind, heading: header[index]?.text.trim(), cells: data.map((cells) => cells[index] as Cell) }
      : [],
  )
  // A column that the method does not take is a witness too.
  const hasCommas = order.some(
    (column, index) =>
      header[index]?.text !== '' &&
      (column ? column.kind === 'number' : delimiter !== ',') &&
      showsDecimalComma(data.flatMap((cells) => cells[index] ?? [])),
  )
  for (const { kind, heading, cells } of typed) normalise(cells, kind, `"${heading}"`, hasCommas)
}

export function readTable(text: string, columns: Column[]): Table {
  const found = findHeader(text, columns)
  const all = recordsOf(text, found)
  const rival = rivalOf(all, found, columns)
  if (rival) {
    const lines = [rival, found.cells].map(([cell]) => cell?.line ?? 0).sort((a, b) => a - b)
    throw new MalformedInput(
      `Lines ${lines.join(' and ')} of the CSV both look like its header. Send one table, with one header.`,
    )
  }
  const records = all.slice(found.row)
  const header = records[0] ?? []
  const order = header.slice(0, MOST_CELLS).map(columnFinder(columns))
  const twice = order.find((column, index) => column && order.indexOf(column) !== index)
  if (twice) throw new MalformedInput(`The CSV header on line ${header[0]?.line} names ${twice.heading} twice.`)
  // "" is empty text and a bare empty cell is no value, except from a program that quotes everything.
  const quotesAll = header.every(({ quoted }) => quoted)
  const isEmpty = ({ text, quoted }: Cell): boolean => text === '' && (!quoted || quotesAll)
  const isBlank = (cell: Cell): boolean => isEmpty(cell) || (!cell.quoted && cell.text.trim() === '')
  const width = header.findLastIndex((cell) => !isBlank(cell)) + 1
  const data = records.slice(1).filter((cells) => !cells.every(isBlank))
  const uneven = data.find(
    (cells) => cells.length < width || cells.some((cell, index) => index >= width && !isBlank(cell)),
  )
  if (uneven) {
    throw new MalformedInput(
      `Line ${uneven[0]?.line} of the CSV has ${uneven.length} ${uneven.length === 1 ? 'cell' : 'cells'}, and the header has ${width}.`,
    )
  }
  normaliseColumns(data, { ...found, cells: header }, order)

  const treeOf = (cells: Cell[]): TextNode => {
    const root = leaf()
    for (let index = 0; index < width; index++) {
      const [cell, column] = [cells[index] as Cell, order[index]]
      if ((isEmpty(cell) && column?.isLoose !== false) || (!column && columns[0]?.path.length === 0)) continue
      const node = (column?.path ?? [header[index]?.text ?? '']).reduce((parent, key) => childOf(parent, key), root)
      node.values = [restore(cell.text)]
      node.isJson = column?.isJson
    }
    return root
  }
  const placeOf = (row: number, path: Path): string | undefined => {
    const isAt = (column: Column | undefined): boolean =>
      column?.path.every((key, depth) => key === path[depth]) ?? false
    const known = order.findIndex(isAt)
    const index = known === -1 && path.length === 1 ? header.findIndex(({ text }) => text === path[0]) : known
    const cell = data[row]?.[Math.max(index, 0)]
    return cell && `line ${cell.line}${index === -1 ? '' : `, column "${header[index]?.text.trim()}"`}`
  }
  return { rows: data.map(treeOf), placeOf }
}
