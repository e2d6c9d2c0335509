// Splits CSV text into records of cells.
import { parse } from 'csv-parse/sync'

export interface Cell {
  text: string
  quoted: boolean
  /** Where it starts. */
  line: number
}

/** Spreadsheets have more, but no type has. */
export const MOST_CELLS = 1000

const LINE_BREAK = /\r\n|\n|\r/g

function parseRecords(text: string, delimiter: string, options: { to?: number; ltrim?: boolean }): unknown {
  // Asking about each cell makes the parser several times slower. Only a blank one that is quoted needs it.
  const hasQuotedBlanks = /"\s*"/.test(text) || options.to !== undefined
  const { stackTraceLimit } = Error
  // It makes an Error for each record of another length, even if that is allowed, and a stack is dear.
  Error.stackTraceLimit = 0
  try {
    return parse(text, {
      delimiter,
      ...options,
      record_delimiter: ['\r\n', '\n', '\r'],
      relax_column_count: true,
      relax_quotes: true,
      cast: hasQuotedBlanks && ((value, { quoting }) => (quoting ? [value] : value)),
    })
  } finally {
    Error.stackTraceLimit = stackTraceLimit
  }
}

/** The parser's own count of lines takes a CRLF inside quotes for two. */
export function readRecords(text: string, delimiter: string, options: { to?: number; ltrim?: boolean } = {}): Cell[][] {
  let line = 0
  return (parseRecords(text, delimiter, options) as (string | [string])[][]).map((record) => {
    line++
    return record.map((value) => {
      const cell = { text: typeof value === 'string' ? value : value[0], quoted: typeof value !== 'string', line }
      line += cell.text.match(LINE_BREAK)?.length ?? 0
      return cell
    })
  })
}
