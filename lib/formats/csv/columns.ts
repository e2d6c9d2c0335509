import { choicesOf, isNullable, isScalar, type Model, mayBeLeftOut, unionOf } from '../../schema/model/model.ts'
import { shownRules } from '../../schema/model/rules.ts'
import type { Kind } from './notation.ts'

export interface Column {
  /** The keys from a row to its cell. Empty when the row is the cell. */
  path: string[]
  heading: string
  /** The cell holds JSON. */
  isJson: boolean
  /** An empty cell can mean that there is no value. */
  isLoose: boolean
  /** Where every value is a number, or a date. */
  kind: Kind | undefined
}

const MAX_NESTING = 4

function kindOf(choices: Model[]): Kind | undefined {
  const isDate = ({ kind, rules }: Model): boolean =>
    kind === 'date' || (kind === 'string' && shownRules(rules).format === 'date')
  if (choices.length === 0 || choices.some(({ rules }) => rules?.verbatim)) return undefined
  return choices.every(isDate) ? 'date' : choices.every(({ kind }) => kind === 'number') ? 'number' : undefined
}

/** Nested objects become dotted columns. Lists, records and recursive types can't, so each is one cell of JSON. */
export function columnsOf(model: Model, path: string[] = [], isLoose = false, above: Model[] = []): Column[] {
  const choices = choicesOf(model)
  const objects = choices.flatMap((choice) =>
    choice.kind === 'object' && !choice.index && !above.includes(choice) ? choice : [],
  )
  const fields = objects.flatMap((object) => object.fields).filter((field) => field.model.kind !== 'never')
  const loose = isLoose || isNullable(model)
  if (fields.length === 0 || objects.length < choices.length || path.length >= MAX_NESTING) {
    return [
      { path, heading: path.join('.') || 'value', isJson: !isScalar(model), isLoose: loose, kind: kindOf(choices) },
    ]
  }
  const within = [...above, ...objects]
  return [...new Set(fields.map(({ name }) => name))].flatMap((name) => {
    const same = fields.filter((field) => field.name === name)
    const mayLack = same.length < objects.length || same.some(mayBeLeftOut)
    return columnsOf(unionOf(same.map((field) => field.model)), [...path, name], loose || mayLack, within)
  })
}

/** The columns of a row. One that is a record, or has an index signature, also takes those of the file or the data. */
export interface Layout {
  columns: Column[]
  other?: (heading: string) => Column
}

export function layoutOf(row: Model): Layout {
  const [object, ...others] = choicesOf(row)
  if (object?.kind !== 'object' || !object.index || others.length > 0) return { columns: columnsOf(row) }
  const { values } = object.index
  const isJson = !isScalar(values) && !choicesOf(values).some(({ kind }) => kind === 'unknown')
  const kind = kindOf(choicesOf(values))
  return {
    columns: columnsOf({ ...object, index: undefined }).filter(({ path }) => path.length > 0),
    other: (heading) => ({ path: [heading], heading, isJson, isLoose: true, kind }),
  }
}

// A spreadsheet runs a cell that starts with one of these. Apostrophes are counted in, so that the change can be undone.
const FORMULA = /^'*[=+\-@\t\r]/

export function neutralise(text: string): string {
  return FORMULA.test(text) && !/^-\d+(?:\.\d+)?$/.test(text) ? `'${text}` : text
}

export function restore(text: string): string {
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text
}
