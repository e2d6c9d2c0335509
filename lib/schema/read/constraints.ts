import type { UploadedFile } from '../../api/uploaded-file.ts'
import type { Model } from '../model/model.ts'
import type { BOUNDS, Rules } from '../model/rules.ts'
import { comparable } from '../model/strings/dates.ts'
import { compilePattern, shownPattern } from '../model/strings/patterns.ts'
import { formatTest } from '../model/strings/string-formats.ts'
import { identity } from '../model/values.ts'

/** Characters, not UTF-16 units. */
function lengthOf(text: string): number {
  return text.length - (text.match(/[\u{10000}-\u{10ffff}]/gu)?.length ?? 0)
}

function isMultiple(value: number, step: number): boolean {
  if (Number.isInteger(step)) return value % step === 0
  // 0.07 / 0.01 is 7.000000000000001.
  const count = value / step
  return Math.abs(count - Math.round(count)) <= 4 * Number.EPSILON * Math.abs(count)
}

/** What browsers call a `.csv` file depends on the programs that are installed. */
const LABELS_OF_CSV =
  /^(?:application\/(?:vnd\.ms-excel|(?:x-)?csv|octet-stream)|text\/(?:x-csv|plain|(?:x-)?comma-separated-values))$/

function isAccepted({ mimetype, filename }: UploadedFile, accept: string[]): boolean {
  if (accept.includes('text/csv') && LABELS_OF_CSV.test(mimetype) && /\.csv$/i.test(filename)) return true
  return accept.some((type) => {
    if (type.startsWith('.')) return filename.toLowerCase().endsWith(type)
    return type.endsWith('/*') ? mimetype.startsWith(type.slice(0, -1)) : mimetype === type
  })
}

type Amount = number | bigint

/** One rule of a model. `variant` narrows its message. */
interface Rule<Value> {
  name: string
  limit: unknown
  holds(value: Value): boolean
  variant?: string | undefined
  /** What decides it, once the rules before it hold. */
  pattern?: RegExp
}

/** The rule with this limit, if the model sets one. */
function ruleFor<Limit, Value>(
  name: string,
  limit: Limit | undefined,
  holds: (value: Value, limit: Limit) => boolean,
  variant?: string,
): Rule<Value>[] {
  return limit === undefined || limit === false ? [] : [{ name, limit, variant, holds: (value) => holds(value, limit) }]
}

const one = (count: number | undefined): string | undefined => (count === 1 ? 'one' : undefined)

function boundRules(kind: string, rules: Rules): Rule<Amount>[] {
  const bound = (name: (typeof BOUNDS)[number], holds: (value: Amount, edge: Amount) => boolean): Rule<Amount>[] => {
    const limit = rules[name]
    const edge = limit === undefined ? 0 : comparable(kind, limit)
    return ruleFor(name, limit, (value: Amount) => holds(value, edge), kind)
  }
  return [
    ...bound('minimum', (value, edge) => value >= edge),
    ...bound('maximum', (value, edge) => value <= edge),
    ...bound('exclusiveMinimum', (value, edge) => value > edge),
    ...bound('exclusiveMaximum', (value, edge) => value < edge),
    ...ruleFor('multipleOf', rules.multipleOf, (value: Amount, step) =>
      typeof value === 'bigint' ? value % BigInt(step) === 0n : isMultiple(value, step),
    ),
  ]
}

function textRules({ minLength, maxLength, patterns = [], format }: Rules): Rule<string>[] {
  const isLongEnough = (text: string, least: number): boolean => text.length >= least * 2 || lengthOf(text) >= least
  // The length limit also bounds the time that a pattern can take.
  const isTooLong = (text: string): boolean =>
    maxLength !== undefined && text.length > maxLength && lengthOf(text) > maxLength
  const isFormatted = format === undefined ? undefined : formatTest(format)
  return [
    ...ruleFor('minLength', minLength, isLongEnough, one(minLength)),
    ...ruleFor('maxLength', maxLength, (text: string) => !isTooLong(text), one(maxLength)),
    ...patterns.flatMap((pattern) => {
      const expression = compilePattern(pattern)
      const holds = (text: string): boolean => isTooLong(text) || expression.test(text)
      return { name: 'pattern', limit: shownPattern(pattern), holds, pattern: expression }
    }),
    ...ruleFor('format', format, (text: string) => isTooLong(text) || isFormatted?.(text) === true, format),
  ]
}

function listRules({ minItems, maxItems, uniqueItems }: Rules): Rule<unknown[]>[] {
  // An item that was refused is undefined.
  const isUnique = (list: unknown[]): boolean =>
    list.includes(undefined) || new Set(list.map(identity)).size === list.length
  return [
    ...ruleFor('minItems', minItems, (list: unknown[], least) => list.length >= least, one(minItems)),
    ...ruleFor('maxItems', maxItems, (list: unknown[], most) => list.length <= most, one(maxItems)),
    ...ruleFor('uniqueItems', uniqueItems, isUnique),
  ]
}

function fileRules({ maxSize, accept }: Rules): Rule<UploadedFile>[] {
  return [
    ...ruleFor('maxSize', maxSize, (file: UploadedFile, most) => file.size <= most, one(maxSize)),
    ...ruleFor('accept', accept, isAccepted),
  ]
}

/** The rules to check on a value that already has the right type. */
export function valueChecksOf({ kind, rules = {} }: Model): Rule<unknown>[] {
  if (kind === 'number' || kind === 'date' || kind === 'bigint') return boundRules(kind, rules)
  if (kind === 'string') return textRules(rules)
  if (kind === 'array' || kind === 'tuple') return listRules(rules)
  return kind === 'file' ? fileRules(rules) : []
}
