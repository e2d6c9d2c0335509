// A spreadsheet writes numbers and dates as its language has them. Each column is read in one way, which its cells must show.
import { MalformedInput } from '../../errors.ts'
import { readingsOfDate } from '../../schema/read/written-dates.ts'

/** What a cell means in the usual way of writing and in the other. Absent where it means nothing that way. */
type Meanings = [usual: string | undefined, other: string | undefined]

interface ColumnCell {
  text: string
  line: number
}

function decimal(pattern: RegExp, text: string): string | undefined {
  const [, sign = '', whole, fraction, exponent = ''] = (text.length < 60 && pattern.exec(text)) || []
  return whole && `${sign}${whole.replace(/\D/g, '')}${fraction ? `.${fraction}` : ''}${exponent}`
}

const WITH_POINT = /^([+-]?)(\d+|[1-9]\d{0,2}(?:[,'’ \u00a0\u202f]\d{3})+)(?:\.(\d+))?(e[+-]?\d+)?$/i
const WITH_COMMA = /^([+-]?)(\d+|[1-9]\d{0,2}(?:[.'’ \u00a0\u202f]\d{3})+)(?:,(\d+))?(e[+-]?\d+)?$/i

const numberMeanings = (text: string): Meanings => [decimal(WITH_POINT, text), decimal(WITH_COMMA, text)]

function dateMeanings(text: string): Meanings {
  const { dayFirst, monthFirst } = readingsOfDate(text)
  return [dayFirst, monthFirst]
}

const placeOf = ({ text, line }: ColumnCell): string => `${text.trim()} on line ${line}`

interface Notation {
  meaningsOf(text: string): Meanings
  ways: string
}

const NOTATIONS = {
  number: { meaningsOf: numberMeanings, ways: 'a decimal point and a decimal comma' },
  date: { meaningsOf: dateMeanings, ways: 'the day first and the month first' },
} satisfies Record<string, Notation>

export type Kind = keyof typeof NOTATIONS

/** Whether some cell can only have a decimal comma. */
export function showsDecimalComma(cells: ColumnCell[]): boolean {
  return cells.some(
    ({ text }) => text.includes(',') && numberMeanings(text.trim()).map(Boolean).join() === 'false,true',
  )
}

/**
 * Rewrites a column's cells in the notation of JSON. A cell that means nothing either way is left for validation.
 * `1.234` has always had a decimal point, unless the file shows a decimal comma somewhere: that is `hasCommas`.
 */
export function normalise(cells: ColumnCell[], kind: Kind, heading: string, hasCommas: boolean): void {
  const { meaningsOf, ways } = NOTATIONS[kind]
  const unusual = cells.filter(({ text }) => !(kind === 'number' ? /^-?\d*$/ : /^(?:\d{4}-\d\d-\d\d|$)/).test(text))
  const meanings = unusual.map(({ text }) => meaningsOf(text.trim()))
  const [onlyUsual, onlyOther] = [0, 1].map((way) =>
    unusual.find((_, index) => meanings[index]?.[way] && !meanings[index][1 - way]),
  )
  if (onlyUsual && onlyOther)
    throw new MalformedInput(
      `The column ${heading} of the CSV mixes ${ways}: ${placeOf(onlyUsual)}, and ${placeOf(onlyOther)}.`,
    )
  for (const [index, cell] of unusual.entries()) {
    const [usual, other] = meanings[index] as Meanings
    const isSettled = usual === other || onlyUsual || onlyOther
    // Validation names each such date, and why it is refused.
    if (!isSettled && kind === 'date') continue
    if (!isSettled && (hasCommas || cell.text.includes(',')))
      throw new MalformedInput(
        `In the column ${heading} of the CSV, ${placeOf(cell)} is ambiguous: it can be read with ${ways}, and no other cell of the column tells which. Leave out the separator of thousands, or add a zero after the decimals.`,
      )
    cell.text = (onlyOther ? other : usual) ?? cell.text
  }
}
