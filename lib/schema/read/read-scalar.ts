import type { Model } from '../model/model.ts'
import { parseDate } from '../model/strings/dates.ts'
import { isUpload } from '../model/values.ts'
import type { Reader } from './reading.ts'
import { isAmbiguous, readingsOfDate } from './written-dates.ts'

export function jsonType(value: unknown): string {
  if (value === null) return 'null'
  if (isUpload(value)) return 'file'
  return Array.isArray(value) ? 'array' : typeof value
}

// Converting digits to a bigint takes more than linear time.
const WHOLE = /^-?\d{1,4096}$/
/** In a query or a form it would have been converted, so it comes from JSON. */
const SHORT_NUMBER = /^-?\d{1,15}(?:\.\d+)?$/

function parseBytes(text: string): Buffer | undefined {
  const digits = text.replace(/={1,2}$/, '')
  const valid = /^[\w+/-]*$/.test(digits) && digits.length % 4 !== 1 && (digits === text || text.length % 4 === 0)
  return valid ? Buffer.from(digits, 'base64') : undefined
}

/** Checks the type of a value that has no parts. JSON is never coerced. */
export function scalarReader(model: Model): Reader {
  const refuse =
    (variant: string = model.kind): Reader =>
    (_, reading) =>
      reading.fail(model, 'type', undefined, variant)
  const wrong = refuse(model.rules?.integer ? 'integer' : undefined)
  switch (model.kind) {
    case 'string':
      if (model.rules?.trim)
        return (value, reading) => (typeof value === 'string' ? value.trim() : wrong(value, reading))
      return (value, reading) => (typeof value === 'string' ? value : wrong(value, reading))
    case 'number': {
      const isValid = model.rules?.integer ? Number.isSafeInteger : Number.isFinite
      const quoted = refuse(`${model.rules?.integer ? 'integer' : 'number'}.quoted`)
      return (value, reading) => {
        if (isValid(value)) return value
        const isQuoted = typeof value === 'string' && SHORT_NUMBER.test(value) && isValid(Number(value))
        return (isQuoted ? quoted : wrong)(value, reading)
      }
    }
    case 'boolean':
      return (value, reading) => {
        if (typeof value === 'boolean') return value
        return (value === 'true' || value === 'false' ? refuse('boolean.quoted') : wrong)(value, reading)
      }
    case 'null':
      return (value, reading) => (value === null ? value : wrong(value, reading))
    case 'bigint':
      return (value, reading) =>
        (typeof value === 'string' && WHOLE.test(value)) || Number.isSafeInteger(value)
          ? BigInt(value as string)
          : wrong(value, reading)
    case 'date':
      return (value, reading) => {
        if (typeof value !== 'string') return wrong(value, reading)
        return (
          parseDate(value) ?? (isAmbiguous(readingsOfDate(value)) ? refuse('ambiguousDate') : wrong)(value, reading)
        )
      }
    case 'bytes':
      return (value, reading) => {
        const bytes = typeof value === 'string' ? parseBytes(value) : undefined
        if (!bytes) return wrong(value, reading)
        return model.buffer ? bytes : new Uint8Array(bytes)
      }
    case 'enum': {
      const values = new Set<unknown>(model.values)
      return (value, reading) => (values.has(value) ? value : reading.fail(model, 'enum', model.values))
    }
    case 'file':
      return (value, reading) => (isUpload(value) ? value : wrong(value, reading))
    case 'unknown':
      return (value, reading) => (value === null && model.neverNull ? wrong(value, reading) : value)
    default:
      return wrong
  }
}
