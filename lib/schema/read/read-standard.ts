// Hands a value to a schema library, with the dates and the like that JSON can't carry.
import { isNullable, type Model } from '../model/model.ts'
import type { Path } from '../model/paths.ts'
import type { Complaint, Standard, Verdict } from '../model/rules.ts'
import { fieldsOf, rowOf } from '../model/select.ts'
import { isPlainObject, ownPropertyOf } from '../model/values.ts'
import { type Issue, MAX_ISSUES, type Reader, type Reading, type Trial } from './reading.ts'

const RULES_OF_TYPE = ['type', 'required', 'enum']

/** A fault of the type, which the schema may yet mend, as by a default. A tag's rule is not its to waive. */
function isOfType({ rule, variant, rules, message }: Issue): boolean {
  if (rule === 'minItems' || rule === 'maxItems') return rules?.[rule] === undefined
  return (
    RULES_OF_TYPE.includes(rule) &&
    message === undefined &&
    !variant?.startsWith('integer') &&
    variant !== 'custom' &&
    variant !== 'file'
  )
}

const placeOf = ({ path }: Pick<Issue, 'path'>): string => JSON.stringify(path)

function issuesFor(complaints: Complaint[], prepared: Reading): Issue[] {
  const ours = new Map(prepared.issues.filter(isOfType).map((issue) => [placeOf(issue), issue]))
  return complaints.slice(0, MAX_ISSUES).map(({ path: inner, rule, message, isStock }) => {
    const path = [...prepared.path, ...inner]
    if (rule === 'unknown' && isStock) return { path, rule }
    const own = RULES_OF_TYPE.includes(rule) || (rule === 'custom' && isStock) ? ours.get(placeOf({ path })) : undefined
    return own && isStock ? own : { path, rule: own?.rule ?? rule, message, isForeign: true }
  })
}

function andThen<Value, Result>(
  value: Value | Promise<Value>,
  next: (value: Value) => Result | Promise<Result>,
): Result | Promise<Result> {
  return value instanceof Promise ? value.then(next) : next(value)
}

// What a request leaves out means more than a schema library knows: no change in a PATCH, and an empty input in a form.

/** A schema's result without the defaults that it gave to optional fields. */
function withoutDefaults(result: unknown, sent: unknown, model: Model): unknown {
  if (!isPlainObject(result) || !isPlainObject(sent)) return result
  const kept = { ...result }
  for (const { name, model: part, statesDefault, optional, defaulted } of fieldsOf(model)) {
    const given = ownPropertyOf(sent, name)
    if (given === undefined && statesDefault && optional && !defaulted) delete kept[name]
    else if (Object.hasOwn(kept, name)) kept[name] = withoutDefaults(kept[name], given, part)
  }
  return kept
}

/** The value with the empty text at this path left out, or null. The same value, if there is none or it is required. */
function withoutBlank(value: unknown, [key, ...rest]: Path, model: Model): unknown {
  const row = rowOf(model)
  if (Array.isArray(value) && typeof key === 'number' && row) {
    const item = withoutBlank(value[key], rest, row)
    return item === value[key] ? value : value.with(key, item)
  }
  const field = fieldsOf(model).find(({ name }) => name === key)
  if (!field || !isPlainObject(value)) return value
  const { [field.name]: given, ...others } = value
  if (given === '' && field.optional) return others
  const part = given === '' && isNullable(field.model) ? null : withoutBlank(given, rest, field.model)
  return part === given ? value : { ...value, [field.name]: part }
}

/** An empty input counts as left out where empty text is not valid. Of a refinement only the schema can tell that. */
function verdictOn(wire: unknown, model: Model, standard: Standard, isText: boolean): Verdict | Promise<Verdict> {
  if (!isText) return standard.parse(wire)
  return andThen(standard.parse(wire), (verdict) => {
    if (!verdict.complaints) return verdict
    if (wire === '') return isNullable(model) ? standard.parse(null) : verdict
    const complaints = verdict.complaints.slice(0, MAX_ISSUES)
    const filled = complaints.reduce((value, { path }) => withoutBlank(value, path, model), wire)
    return filled === wire ? verdict : standard.parse(filled)
  })
}

/** `wire` is the value as `prepared` has read it. */
function parse(model: Model, standard: Standard, wire: unknown, prepared: Reading): Trial | Promise<Trial> {
  const refusal = (issues: Issue[]): Trial => ({ value: undefined, issues: issues.slice(0, MAX_ISSUES), checks: [] })
  if (prepared.full) return refusal(prepared.issues)
  const binding = prepared.issues.filter((issue) => standard.isNarrowed || !isOfType(issue))
  const unnamed: Issue = { path: prepared.path, rule: 'type' }
  return andThen(verdictOn(wire, model, standard, prepared.isText), (verdict): Trial => {
    if (verdict.complaints) {
      const places = new Set(binding.map(placeOf))
      const theirs = issuesFor(verdict.complaints, prepared).filter((issue) => !places.has(placeOf(issue)))
      // A refusal must not pass for want of an issue.
      return refusal(binding.length + theirs.length > 0 ? [...binding, ...theirs] : [unnamed])
    }
    const result = verdict.value
    const isInDoubt =
      prepared.issues.length > binding.length && result !== undefined && !(result === null && isNullable(model))
    if (isInDoubt && !standard.conforms(result)) return refusal(prepared.issues)
    const invalid = standard.invalidDateIn(result)
    if (invalid) return refusal([{ path: [...prepared.path, ...invalid], rule: 'type', variant: 'date' }])
    return {
      value: prepared.defaults ? result : withoutDefaults(result, wire, model),
      issues: binding,
      checks: prepared.checks,
    }
  })
}

/** `read` reads the value by its model alone. */
export function standardReader(model: Model, standard: Standard, read: Reader): Reader {
  // A scalar with no rule of ours needs nothing but the schema's word, and a list may hold half a million.
  const ours = Object.entries(model.rules ?? {}).filter(
    ([name, rule]) => rule && !['standard', 'described'].includes(name),
  )
  const isQuick =
    standard.isPlain &&
    !standard.isNarrowed &&
    ours.length === 0 &&
    ['number', 'string', 'boolean'].includes(model.kind)
  return (value, reading) => {
    if (!reading.parses) return value === undefined ? undefined : read(value, reading)
    const quick = isQuick && !reading.isText && typeof value === model.kind ? standard.parse(value) : undefined
    if (quick && !(quick instanceof Promise) && !quick.complaints && quick.value === value) return value
    // It may run later, when the reading has moved on.
    const prepared = reading.fork()
    prepared.isLenient = true
    const run = (): Trial | Promise<Trial> =>
      parse(model, standard, value === undefined ? undefined : (read(value, prepared) ?? value), prepared)
    if (standard.isPlain) return reading.adopt(run() as Trial)
    // A record's key has the path of its value.
    const key = JSON.stringify([reading.path, typeof value === 'object' ? null : value])
    const trial = reading.parses.once(standard, key, run)
    return trial && reading.adopt(trial)
  }
}
