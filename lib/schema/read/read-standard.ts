// Hands a value to a schema library, with the dates and the like that JSON can't carry.
import type { Complaint, Standard, Verdict } from '../model/rules.ts'
import { type Issue, MAX_ISSUES, type Reader, Reading, type Trial } from './reading.ts'

/** A fault of the type, which the schema may yet mend, as by a default. A tag's rule is not its to waive. */
function isOfType({ rule, variant, rules, message }: Issue): boolean {
  if (rule === 'minItems' || rule === 'maxItems') return rules?.[rule] === undefined
  return (
    ['type', 'required', 'enum'].includes(rule) &&
    message === undefined &&
    variant !== 'integer' &&
    variant !== 'custom'
  )
}

/** The libraries' own sentences for a missing or mistyped value. Ours name the field and can be translated. */
const STOCK =
  /^(?:Invalid (?:input|type|key|option|enum value|literal value|discriminator value|date)\b|Required$|Expected |Unrecognized key|must be )/

const placeOf = ({ path }: Pick<Issue, 'path'>): string => JSON.stringify(path)

function issuesFor(complaints: Complaint[], prepared: Reading): Issue[] {
  const ours = new Map(prepared.issues.filter(isOfType).map((issue) => [placeOf(issue), issue]))
  return complaints.slice(0, MAX_ISSUES).map(({ path: inner, rule, message }) => {
    const path = [...prepared.path, ...inner]
    const isStock = STOCK.test(message)
    if (rule === 'unknown' && isStock) return { path, rule }
    const own = ['type', 'required', 'enum'].includes(rule) ? ours.get(placeOf({ path })) : undefined
    return own && isStock ? own : { path, rule: own?.rule ?? rule, message, isForeign: true }
  })
}

function lenientReading({ path, rejectUnknown, defaults }: Reading): Reading {
  return Object.assign(new Reading(), { path: [...path], isLenient: true, rejectUnknown, defaults })
}

function parse(standard: Standard, read: Reader, value: unknown, prepared: Reading): Trial | Promise<Trial> {
  const wire = value === undefined ? undefined : (read(value, prepared) ?? value)
  const binding = prepared.issues.filter((issue) => standard.isNarrowed || !isOfType(issue))
  const trialOf = (verdict: Verdict): Trial => {
    const places = new Set(binding.map(placeOf))
    const theirs = issuesFor(verdict.complaints ?? [], prepared).filter((issue) => !places.has(placeOf(issue)))
    // A refusal must not pass for want of an issue.
    const issues = verdict.complaints?.length === 0 ? [{ path: prepared.path, rule: 'type' }] : [...binding, ...theirs]
    return { value: verdict.complaints ? undefined : verdict.value, issues, checks: prepared.checks }
  }
  const verdict = standard.parse(wire)
  return verdict instanceof Promise ? verdict.then(trialOf) : trialOf(verdict)
}

/** `read` reads the value by its model alone. */
export function standardReader(standard: Standard, read: Reader): Reader {
  return (value, reading) => {
    if (!reading.parses) return value === undefined ? undefined : read(value, reading)
    // A record's key has the path of its value.
    const key = JSON.stringify([reading.path, typeof value === 'object' ? null : value])
    // It may run later, when the reading has moved on.
    const prepared = lenientReading(reading)
    const trial = reading.parses.once(standard, key, () => parse(standard, read, value, prepared))
    return trial && reading.adopt(trial)
  }
}
