// Splits CSV text into records of cells. csv-parse is not used, because it makes an Error for each record of another
// length than the first: a megabyte of blank lines holds it for seconds.
import { MalformedInput } from '../../errors.ts'

export interface Cell {
  readonly text: string
  quoted: boolean
  /** Where it starts. */
  line: number
}

/** Spreadsheets have more, but no type has. */
export const MOST_CELLS = 1000

const LINE_BREAK = /\r\n|\n|\r/g

/** A file may have half a million rows, so they are read one at a time, and none is kept. */
export class Splitter {
  readonly #text: string
  readonly #delimiter: string
  readonly #skipsSpaces: boolean
  #at: number
  #line: number
  #empty: Cell | undefined

  constructor(text: string, delimiter: string, skipsSpaces: boolean, at = 0, line = 1) {
    this.#at = at
    this.#line = line
    this.#text = text
    this.#delimiter = delimiter
    this.#skipsSpaces = skipsSpaces
  }

  get at(): number {
    return this.#at
  }

  get isDone(): boolean {
    return this.#at >= this.#text.length
  }

  record(): Cell[] {
    const cells = [this.#cell()]
    while (this.#text[this.#at] === this.#delimiter) {
      this.#at++
      cells.push(this.#cell())
    }
    this.#skipLineBreak()
    // A run of empty lines is one record.
    if (cells.length === 1 && !cells[0]?.quoted && cells[0]?.text === '')
      while (this.#isLineBreak()) this.#skipLineBreak()
    return cells
  }

  #isLineBreak(): boolean {
    return this.#text[this.#at] === '\n' || this.#text[this.#at] === '\r'
  }

  #skipLineBreak(): void {
    this.#at += this.#text.startsWith('\r\n', this.#at) ? 2 : 1
    this.#line++
  }

  #isCellEnd(): boolean {
    return this.isDone || this.#text[this.#at] === this.#delimiter || this.#isLineBreak()
  }

  #bare(): string {
    const start = this.#at
    while (!this.#isCellEnd()) this.#at++
    return this.#text.slice(start, this.#at)
  }

  #cell(): Cell {
    const line = this.#line
    while (this.#skipsSpaces && !this.#isCellEnd() && ' \t'.includes(this.#text.charAt(this.#at))) this.#at++
    if (this.#isCellEnd()) {
      if (this.#empty?.line !== line) this.#empty = { text: '', quoted: false, line }
      return this.#empty
    }
    if (this.#text[this.#at] !== '"') return { text: this.#bare(), quoted: false, line }
    let end = this.#text.indexOf('"', this.#at + 1)
    while (end !== -1 && this.#text[end + 1] === '"') end = this.#text.indexOf('"', end + 2)
    if (end === -1)
      throw new MalformedInput(`The CSV is malformed. The quote that opens on line ${line} is not closed.`)
    const text = this.#text.slice(this.#at + 1, end).replaceAll('""', '"')
    this.#at = end + 1
    this.#line += text.match(LINE_BREAK)?.length ?? 0
    // In `"Nero" by Verdi`, the quotes are part of the text.
    return { text: this.#isCellEnd() ? text : `"${text}"${this.#bare()}`, quoted: true, line }
  }
}

/** The first records, as far as they can be read. A fault is reported when the whole text is. */
export function firstRecords(text: string, delimiter: string, count: number): Cell[][] {
  const splitter = new Splitter(text, delimiter, false)
  const records: Cell[][] = []
  try {
    while (!splitter.isDone && records.length < count) records.push(splitter.record())
    return records
  } catch {
    return records
  }
}
