// Writes arguments into a query, so that the route reads back what was given.
import type { Limits } from '../api/limits.ts'
import { ValidationError } from '../api/validation.ts'
import type { Binding } from '../plan/plan.ts'
import { choicesOf, type Field, isNullable, isScalar, type Model } from '../schema/model/model.ts'
import { fieldsOf } from '../schema/model/select.ts'
import { isRecord, ownPropertyOf } from '../schema/model/values.ts'
import { describeIssue } from '../schema/read/messages.ts'
import { accepts, fieldReader } from '../schema/read/read.ts'
import { type Issue, Reading } from '../schema/read/reading.ts'
import { fieldFromText } from '../schema/read/text/from-text.ts'
import { treeOf } from '../schema/read/text/tree.ts'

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

function spell(name: string, model: Model, value: unknown): Entry[] {
  const kinds = choicesOf(model).map(({ kind }) => kind)
  if (value === undefined) return []
  // Where it could be text, a query has no way to spell null but to leave it out.
  if (value === null) return isNullable(model) && !kinds.includes('string') ? [[name, 'null']] : []
  if (!isStructure(value)) return [[name, String(value)]]
  // JSON is exact, but where text is expected it would be taken for that text.
  const isText = isScalar(model) || kinds.includes('unknown') || (Array.isArray(value) && !accepts(model, value))
  return isText ? spelledOut(name, value) : [[name, JSON.stringify(value)]]
}

function readBack(field: Field, value: unknown, limits: Limits): unknown {
  const sent: Record<string, string[]> = Object.create(null)
  for (const [name, text] of spell('value', field.model, value)) sent[name] = [...(sent[name] ?? []), text]
  return fieldFromText(field, treeOf(sent, limits).children?.get('value'), { limits, commas: true })
}

function firstIssue(field: Field, value: unknown): Issue | undefined {
  return new Reading().attempt(fieldReader(field), value).issues[0]
}

/**
 * A query can't spell every JSON value. Where the route would take one for another, it is refused here.
 * Text is read as in any query, and so is a scalar of the wrong type: `5` for text, or `null` for what may be left out.
 */
function checkCarried(field: Field, value: unknown, limits: Limits): void {
  if (value === undefined || typeof value === 'string') return
  const carried = readBack(field, value, limits)
  if (JSON.stringify(carried) === JSON.stringify(value) || firstIssue(field, carried)) return
  const issue = firstIssue(field, value)
  if (issue && !isStructure(value)) return
  if (issue) throw new ValidationError([describeIssue(issue)])
  if (typeof value === 'number' && choicesOf(field.model).some(({ kind }) => kind === 'bigint')) return
  const message = `${field.name} travels in a query, which can't carry this value. Give text, or leave it out.`
  throw new ValidationError([{ field: field.name, rule: 'type', message }])
}

export function entriesOf(name: string, field: Field, value: unknown, limits: Limits): Entry[] {
  checkCarried(field, value, limits)
  return spell(name, field.model, value)
}

/** An object goes whole under its name, so that no key of it becomes a name in the query. */
export function queryEntriesOf({ key, aliases, spread, field }: Binding, value: unknown, limits: Limits): Entry[] {
  const fields = fieldsOf(field.model)
  const isAmbiguous = spread && isRecord(value) && !aliases?.length && fields.some(({ name }) => name === key)
  if (!isAmbiguous) return entriesOf(aliases?.[0] ?? key, field, value, limits)
  return fields.flatMap((part) => entriesOf(part.name, part, ownPropertyOf(value, part.name), limits))
}
