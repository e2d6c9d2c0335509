// A position in a list: the sort values of the row before it.

import { createHash } from 'node:crypto'
import type { FilterValue, SortField, Where } from '../../api/features/lists.ts'
import { ValidationError } from '../../api/validation.ts'
import { BadResult } from '../../errors.ts'
import { STRING } from '../../schema/model/model.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { readerOf } from '../../schema/read/read.ts'
import { Reading } from '../../schema/read/reading.ts'
import { toBoolean } from '../../schema/write/scalars.ts'
import { type List, type ListField, sortTextOf } from './fields.ts'
import { asDate, isNull } from './match.ts'
import { allOf, anyOf, NO_ROW } from './where.ts'

export const CURSOR_SIZE = 4096
const CHECK_SIZE = 8

export type Position = (FilterValue | null)[]

const fieldOf = ({ fields }: List, { field }: SortField): ListField => fields.get(field) as ListField

function storedValueOf(row: unknown, { name, kind, isNullable }: ListField): FilterValue | null {
  const value = propertyOf(row, name)
  if (isNull(value) && !isNullable)
    throw new BadResult(`a row has no ${name}, which its list is sorted by. If it may be null, say so in its type.`)
  if (isNull(value)) return null
  // Its microseconds would be lost, and rows with them.
  if (value instanceof Date && kind !== 'date')
    throw new BadResult(`${name} is a Date, and its list is sorted by it. Declare it as one.`)
  const convert = { string: String, number: Number, bigint: BigInt, boolean: toBoolean, date: asDate, enum: undefined }[
    kind
  ]
  return (convert ? convert(value as string) : value) as FilterValue
}

export function positionOf(row: unknown, sort: SortField[], list: List): Position {
  return sort.map((each) => storedValueOf(row, fieldOf(list, each)))
}

/** It is no secret. It tells a damaged cursor from one of another position. */
const checkOf = (text: string): string => createHash('sha256').update(text).digest('base64url').slice(0, CHECK_SIZE)

export function cursorOf(position: Position, sort: SortField[]): string {
  const json = JSON.stringify([sortTextOf(sort), ...position], (_, value) =>
    typeof value === 'bigint' ? String(value) : value,
  )
  const text = Buffer.from(json).toString('base64url')
  if (text.length + CHECK_SIZE <= CURSOR_SIZE) return text + checkOf(text)
  const message = `These rows' values are too long for a cursor, which has at most ${CURSOR_SIZE} characters. Sort by another field.`
  throw new ValidationError([{ field: 'sort', rule: 'cursor', message }])
}

function contentOf(cursor: string): unknown {
  const text = cursor.slice(0, -CHECK_SIZE)
  if (cursor.length > CURSOR_SIZE || cursor !== text + checkOf(text)) return undefined
  try {
    return JSON.parse(Buffer.from(text, 'base64url').toString())
  } catch {
    return undefined
  }
}

/** Gives the position, or what is wrong. */
export function readCursor(cursor: string, sort: SortField[], list: List): Position | string {
  const damaged = 'is no cursor of this list. Send the value of next as it came.'
  const content = contentOf(cursor)
  if (!Array.isArray(content)) return damaged
  const [itsSort, ...values] = content
  if (itsSort !== sortTextOf(sort)) return 'belongs to another sort. Leave it out when the sort changes.'
  const reading = new Reading()
  const position = sort.map((each, index) => {
    const { model: declared, isNullable } = fieldOf(list, each)
    // Stored text need not be spelt as a client must spell it.
    const model = declared.kind === 'string' && declared.rules?.format !== 'uuid' ? STRING : declared
    return values[index] === null && isNullable ? null : readerOf(model)(values[index] ?? null, reading)
  })
  return reading.issues.length > 0 || values.length !== sort.length ? damaged : (position as Position)
}

function beyond(value: FilterValue | null, { field, direction }: SortField, { isNullable }: ListField): Where {
  if (value === null) return NO_ROW
  const isAscending = direction === 'asc'
  // Not every database orders booleans in a condition.
  const afterBoolean: Where = value === isAscending ? NO_ROW : { field, op: 'eq', value: isAscending }
  const later: Where = typeof value === 'boolean' ? afterBoolean : { field, op: isAscending ? 'gt' : 'lt', value }
  return anyOf([later, isNullable ? { field, op: 'null', value: true } : NO_ROW])
}

/** Holds for the rows that come after a position. */
export function whereAfter(position: Position, sort: SortField[], list: List): Where {
  const after = sort.reduceRight((onTie: Where, each, index) => {
    const [{ field }, value = null] = [each, position[index]]
    const ties: Where = value === null ? { field, op: 'null', value: true } : { field, op: 'eq', value }
    return anyOf([beyond(value, each, fieldOf(list, each)), allOf([ties, onTie])])
  }, NO_ROW)
  const [first, value] = [sort[0] as SortField, position[0] as FilterValue]
  if (sort.length === 1 || fieldOf(list, first).isNullable || typeof value === 'boolean') return after
  // It says nothing new, and tells an index where to start.
  return allOf([{ field: first.field, op: first.direction === 'asc' ? 'gte' : 'lte', value }, after])
}
