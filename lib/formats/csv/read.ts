// Reads the rows of a CSV file, in two passes: one to see how it is written, and one for its values.
import { MalformedInput } from '../../errors.ts'
import type { Path } from '../../schema/model/paths.ts'
import type { Issue } from '../../schema/read/reading.ts'
import { childOf, leaf, type TextNode } from '../../schema/read/text/tree.ts'
import type { Sliced } from '../turns.ts'
import { type Column, type Layout, restore } from './columns.ts'
import { columnFinder, filledIn, findHeader, nameCounter } from './header.ts'
import { ColumnNotation, showsDecimalComma } from './notation.ts'
import { type Cell, MOST_CELLS, Splitter } from './records.ts'

const SLICE = 1000
const MOST_KEYS = 8

const lineOf = (cells: Cell[]): number => cells[0]?.line ?? 0

function twoHeadersError(rival: Cell[], header: Cell[]): Error {
  const lines = [rival, header].map(lineOf).sort((a, b) => a - b)
  return new MalformedInput(
    `Lines ${lines.join(' and ')} of the CSV both look like its header. Send one table, with one header.`,
  )
}

function columnsIn(header: Cell[], { columns, other }: Layout): (Column | undefined)[] {
  if (other && filledIn(header.slice(MOST_CELLS)) > 0)
    throw new MalformedInput(`The CSV has more than ${MOST_CELLS} columns.`)
  const named = columnFinder(columns)
  const unnamed = (heading: string): Column | undefined => {
    // `attributes.colour` is an entry of the record `attributes`.
    const whole = columns.find(
      (column) => column.isJson && column.path.length > 0 && heading.startsWith(`${column.heading}.`),
    )
    if (!whole) return heading === '' ? undefined : other?.(heading)
    const path = [...whole.path, ...heading.slice(whole.heading.length + 1).split('.')]
    return path.length > MOST_KEYS ? undefined : { path, heading, isJson: false, isLoose: true, kind: undefined }
  }
  const order = header.slice(0, MOST_CELLS).map((cell) => named(cell) ?? unnamed(restore(cell.text.trim())))
  const twice = order.find(
    (column, index) => column && order.findIndex((each) => each?.heading === column.heading) < index,
  )
  if (twice) throw new MalformedInput(`The CSV header on line ${lineOf(header)} names ${twice.heading} twice.`)
  return order
}

export class Table {
  readonly #layout: Layout
  readonly #delimiter: string
  readonly #splitterAt: (at: number, line?: number) => Splitter
  readonly #header: Cell[]
  readonly #order: (Column | undefined)[]
  readonly #notations: (ColumnNotation | undefined)[]
  readonly #quotesAll: boolean
  readonly #width: number
  /** Where each row of data starts, in characters and in lines. */
  readonly #starts: number[] = []
  readonly #lines: number[] = []
  #hasCommas = false

  constructor(text: string, layout: Layout) {
    const { delimiter, row, cells } = findHeader(text, layout)
    const later = cells.slice(1)
    this.#layout = layout
    this.#delimiter = delimiter
    // Where the header has a space after each separator, such spaces belong to the separator.
    const skipsSpaces = later.length > 0 && later.every((cell) => cell.text.startsWith(' '))
    this.#splitterAt = (at, line) => new Splitter(text, delimiter, skipsSpaces, at, line)
    const splitter = this.#splitterAt(0)
    const above = Array.from({ length: row }, () => splitter.record())
    const header = splitter.record()
    const named = nameCounter(layout.columns)
    const hasTable = (cells: Cell[], index: number): boolean =>
      index + 1 < row &&
      filledIn(above[index + 1]) >= filledIn(cells) &&
      named(cells) >= (filledIn(cells) >= filledIn(header) ? 1 : 2)
    const rival = above.find(hasTable)
    if (rival) throw twoHeadersError(rival, header)
    this.#header = header
    this.#order = columnsIn(header, layout)
    this.#notations = this.#order.map(
      (column, index) => column?.kind && new ColumnNotation(column.kind, this.#headingAt(index)),
    )
    this.#quotesAll = header.every(({ quoted }) => quoted)
    this.#width = header.findLastIndex((cell) => !this.#isBlank(cell)) + 1
    this.#survey(splitter, named)
  }

  get length(): number {
    return this.#starts.length
  }

  *rows(convert: (row: TextNode) => unknown): Sliced<unknown[]> {
    const rows: unknown[] = []
    for (let row = 0; row < this.length; row++) {
      if (row % SLICE === 0) yield
      rows.push(convert(this.#treeOf(this.#cellsOf(row))))
    }
    return rows
  }

  /** Where a field of a row stands in the file. */
  placeOf(row: number, path: Path): string | undefined {
    const index = this.#indexOf(path)
    const cell = row < this.#starts.length ? this.#cellsOf(row)[Math.max(index, 0)] : undefined
    return cell && `line ${cell.line}${index === -1 ? '' : `, column "${this.#headingAt(index)}"`}`
  }

  /** For a fault that lies in the header, or in a column as a whole. `path` is the field's within its row. */
  causeOf({ rule }: Issue, path: Path): string | undefined {
    const index = this.#indexOf(path)
    const isLacking = (column: Column): boolean =>
      leadsTo(column, path) && !this.#order.some((sent) => sent && leadsTo(column, sent.path))
    const lacking = index === -1 && this.#layout.columns.find(isLacking)
    if (lacking) return `the header on line ${lineOf(this.#header)} has no column "${lacking.heading}"`
    const isUnknown = rule === 'unknown' && path.length === 1 && index !== -1
    return isUnknown ? `line ${lineOf(this.#header)}, column "${this.#headingAt(index)}"` : undefined
  }

  #indexOf(path: Path): number {
    const known = this.#order.findIndex((column) => column && leadsTo(column, path))
    return known === -1 && path.length === 1 ? this.#header.findIndex(({ text }) => text === path[0]) : known
  }

  #headingAt(index: number): string {
    return this.#header[index]?.text.trim() ?? ''
  }

  #cellsOf(row: number): Cell[] {
    return this.#splitterAt(this.#starts[row] as number, this.#lines[row]).record()
  }

  /** "" is empty text and a bare empty cell is no value, except from a program that quotes everything. */
  #isEmpty({ text, quoted }: Cell): boolean {
    return text === '' && (!quoted || this.#quotesAll)
  }

  #isBlank(cell: Cell): boolean {
    return this.#isEmpty(cell) || (!cell.quoted && cell.text.trim() === '')
  }

  #survey(splitter: Splitter, named: (cells: Cell[]) => number): void {
    const most = named(this.#header)
    let followsBlank = false
    let fault: Error | undefined
    while (!splitter.isDone) {
      const { at } = splitter
      const cells = splitter.record()
      if (followsBlank && most > 0 && filledIn(cells) >= most && named(cells) >= most)
        throw twoHeadersError(cells, this.#header)
      followsBlank = filledIn(cells) === 0
      if (fault || (followsBlank && cells.every((cell) => this.#isBlank(cell)))) continue
      this.#starts.push(at)
      this.#lines.push(lineOf(cells))
      fault = this.#see(cells)
    }
    if (fault) throw fault
    for (const notation of this.#notations) notation?.check()
  }

  /** Gives what is wrong with the row as a whole. */
  #see(cells: Cell[]): Error | undefined {
    const width = this.#width
    if (cells.length < width || cells.some((cell, index) => index >= width && !this.#isBlank(cell))) {
      const count = `${cells.length} ${cells.length === 1 ? 'cell' : 'cells'}`
      return new MalformedInput(`Line ${lineOf(cells)} of the CSV has ${count}, and the header has ${width}.`)
    }
    for (let index = 0; index < Math.min(width, MOST_CELLS); index++) {
      const [cell, column] = [cells[index] as Cell, this.#order[index]]
      if (!column && this.#layout.other && !this.#isBlank(cell))
        return new MalformedInput(`Column ${index + 1} of the CSV has a value on line ${cell.line}, and no heading.`)
      this.#notations[index]?.see(cell)
      // A column that the method does not take is a witness too.
      const isWitness = column ? column.kind === 'number' : this.#delimiter !== ',' && this.#header[index]?.text !== ''
      this.#hasCommas ||= isWitness && showsDecimalComma(cell)
    }
    return undefined
  }

  #treeOf(cells: Cell[]): TextNode {
    const root = leaf()
    const isCell = this.#layout.columns[0]?.path.length === 0
    for (let index = 0; index < this.#width; index++) {
      const [cell, column] = [cells[index] as Cell, this.#order[index]]
      if ((this.#isEmpty(cell) && column?.isLoose !== false) || (!column && (isCell || this.#layout.other))) continue
      let node = root
      for (const key of column?.path ?? [this.#header[index]?.text ?? '']) node = childOf(node, key)
      node.values = [restore(this.#notations[index]?.convert(cell, this.#hasCommas) ?? cell.text)]
      node.isJson = column?.isJson
    }
    return root
  }
}

const leadsTo = (column: Column, path: Path): boolean => column.path.every((key, depth) => key === path[depth])
