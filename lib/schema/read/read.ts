import { ValidationError } from '../../api/validation.ts'
import { fitsKey, isAdmitted, signaturesAt } from '../model/indexes.ts'
import { concealedOf } from '../model/look-ups.ts'
import { perModel } from '../model/memoize.ts'
import {
  type CustomModel,
  childrenOf,
  choicesOf,
  defaultOf,
  type Field,
  hasStandard,
  type Index,
  type Model,
  type ObjectModel,
} from '../model/model.ts'
import type { Rules } from '../model/rules.ts'
import { isRecord, isUpload, setOwn, withMissingParts, withoutFields } from '../model/values.ts'
import { valueChecksOf } from './constraints.ts'
import { partsReader } from './read-parts.ts'
import { fieldsReader, quickReaderOf } from './read-quickly.ts'
import { jsonType, scalarReader } from './read-scalar.ts'
import { standardReader } from './read-standard.ts'
import { unionReader } from './read-union.ts'
import { type Reader, Reading } from './reading.ts'

/** Reads a field's value, or supplies its default, or reports that it is missing. */
export function fieldReader(field: Field): Reader {
  const { name, model, optional } = field
  const read = readerOf(model)
  const fallback = defaultOf(field)
  const asksSchema = field.defaulted && fallback === undefined && hasStandard(model)
  const readField: Reader = (value, reading) => {
    if (value !== undefined || asksSchema) return reading.at(name, read, value)
    if (fallback !== undefined && (reading.defaults || !optional))
      return reading.at(name, read, typeof fallback === 'object' ? structuredClone(fallback) : fallback)
    return optional ? undefined : reading.failAt(name, model, 'required')
  }
  if (!optional || !hasStandard(model)) return readField
  // An empty input counts as left out if the schema refuses it.
  return (value, reading) => {
    const isRefusedBlank = value === '' && reading.isText && reading.attempt(readField, value).issues.length > 0
    return readField(isRefusedBlank ? undefined : value, reading)
  }
}

/** JSON has only text for keys. */
function keyReader(keys: Model): Reader {
  const read = readerOf(keys)
  const isNumeric = (key: string): boolean =>
    !choicesOf(keys).some((choice) =>
      choice.kind === 'enum' ? choice.values.includes(key) : choice.kind !== 'number' && fitsKey(choice, key),
    ) && keys.kind !== 'string'
  return (key, reading) => read(String(Number(key)) === key && isNumeric(key) ? Number(key) : key, reading)
}

/** Reads the value of a record's entry. */
function entryReader(index: Index): (name: string, value: unknown, reading: Reading) => unknown {
  const read = readerOf(index.values)
  if (!index.signatures) return (name, value, reading) => reading.at(name, read, value)
  return (name, value, reading) => {
    const before = reading.issues.length
    const readings = signaturesAt(index, name).map(({ values }) =>
      reading.issues.length > before ? undefined : reading.at(name, readerOf(values), value),
    )
    return readings.reduce(withMissingParts)
  }
}

function objectReader(model: ObjectModel): Reader {
  const readFields = fieldsReader(model.fields, model.fields.map(fieldReader))
  const declared = new Set([...model.fields.map(({ name }) => name), ...concealedOf(model)])
  const index = model.index && {
    key: keyReader(model.index.keys),
    entry: entryReader(model.index),
    parts: partsReader(model),
  }
  const readOther: Reader = (value, reading) => {
    if (!isAdmitted(model, jsonType(value))) return reading.fail(model, 'type', undefined, 'object')
    return index ? value : withoutFields(value)
  }
  return (value, reading) => {
    if (!isRecord(value) || isUpload(value)) return readOther(value, reading)
    const result = readFields(value, reading)
    if (!index && !reading.rejectUnknown && !reading.isLenient) return result
    const names = Object.keys(value).filter((name) => !declared.has(name))
    if (!index) {
      for (const name of names) {
        if (reading.rejectUnknown) reading.failAt(name, undefined, 'unknown')
        else setOwn(result, name, value[name])
      }
      return result
    }
    const parts = index.parts(reading, names.length, (at, within) => {
      const name = names[at] as string
      if (name === '__proto__' && !model.map) return within.failAt(name, undefined, 'unknown')
      const key = within.at(name, index.key, name)
      const part = index.entry(name, value[name], within)
      return model.map ? [key, part] : part
    })
    if (model.map) return new Map(parts as [unknown, unknown][] | undefined)
    parts?.forEach((part, at) => void (names[at] !== '__proto__' && setOwn(result, names[at] as string, part)))
    return result
  }
}

function listReader(model: Model): Reader {
  // The last is that of an array's items, or of a tuple's rest.
  const readers = childrenOf(model).map(readerOf)
  const readerAt = (index: number): Reader => readers[Math.min(index, readers.length - 1)] as Reader
  const least = model.kind === 'tuple' ? model.required : 0
  const most = model.kind === 'tuple' && !model.rest ? model.items.length : Number.POSITIVE_INFINITY
  const parts = partsReader(model)
  return (value, reading) => {
    if (!Array.isArray(value)) return reading.fail(model, 'type', undefined, 'array')
    if (value.length < least) return reading.fail(model, 'minItems', least, least === 1 ? 'one' : undefined)
    if (value.length > most) return reading.fail(model, 'maxItems', most, most === 1 ? 'one' : undefined)
    return parts(reading, value.length, (index, within) => within.at(index, readerAt(index), value[index]))
  }
}

function customReader(model: CustomModel): Reader {
  const read = readerOf(model.wire)
  return (value, reading) => {
    const before = reading.issues.length
    // A class is given only what it declares, also inside a schema.
    const { isLenient } = reading
    reading.isLenient = false
    const trial = isLenient ? reading.attempt(read, value) : undefined
    reading.isLenient = isLenient
    const wire = trial ? reading.adopt(trial) : read(value, reading)
    if (reading.issues.length > before || reading.full || reading.parses?.isWaiting) return undefined
    try {
      return model.convert(wire)
    } catch (error) {
      // Only a ValidationError's text is meant for the client.
      if (!(error instanceof ValidationError)) return reading.fail(model, 'type', model.label, 'custom')
      for (const { field, rule, message } of error.errors)
        reading.issues.push({ path: [...reading.path, ...(field ? [field] : [])], rule, message })
      return undefined
    }
  }
}

function generalReader(model: Model): Reader {
  switch (model.kind) {
    case 'object':
      return objectReader(model)
    case 'array':
    case 'tuple':
      return listReader(model)
    case 'union':
      return unionReader(model, readerOf)
    case 'custom':
      return customReader(model)
    default:
      return scalarReader(model)
  }
}

function typeReader(model: Model): Reader {
  const quickly = quickReaderOf(model)
  if (!quickly) return generalReader(model)
  let general: Reader | undefined
  return (value, reading) => {
    const result = reading.isLenient ? undefined : quickly(value, reading)
    if (result !== undefined) return result
    general ??= generalReader(model)
    return general(value, reading)
  }
}

function constrainedReader(model: Model, rules: Rules): Reader {
  const read = typeReader(model)
  const constraints = valueChecksOf(model)
  const shown = { ...model, rules: rules.described }
  const described = valueChecksOf(shown)
  const { checkKeywords, refinements = [], verbatim } = rules
  const isSet = model.kind === 'array' && model.set
  return (value, reading) => {
    const before = reading.issues.length
    const result = read(value, reading)
    if (result === undefined) return undefined
    for (const { holds, name, limit, variant } of constraints)
      if (!holds(result)) reading.fail(model, name, limit, variant)
    if (!reading.parses && !reading.isLenient)
      for (const { holds, name, limit, variant } of described)
        if (!holds(result)) reading.fail(shown, name, limit, variant)
    const fault = reading.issues.length > before ? undefined : checkKeywords?.(value)
    if (fault) reading.under(fault.path, () => reading.fail(model, fault.rule, fault.limit, 'keyword'), value)
    for (const refinement of refinements) {
      const message = reading.issues.length > before || reading.full ? undefined : refinement(result)
      if (message !== undefined)
        reading.issues.push({ path: [...reading.path], rule: 'custom', message, isForeign: true })
    }
    if (verbatim && reading.isLenient) return value
    return isSet ? new Set(result as unknown[]) : result
  }
}

/** Validates a wire value and converts it for the method, in one pass. */
export const readerOf: (model: Model) => Reader = perModel((model): Reader => {
  if (!model.rules) return typeReader(model)
  const { standard, validators } = model.rules
  const constrained = constrainedReader(model, model.rules)
  const read = standard ? standardReader(model, standard, constrained) : constrained
  if (!validators) return read
  return (value, reading) => {
    const result = read(value, reading)
    if (result !== undefined && result !== null)
      for (const name of validators) reading.checks.push({ path: [...reading.path], name, value: result })
    return result
  }
})

export function accepts(model: Model, value: unknown, reading: Reading = new Reading()): boolean {
  return reading.attempt(readerOf(model), value).issues.length === 0
}
