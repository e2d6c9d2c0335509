// The writers that all types share. A value of the declared type takes no detour.
import { BadResult } from '../../errors.ts'
import type { Model } from '../model/model.ts'
import { putBoolean, putDate, putNull, putNumber, putText } from './json-buffer.ts'
import { toBoolean, toNumber, toText } from './scalars.ts'

/** Writes a value, or null for none, and gives the next position. */
export type Writer = (value: unknown, at: number) => number

const writeText: Writer = (value, at) => {
  if (typeof value === 'string') return putText(value, at)
  return value === null || value === undefined ? putNull(at) : putText(toText(value), at)
}

const writeNumber: Writer = (value, at) => {
  if (Number.isFinite(value)) return putNumber(value as number, at)
  const number = value === null || value === undefined ? null : toNumber(value)
  return number === null ? putNull(at) : putNumber(number, at)
}

const writeBoolean: Writer = (value, at) =>
  value === null || value === undefined ? putNull(at) : putBoolean(toBoolean(value), at)

const writeDate: Writer = (value, at) => {
  if (value instanceof Date) return putDate(value, at)
  // Some drivers give a date as text, which is sent as it is.
  if (typeof value === 'string' || value === null || value === undefined) return writeText(value, at)
  throw new BadResult('a date was declared, and the value is none.')
}

const BY_KIND: Partial<Record<Model['kind'], Writer>> = {
  string: writeText,
  bigint: writeText,
  number: writeNumber,
  boolean: writeBoolean,
  date: writeDate,
}

export function scalarWriterOf(model: Model): Writer | undefined {
  if (model.kind !== 'enum') return BY_KIND[model.kind]
  return model.values.every((value) => typeof value === 'string') ? writeText : undefined
}
