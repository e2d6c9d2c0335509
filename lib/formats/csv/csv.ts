import { stringify } from 'csv-stringify/sync'
import type { Coder, Format } from '../../api/format.ts'
import type { Limits } from '../../api/limits.ts'
import { MalformedInput } from '../../errors.ts'
import { choicesOf, type Model, UNKNOWN } from '../../schema/model/model.ts'
import { rowOf } from '../../schema/model/select.ts'
import { modelOf } from '../../schema/model/typebox/to-typebox.ts'
import { isRecord } from '../../schema/model/values.ts'
import { fromText } from '../../schema/read/text/from-text.ts'
import { type Locate, notePlaces } from '../places.ts'
import { type Column, columnsOf, neutralise } from './columns.ts'
import { readTable } from './read.ts'

// Blank text is quoted to tell it from no value, and other delimiters so that a spreadsheet can't split at them.
const OPTIONS = { record_delimiter: 'windows', quoted_match: /^\s*$|[;\t\r\n]/ } as const

function cellOf(row: unknown, { path, isJson }: Column): string | null {
  const value = path.reduce((part, key) => (isRecord(part) && Object.hasOwn(part, key) ? part[key] : undefined), row)
  if (value === undefined || value === null) return null
  if (isJson) return JSON.stringify(value)
  return typeof value === 'string' ? neutralise(value) : String(value)
}

function compile(model: Model, limits: Limits): Coder {
  const choices = choicesOf(model)
  const row = choices.length === 1 ? rowOf(model) : undefined
  const isPage = row !== undefined && choices[0]?.kind === 'object'
  const columns = columnsOf(row ?? model)
  const cells = (data: unknown): (string | null)[] => columns.map((column) => cellOf(data, column))
  const head = (): string => stringify([columns.map(({ heading }) => neutralise(heading))], OPTIONS)
  return {
    serialize(data) {
      const rows = isPage ? (data as { rows: unknown[] }).rows : row ? (data as unknown[]) : [data]
      return head() + stringify(rows.map(cells), OPTIONS)
    },
    rows: () => ({ head: head(), row: (data) => stringify([cells(data)], OPTIONS) }),
    parse(text: string) {
      const table = readTable(text, columns)
      const rows = table.rows.map((node) => fromText(row ?? model, node, { limits, looseNames: true }))
      const inRows: Locate = ([index, ...path]) => (typeof index === 'number' ? table.placeOf(index, path) : undefined)
      if (isPage) return notePlaces({ total: rows.length, rows }, (path) => inRows(path.slice(1)))
      if (row) return notePlaces(rows, inRows)
      if (rows.length === 1) return notePlaces(rows[0], (path) => table.placeOf(0, path))
      throw new MalformedInput(`The CSV must have one row under its header, and it has ${rows.length}.`)
    },
  }
}

export function csv(limits: Limits): Format {
  return { extension: 'csv', mediaType: 'text/csv', compile: (schema) => compile(modelOf(schema) ?? UNKNOWN, limits) }
}
