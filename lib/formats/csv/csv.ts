import { stringify } from 'csv-stringify/sync'
import type { Coder, Format } from '../../api/format.ts'
import type { Limits } from '../../api/limits.ts'
import { BadResult, MalformedInput } from '../../errors.ts'
import { memoize } from '../../schema/model/memoize.ts'
import { choicesOf, isScalar, type Model, UNKNOWN } from '../../schema/model/model.ts'
import type { Path } from '../../schema/model/paths.ts'
import { rowOf } from '../../schema/model/select.ts'
import { modelOf } from '../../schema/model/typebox/to-typebox.ts'
import { isRecord } from '../../schema/model/values.ts'
import { fromText } from '../../schema/read/text/from-text.ts'
import { objectCounter } from '../objects.ts'
import { notePlaces, type Places } from '../places.ts'
import { slicedParser } from '../turns.ts'
import { type Column, columnsOf, layoutOf, neutralise } from './columns.ts'
import { Table } from './read.ts'
import { MOST_CELLS } from './records.ts'

// Blank text is quoted to tell it from no value, and other delimiters so that a spreadsheet can't split at them.
const OPTIONS = { record_delimiter: 'windows', quoted_match: /^\s*$|[;\t\r\n]/ } as const

function cellOf(row: unknown, { path, isJson }: Column): string | null {
  const value = path.reduce((part, key) => (isRecord(part) && Object.hasOwn(part, key) ? part[key] : undefined), row)
  if (value === undefined || value === null) return null
  if (isJson || typeof value === 'object') return JSON.stringify(value)
  return typeof value === 'string' ? neutralise(value) : String(value)
}

const BOM = '\ufeff'
/** Rows of a record, each whole as JSON in one column. */
const ONE_COLUMN_OF_JSON = /^value\r?\n"?\{/

const headOf = (columns: Column[]): string =>
  columns.length > 0 ? stringify([columns.map(({ heading }) => neutralise(heading))], OPTIONS) : ''

const linesOf = (rows: unknown[], columns: Column[]): string =>
  stringify(
    rows.map((row) => columns.map((column) => cellOf(row, column))),
    OPTIONS,
  )

/** The names in these rows that no column is for. */
function namesBeyond(columns: Column[], rows: unknown[]): string[] {
  const names = new Set<string>()
  for (const row of rows) for (const name of Object.keys(row ?? {})) names.add(name)
  for (const { path } of columns) names.delete(path[0] as string)
  return [...names]
}

// Most routes are never asked for CSV, and types that refer to one another have many columns.
const layoutFor = memoize(layoutOf)

function columnsFor(row: Model, rows: unknown[]): Column[] {
  const { columns, other } = layoutFor(row)
  if (!other) return columns
  const names = namesBeyond(columns, rows)
  // Rows with names of their own would make a table of mostly empty cells.
  return names.length <= MOST_CELLS ? [...columns, ...names.map(other)] : columnsOf(row)
}

function rowWriter(row: Model, start: string): ReturnType<NonNullable<Coder['rows']>> {
  const { columns: declared, other } = layoutFor(row)
  let columns = other ? undefined : declared
  const line = (data: unknown): string => {
    const head = columns ? '' : headOf(columnsFor(row, [data]))
    columns ??= columnsFor(row, [data])
    const [stray] = other && columns[0]?.path.length !== 0 ? namesBeyond(columns, [data]) : []
    if (stray !== undefined)
      throw new BadResult(`a row has ${stray}, and the first row, which gave the columns, did not.`)
    return head + linesOf([data], columns)
  }
  return { head: start + headOf(columns ?? []), row: line }
}

function compile(model: Model, limits: Limits, start: string): Coder {
  const choices = choicesOf(model)
  const row = choices.length === 1 ? rowOf(model) : undefined
  const isPage = row !== undefined && choices[0]?.kind === 'object'
  const item = row ?? model
  return {
    serialize(data) {
      const rows = isPage ? (data as { rows: unknown[] }).rows : row ? (data as unknown[]) : [data]
      const columns = columnsFor(item, rows)
      return start + headOf(columns) + linesOf(rows, columns)
    },
    rows: () => rowWriter(item, start),
    parse: slicedParser(function* (text: string) {
      const layout = layoutFor(item)
      const isWhole = layout.other && ONE_COLUMN_OF_JSON.test(text)
      const table = new Table(text, isWhole ? { columns: columnsOf(item) } : layout)
      if (choicesOf(item).some((choice) => !isScalar(choice) && choice.kind !== 'unknown'))
        objectCounter(text.length, limits)(table.length)
      const source = { limits, looseNames: true }
      const rows = yield* table.rows((node) => fromText(item, node, source))
      const split = (path: Path): Path => (isPage ? path.slice(1) : row ? path : [0, ...path])
      const places: Places = {
        locate(path) {
          const [index, ...inner] = split(path)
          return typeof index === 'number' ? table.placeOf(index, inner) : undefined
        },
        causeOf(issue) {
          const [index, ...inner] = split(issue.path)
          return typeof index === 'number' && rows.length > 1 ? table.causeOf(issue, inner) : undefined
        },
      }
      if (row || rows.length === 1)
        return notePlaces(isPage ? { total: rows.length, rows } : row ? rows : rows[0], places)
      throw new MalformedInput(`The CSV must have one row under its header, and it has ${rows.length}.`)
    }),
  }
}

export function csv(limits: Limits, hasBom: boolean): Format {
  return {
    extension: 'csv',
    mediaType: 'text/csv',
    // What browsers call a CSV file. On Windows it is Excel's type.
    aliases: ['application/vnd.ms-excel', 'application/csv', 'text/x-csv', 'text/comma-separated-values'],
    compile: (schema) => compile(modelOf(schema) ?? UNKNOWN, limits, hasBom ? BOM : ''),
  }
}
