// Filters and sorts in memory, as a database with a binary collation would.
import type { Condition, FilterValue, SortField, Where } from '../../api/features/lists.ts'
import { parseDate } from '../../schema/model/strings/dates.ts'
import { propertyOf } from '../../schema/model/values.ts'
import type { List } from './fields.ts'

export const isNull = (value: unknown): value is null | undefined => value === null || value === undefined

/** Text without a zone is UTC, as SQLite writes it. */
export const asDate = (value: unknown): Date =>
  (typeof value === 'string' && parseDate(value.replace(' ', 'T'))) || new Date(value as Date)

/** By code point. `<` goes by UTF-16 units, which puts an emoji before U+FFFD. */
function compareText(a: string, b: string): number {
  let at = 0
  while (at < a.length && a[at] === b[at]) at++
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1)
}

/** A driver may give a bigint or a decimal as text, and a boolean as a number. */
function asNumber(value: unknown): number | bigint {
  if (typeof value === 'bigint') return value
  return typeof value === 'string' && /^-?\d+$/.test(value) ? BigInt(value) : Number(value)
}

/** NaN where the two can't be compared. */
function compare(a: unknown, b: unknown, as: 'text' | 'date' | 'number'): number {
  if (as === 'text') return compareText(String(a), String(b))
  const [x, y] = as === 'date' ? [Number(asDate(a)), Number(asDate(b))] : [asNumber(a), asNumber(b)]
  if (x < y) return -1
  return x > y ? 1 : x >= y ? 0 : Number.NaN
}

function against(stored: unknown, value: FilterValue): number {
  return compare(stored, value, typeof value === 'string' ? 'text' : value instanceof Date ? 'date' : 'number')
}

function satisfies(stored: unknown, { op, value }: Condition): boolean {
  if (op === 'null') return isNull(stored) === value
  if (isNull(stored)) return op === 'ne'
  switch (op) {
    case 'in':
      return value.some((each) => against(stored, each) === 0)
    case 'contains':
      return String(stored).toLowerCase().includes(value.toLowerCase())
    case 'startsWith':
      return String(stored).toLowerCase().startsWith(value.toLowerCase())
    case 'eq':
      return against(stored, value) === 0
    case 'ne':
      return against(stored, value) !== 0
    case 'gt':
      return against(stored, value) > 0
    case 'gte':
      return against(stored, value) >= 0
    case 'lt':
      return against(stored, value) < 0
    case 'lte':
      return against(stored, value) <= 0
  }
}

export function matches(row: unknown, where: Where): boolean {
  if ('and' in where) return where.and.every((part) => matches(row, part))
  if ('or' in where) return where.or.some((part) => matches(row, part))
  return satisfies(propertyOf(row, where.field), where)
}

export function comparatorOf(sort: SortField[], { fields }: List): (a: unknown, b: unknown) => number {
  return (a, b) => {
    for (const { field, direction } of sort) {
      const [x, y, kind] = [propertyOf(a, field), propertyOf(b, field), fields.get(field)?.kind]
      const isText = kind === 'string' || (kind === 'enum' && typeof x === 'string')
      const order =
        isNull(x) || isNull(y)
          ? Number(isNull(x)) - Number(isNull(y))
          : compare(x, y, isText ? 'text' : kind === 'date' ? 'date' : 'number') * (direction === 'desc' ? -1 : 1)
      if (order) return order
    }
    return 0
  }
}
