import type { Model } from '../../model/model.ts'
import { parseDate } from '../../model/strings/dates.ts'
import { plainDate } from '../written-dates.ts'

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i
const BOOLEANS = new Map([
  ...['true', 'on', 'yes', '1'].map((word) => [word, true] as const),
  ...['false', 'off', 'no', '0'].map((word) => [word, false] as const),
])

export function numberFromText(text: string): number | undefined {
  const number = Number(text)
  if (Number.isSafeInteger(number) && String(number) === text) return number
  if (!NUMBER.test(text)) return undefined
  // Past 2^53, neighbouring whole numbers are the same double.
  return Math.abs(number) > Number.MAX_SAFE_INTEGER && !/e/i.test(text) ? undefined : number
}

/** Converts text to the wire value of a scalar. Text that does not convert is returned for validation to refuse. */
export function scalarFromText(model: Model, text: string): unknown {
  if (model.kind === 'string' || model.rules?.verbatim) return text
  if (model.kind === 'enum' && model.values.includes(text)) return text
  const trimmed = text.trim()
  switch (model.kind) {
    case 'number':
      return numberFromText(trimmed) ?? text
    case 'boolean':
      return BOOLEANS.get(trimmed.toLowerCase()) ?? text
    case 'bigint':
      return trimmed.replace(/^\+(?=\d)/, '')
    case 'date': {
      // An unescaped + in a query arrives as a space.
      const iso = trimmed.replace(/(:\d\d(?:[.,]\d{1,9})?) (\d\d(?::?\d\d)?)$/, '$1+$2')
      return parseDate(iso) ? iso : (plainDate(iso) ?? iso)
    }
    case 'bytes':
      return text.replaceAll(' ', '+').replace(/\s/g, '')
    case 'null':
      return trimmed === '' || trimmed === 'null' ? null : text
    case 'enum': {
      const readings = [trimmed, numberFromText(trimmed), BOOLEANS.get(trimmed.toLowerCase())]
      return readings.find((reading) => model.values.includes(reading as string)) ?? text
    }
    default:
      return text
  }
}
