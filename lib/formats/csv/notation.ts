// A spreadsheet writes numbers and dates as its language has them. Each column is read in one way, which its cells must show.
import { MalformedInput } from '../../errors.ts'
import { readingsOfDate } from '../../schema/read/written-dates.ts'
import type { Cell } from './records.ts'

/** What a cell means in the usual way of writing and in the other. Absent where it means nothing that way. */
type Meanings = [usual?: string, other?: string]

function decimal(pattern: RegExp, text: string): string | undefined {
  const [, sign = '', whole, fraction, exponent = ''] = (text.length < 60 && pattern.exec(text)) || []
  return whole && `${sign}${whole.replace(/\D/g, '')}${fraction ? `.${fraction}` : ''}${exponent}`
}

const WITH_POINT = /^([+-]?)(\d+|[1-9]\d{0,2}(?:[,'’ \u00a0\u202f]\d{3})+)(?:\.(\d+))?(e[+-]?\d+)?$/i
const WITH_COMMA = /^([+-]?)(\d+|[1-9]\d{0,2}(?:[.'’ \u00a0\u202f]\d{3})+)(?:,(\d+))?(e[+-]?\d+)?$/i

/** Accounts put a negative number in parentheses, and some languages have a minus sign of their own. */
function numberMeanings(written: string): Meanings {
  const text = written.replace(/^\((\d.*)\)$/, '-$1').replaceAll('\u2212', '-')
  return [decimal(WITH_POINT, text), decimal(WITH_COMMA, text)]
}

const placeOf = ({ text, line }: Cell): string => `${text.trim()} on line ${line}`

const NOTATIONS = {
  number: { meaningsOf: numberMeanings, asInJson: /^-?\d*$/, ways: 'a decimal point and a decimal comma' },
  date: { meaningsOf: readingsOfDate, asInJson: /^(?:\d{4}-\d\d-\d\d|$)/, ways: 'the day first and the month first' },
}

export type Kind = keyof typeof NOTATIONS

/** Whether a cell can only have a decimal comma. */
export const showsDecimalComma = ({ text }: Cell): boolean =>
  text.includes(',') && numberMeanings(text.trim()).map(Boolean).join() === 'false,true'

/** The way in which one column is written. It is shown every cell first, and then converts them. */
export class ColumnNotation {
  readonly #kind: Kind
  readonly #heading: string
  #onlyUsual: Cell | undefined
  #onlyOther: Cell | undefined

  constructor(kind: Kind, heading: string) {
    this.#kind = kind
    this.#heading = `"${heading}"`
  }

  see(cell: Cell): void {
    const { meaningsOf, asInJson } = NOTATIONS[this.#kind]
    if (asInJson.test(cell.text)) return
    const [usual, other] = meaningsOf(cell.text.trim())
    if (usual && !other) this.#onlyUsual ??= cell
    if (other && !usual) this.#onlyOther ??= cell
  }

  check(): void {
    if (this.#onlyUsual && this.#onlyOther)
      throw new MalformedInput(
        `The column ${this.#heading} of the CSV mixes ${NOTATIONS[this.#kind].ways}: ${placeOf(this.#onlyUsual)}, and ${placeOf(this.#onlyOther)}.`,
      )
  }

  /**
   * A cell in the notation of JSON. One that means nothing either way is left for validation.
   * `1.234` has always had a decimal point, unless the file shows a decimal comma somewhere: that is `hasCommas`.
   */
  convert(cell: Cell, hasCommas: boolean): string {
    const { text } = cell
    const { meaningsOf, asInJson, ways } = NOTATIONS[this.#kind]
    if (asInJson.test(text)) return text
    const [usual, other] = meaningsOf(text.trim())
    const isSettled = usual === other || this.#onlyUsual || this.#onlyOther
    // Validation says why such a date is refused.
    if (!isSettled && this.#kind === 'date') return text
    if (!isSettled && (hasCommas || text.includes(',')))
      throw new MalformedInput(
        `In the column ${this.#heading} of the CSV, ${placeOf(cell)} is ambiguous: it can be read with ${ways}, and no other cell of the column tells which. Leave out the separator of thousands, or add a zero after the decimals.`,
      )
    return (this.#onlyOther ? other : usual) ?? text
  }
}
