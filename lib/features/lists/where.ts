// Turns a `Filter` of the application's into a tree of conditions.
import type { Condition, FilterValue, Where } from '../../api/features/lists.ts'
import { isPlainObject } from '../../schema/model/values.ts'

export const NO_ROW: Where = { or: [] }

const holdsNever = (where: Where): boolean => 'or' in where && where.or.length === 0
const holdsAlways = (where: Where): boolean => 'and' in where && where.and.length === 0

export function allOf(parts: Where[]): Where {
  const kept = parts.filter((part) => !holdsAlways(part))
  return kept.find(holdsNever) ?? (kept.length === 1 ? (kept[0] as Where) : { and: kept })
}

export function anyOf(parts: Where[]): Where {
  const kept = parts.filter((part) => !holdsNever(part))
  return kept.find(holdsAlways) ?? (kept.length === 1 ? (kept[0] as Where) : { or: kept })
}

export function fieldsIn(where: Where): string[] {
  return 'field' in where ? [where.field] : ('and' in where ? where.and : where.or).flatMap(fieldsIn)
}

function isValue(value: unknown): value is FilterValue {
  if (typeof value === 'number' || value instanceof Date) return Number.isFinite(Number(value))
  return ['string', 'bigint', 'boolean'].includes(typeof value)
}

const isText = (value: unknown): boolean => typeof value === 'string'

const OPERANDS = new Map<string, (value: unknown) => boolean>([
  ...['eq', 'ne', 'gt', 'gte', 'lt', 'lte'].map((op) => [op, isValue] as const),
  ['in', (value) => Array.isArray(value) && Array.from(value).every(isValue)],
  ['contains', isText],
  ['startsWith', isText],
  ['null', (value) => typeof value === 'boolean'],
])

/** Leaving the part out would widen the answer. */
function refuse(place: string, value: unknown): never {
  const given = value === undefined || value === null ? String(value) : 'a value that does not fit'
  throw new TypeError(
    `A filter has ${given} for ${place}. Give a value or leave the name out. To ask for null, write { null: true }.`,
  )
}

function conditionsOf(field: string, given: unknown): Condition[] {
  if (isValue(given)) return [{ field, op: 'eq', value: given }]
  if (!isPlainObject(given) || Object.keys(given).length === 0) refuse(field, given)
  return Object.entries(given).map(([op, value]) => {
    const fits = OPERANDS.get(op)
    if (!fits) throw new TypeError(`A filter has ${field}.${op}. The operators are ${[...OPERANDS.keys()].join(', ')}.`)
    return fits(value) ? ({ field, op, value } as Condition) : refuse(`${field}.${op}`, value)
  })
}

/** `mayBeEmpty`: a filter that says nothing is no fault. */
export function whereOf(filter: unknown, mayBeEmpty: boolean): Where {
  if (!isPlainObject(filter)) throw new TypeError('A filter must be a plain object.')
  const parts = Object.entries(filter).flatMap(([name, given]): Where[] => {
    if (name !== 'and' && name !== 'or') return conditionsOf(name, given)
    if (!Array.isArray(given)) refuse(name, given)
    const inner = Array.from(given, (each) => whereOf(each, mayBeEmpty))
    return name === 'and' ? inner : [anyOf(inner)]
  })
  if (parts.length === 0 && !mayBeEmpty)
    throw new TypeError('A scope has an empty filter. To mean all rows, give true.')
  return allOf(parts)
}
