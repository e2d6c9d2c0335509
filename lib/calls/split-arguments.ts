// Sorts a call's arguments into the parts of a request.
import type { Limits } from '../api/limits.ts'
import { ValidationError } from '../api/validation.ts'
import { type Binding, bindingsFrom, type Plan } from '../plan/plan.ts'
import { type Field, isNullable, STRING } from '../schema/model/model.ts'
import { rowOf } from '../schema/model/select.ts'
import { isRecord, ownPropertyOf, setOwn } from '../schema/model/values.ts'
import { type Argument, holderOf } from './arguments.ts'
import { checkCarried, type Entry, notCarried, queryEntriesOf } from './query.ts'

/** What the arguments come to. */
export interface Parts {
  /** By the name of a path parameter, with the name of the argument that gave it. */
  path: Map<string, { name: string; value: unknown }>
  query: Entry[]
  body: unknown
  headers: [name: string, value: string][]
}

/** A URL would turn one into another character. */
export const LONE_SURROGATE = /\p{Surrogate}/u

export function refuseArgument(field: string, rule: string, message: string): never {
  throw new ValidationError([{ field, rule, message }])
}

/** Left unsaid, a misplaced filter would give a result that looks right. */
export function checkUnknown(given: Record<string, unknown>, fields: Field[], under = ''): void {
  const known = fields.map(({ name }) => name)
  const unknown = Object.keys(given).find((name) => !known.includes(name))
  if (unknown === undefined) return
  const name = under + unknown
  refuseArgument(name, 'unknown', `${name} is no argument. There are: ${known.join(', ') || 'none'}.`)
}

function checkInPath({ from, field }: Binding, value: unknown, limits: Limits): void {
  const item = from === 'rest' ? { ...field, model: rowOf(field.model) ?? STRING } : field
  for (const each of from === 'rest' && Array.isArray(value) ? value : [value]) {
    if (each === null && isNullable(item.model)) throw notCarried(field)
    if (typeof each !== 'object') checkCarried(item, each, limits)
  }
}

export function splitArguments(plan: Plan, all: Argument[], given: Record<string, unknown>, limits: Limits): Parts {
  const declared = all.map(({ field }) => field)
  checkUnknown(given, declared)
  const keys = bindingsFrom(plan.input, 'query').map(({ key }) => key)
  const parts: Parts = { path: new Map(), query: [], body: undefined, headers: [] }
  for (const argument of all) {
    const { name } = argument.field
    const value = ownPropertyOf(given, name)
    if ('option' in argument) parts.headers.push([argument.option.header, argument.option.write(value, name)])
    else if ('pathName' in argument) parts.path.set(argument.pathName, { name, value })
    else {
      const { binding } = argument
      const { from, key } = binding
      if (from === 'path' || from === 'rest') {
        checkInPath(binding, value, limits)
        parts.path.set(from === 'rest' ? '*' : key, { name, value })
      } else if (from === 'query') parts.query.push(...queryEntriesOf(binding, value, keys, limits))
      else if (from === 'body') parts.body = value
      else if (from === 'field') {
        parts.body ??= {}
        setOwn(parts.body as Record<string, unknown>, key, value)
      } else if (isRecord(value)) parts.query.push(...(binding.composition?.entriesOf(value, name) ?? []))
      else if (value !== undefined && value !== null) refuseArgument(name, 'type', `${name} must be an object.`)
      if (from === 'body' && plan.input.raw && value !== undefined && typeof value !== 'string')
        refuseArgument(name, 'type', `${name} must be text.`)
      for (const pathName of plan.pathNames.filter((each) => holderOf(plan, each) === binding && !parts.path.has(each)))
        parts.path.set(pathName, { name: `${name}.${pathName}`, value: ownPropertyOf(value, pathName) })
    }
  }
  return parts
}
