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

/** The route refuses the digits of a whole number that may have been rounded. */
export function scalarText(value: unknown): string {
  return typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value)
}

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
  if (!isStructure(value)) return [[name, scalarText(value)]]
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
 * A URL can't spell every JSON value. Where the route would take one for another, it is refused here.
 * A scalar of the wrong type is read as in any query: `"5"` for a number.
 */
export function checkCarried(field: Field, value: unknown, limits: Limits): void {
  if (value === undefined) return
  const carried = readBack(field, value, limits)
  if (JSON.stringify(carried) === JSON.stringify(value) || firstIssue(field, carried)) return
  const issue = firstIssue(field, value)
  // Text that breaks a rule must not count as a field that was left blank.
  const isText = typeof value === 'string' && choicesOf(field.model).some(({ kind }) => kind === 'string')
  if (issue && value !== null && !isStructure(value) && !isText) return
  if (issue) throw new ValidationError([describeIssue(issue)])
  if (typeof value === 'number' && choicesOf(field.model).some(({ kind }) => kind === 'bigint')) return
  throw notCarried(field)
}

export function notCarried({ name }: Field): Error {
  const message = `${name} travels in a URL, which can't carry this value. Spell it another way, or leave it out.`
  return new ValidationError([{ field: name, rule: 'type', message }])
}

export function entriesOf(name: string, field: Field, value: unknown, limits: Limits): Entry[] {
  checkCarried(field, value, limits)
  return spell(name, field.model, value)
}

/** An object goes whole under its name, so that no key of it becomes a name in the query. */
export function queryEntriesOf(
  { key, aliases, spread, field }: Binding,
  value: unknown,
  others: string[],
  limits: Limits,
): Entry[] {
  const fields = fieldsOf(field.model)
  // Otherwise it would take the value of an argument that is named like one of its fields.
  if (spread && value === undefined && fields.some(({ name }) => name !== key && others.includes(name)))
    return [[key, '']]
  const isAmbiguous = spread && isRecord(value) && !aliases?.length && fields.some(({ name }) => name === key)
  if (!isAmbiguous) return entriesOf(aliases?.[0] ?? key, field, value, limits)
  const entries = fields.flatMap((part) => entriesOf(part.name, part, ownPropertyOf(value, part.name), limits))
  const isOpen = choicesOf(field.model).some((choice) => choice.kind === 'object' && choice.index)
  const losesKeys = isOpen && Object.keys(value).some((name) => !fields.some((part) => part.name === name))
  if (losesKeys || (entries.length === 0 && (field.optional || isNullable(field.model)))) throw notCarried(field)
  return entries
}
