// Writes arguments into a query, so that the route reads back what was given.
import type { Binding } from '../plan/plan.ts'
import { choicesOf, isNullable, isScalar, type Model } from '../schema/model/model.ts'
import { fieldsOf } from '../schema/model/select.ts'
import { isRecord, ownPropertyOf } from '../schema/model/values.ts'
import { accepts } from '../schema/read/read.ts'

export type Entry = [name: string, text: string]

const isStructure = (value: unknown): value is object => typeof value === 'object' && value !== null

/** A field for each value inside. Where that does not fit the type, the route says so in its own words. */
function spelledOut(name: string, value: unknown): Entry[] {
  if (!isStructure(value)) return [[name, String(value ?? '')]]
  const parts = Object.entries(value).flatMap(([key, part]) =>
    spelledOut(key.includes("'") ? `${name}["${key}"]` : `${name}['${key}']`, part),
  )
  return parts.length > 0 ? parts : [[`${name}[0]`, '']]
}

export function entriesOf(name: string, model: Model, value: unknown): Entry[] {
  const kinds = choicesOf(model).map(({ kind }) => kind)
  if (value === undefined) return []
  // Where it could be text, a query has no way to spell null but to leave it out.
  if (value === null) return isNullable(model) && !kinds.includes('string') ? [[name, 'null']] : []
  if (!isStructure(value)) return [[name, String(value)]]
  // JSON is exact, but where text is expected it would be taken for that text.
  const isText = isScalar(model) || kinds.includes('unknown') || (Array.isArray(value) && !accepts(model, value))
  return isText ? spelledOut(name, value) : [[name, JSON.stringify(value)]]
}

/** An object goes whole under its name, so that no key of it becomes a name in the query. */
export function queryEntriesOf({ key, aliases, spread, field }: Binding, value: unknown): Entry[] {
  const fields = fieldsOf(field.model)
  const isAmbiguous = spread && isRecord(value) && !aliases?.length && fields.some(({ name }) => name === key)
  if (!isAmbiguous) return entriesOf(aliases?.[0] ?? key, field.model, value)
  return fields.flatMap(({ name, model }) => entriesOf(name, model, ownPropertyOf(value, name)))
}
