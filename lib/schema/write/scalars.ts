// A result's value that is not of its declared type is converted, unless what came of that would be nonsense.
import { BadResult } from '../../errors.ts'
import { propertyOf } from '../model/values.ts'

/** To a serializer a promise or a function is `true`, `{}` or some text, and never the value that was meant. */
export function refuseUnevaluated<Value>(value: Value): Value {
  if (typeof value === 'function') throw new BadResult('it holds a function, which was not called.')
  if (typeof value === 'object' && typeof propertyOf(value, 'then') === 'function')
    throw new BadResult('it holds a promise, which was not awaited.')
  return value
}

export function toBoolean(value: unknown): boolean {
  return typeof value === 'boolean' ? value : Boolean(refuseUnevaluated(value))
}

/** JSON has no infinity. */
export function toNumber(value: unknown): number | null {
  const number = Number(value)
  if (Number.isNaN(number)) throw new BadResult('a number was declared, and the value is none.')
  return Number.isFinite(number) ? number : null
}

export function toText(value: unknown): string {
  if (typeof value === 'string') return value
  if (value instanceof Date) return value.toISOString()
  if (value instanceof RegExp) return value.source
  if (propertyOf(refuseUnevaluated(value), 'toString') === Object.prototype.toString)
    throw new BadResult('text was declared, and the value is an object.')
  return String(value)
}
