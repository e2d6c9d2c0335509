import { isAdmitted } from '../model/indexes.ts'
import { fieldsWithin } from '../model/look-ups.ts'
import { memoize } from '../model/memoize.ts'
import { defaultOf, deref, descendantsOf, type Model, type UnionModel, wireOf } from '../model/model.ts'
import type { Path } from '../model/paths.ts'
import { complete, concealedIn, isIndivisible } from '../model/union-fields.ts'
import { isPlainObject, isRecord, ownPropertyOf, propertyOf, withMissingParts } from '../model/values.ts'
import { concernedVariants, type Discriminant, discriminantOf, rankVariants, variantsOf } from '../model/variants.ts'
import { jsonType } from './read-scalar.ts'
import { MAX_ISSUES, type Reader, Reading, type Trial } from './reading.ts'

const JSON_TYPES: Record<string, string[]> = {
  date: ['string'],
  bytes: ['string'],
  bigint: ['string', 'number'],
  tuple: ['array'],
}

function couldBe(member: Model, type: string): boolean {
  const wire = wireOf(member)
  if (wire.kind === 'unknown') return true
  if (wire.kind === 'union') return wire.members.some((inner) => couldBe(inner, type))
  if (wire.kind === 'object' && isAdmitted(wire, type)) return true
  if (wire.kind === 'enum') return wire.values.some((value) => typeof value === type)
  return (JSON_TYPES[wire.kind] ?? [wire.kind]).includes(type)
}

/** A field that one member does not know may be another's. */
const mayPass = ({ issues }: Trial): boolean =>
  issues.length < MAX_ISSUES && issues.every(({ rule }) => rule === 'unknown')

function best(trials: Trial[], reading: Reading): Trial {
  const passed = trials.filter(mayPass)
  const isBetter = (a: Trial, b: Trial): boolean =>
    a.issues.length === b.issues.length && passed.length > 1
      ? reading.sizeOf(a.value) > reading.sizeOf(b.value)
      : a.issues.length < b.issues.length
  return (passed.length > 0 ? passed : trials).reduce((sofar, trial) => (isBetter(trial, sofar) ? trial : sofar))
}

/** Whether a result has every field that was sent, at any depth, so that no other member has anything to add. */
function keepsAll(result: unknown, value: unknown, wholes: Map<unknown, unknown>): boolean {
  if (typeof value !== 'object' || value === null) return value === undefined || result !== undefined
  if (!isPlainObject(result) && !Array.isArray(result)) return false
  if (wholes.get(result) === value) return true
  return Array.isArray(result) && Array.isArray(value)
    ? value.every((item, at) => keepsAll(result[at], item, wholes))
    : Object.keys(value).every((name) => keepsAll(ownPropertyOf(result, name), propertyOf(value, name), wholes))
}

/** Remembered, so that the unions above need not look into it again. */
function isWholeTrial({ value: result, issues }: Trial, value: unknown, { wholes }: Reading): boolean {
  if (issues.length > 0 || !keepsAll(result, value, wholes)) return false
  wholes.set(result, value)
  return true
}

/** Whether a value can come out with more than was sent: a default, or what a class or a schema makes of it. */
const mayAdd = memoize(
  (model: Model): boolean =>
    descendantsOf(model).some(isIndivisible) || fieldsWithin(model).some((field) => defaultOf(field) !== undefined),
)

function flatMembers(model: Model): Model[] {
  const direct = deref(model)
  return direct.kind === 'union' && !isIndivisible(direct) ? direct.members.flatMap(flatMembers) : [model]
}

export function unionReader(model: UnionModel, readerOf: (model: Model) => Reader): Reader {
  const members = model.members.flatMap(flatMembers)
  const present = members.filter(({ kind }) => kind !== 'null')
  const [only] = present
  if (only && present.length === 1) {
    const read = readerOf(only)
    return members.length === 1 ? read : (value, reading) => (value === null ? null : read(value, reading))
  }

  const variants = variantsOf(members)
  const discriminant = discriminantOf(variants)
  // Where two members are spelt alike, as in `string | Date`, the one that leaves the value unchanged wins.
  const converts = ({ kind }: Model): number => Number(kind === 'custom' || kind in JSON_TYPES)
  const ordered = members.toSorted((a, b) => converts(a) - converts(b))
  const types = ['string', 'number', 'boolean', 'null', 'array', 'object', 'file']
  const fitting = new Map(types.map((type) => [type, ordered.filter((member) => couldBe(member, type))]))
  const others = (fitting.get('object') ?? []).filter((member) => wireOf(member).kind !== 'object')

  function readAs(member: Model, value: unknown, reading: Reading): unknown {
    const read = readerOf(deref(member))
    return reading.isForVerdicts && typeof value === 'object'
      ? reading.adopt(reading.attempt(read, value))
      : read(value, reading)
  }

  function readTagged(value: Record<string, unknown>, reading: Reading, tag: Discriminant): unknown {
    const given = value[tag.name]
    const variant = tag.variants.get(given)
    if (variant) return readAs(variant.member, value, reading)
    return reading.failAt(tag.name, model, given === undefined ? 'required' : 'enum', [...tag.variants.keys()])
  }

  /** Reads an object or a list that several members may have a share in. */
  function readShared(value: unknown, reading: Reading, closest: Model[], farther: Model[]): unknown {
    const attempt = (member: Model): Trial => reading.attempt(readerOf(member), value)
    const first = attempt(closest[0] as Model)
    const isUnrivalled = closest.length === 1 || reading.isForVerdicts || !mayAdd(model)
    if (isUnrivalled && isWholeTrial(first, value, reading)) return reading.adopt(first)
    const trials = closest.map(attempt)
    const isSettled = trials.some(mayPass) || closest.some(isIndivisible)
    const chosen = best(isSettled ? trials : [...trials, ...farther.map(attempt)], reading)
    if (!mayPass(chosen)) return reading.adopt(best(trials, reading))
    if (isWholeTrial(chosen, value, reading)) return reading.adopt(chosen)

    const added = new Set<string>()
    const convert = (field: Model, part: unknown, path: Path): unknown => {
      added.add(JSON.stringify([...reading.path, ...path]))
      return reading.full ? undefined : reading.under(path, readerOf(field), part)
    }
    const fits = (member: Model, part: unknown, path: Path): boolean =>
      reading.under(path, (given) => mayPass(reading.attempt(readerOf(member), given)), part) === true
    // A field of the wrong type is a fault, and no unknown field to be dropped.
    const lose = (field: Model, part: unknown, path: Path): void => {
      const check: Reader = (given) => {
        const trial = reading.attempt(readerOf(field), given)
        if (mayPass(trial)) return undefined
        added.add(JSON.stringify(reading.path))
        return reading.adopt(trial)
      }
      reading.under(path, check, part)
    }
    let result = complete(chosen.value, value, members, { fits, convert, lose })
    // A member that is checked as a whole has its say only if it passed.
    for (const member of isRecord(value) ? [...closest, ...farther].filter(isIndivisible) : []) {
      const trial = attempt(member)
      if (trial === chosen || trial.issues.length > 0 || !isPlainObject(trial.value)) continue
      const concealed = concealedIn(members)
      const isSent = (name: string): boolean => ownPropertyOf(value, name) !== undefined && !concealed.includes(name)
      const sent = Object.entries(trial.value).filter(
        ([name]) => isSent(name) && ownPropertyOf(result, name) === undefined,
      )
      if (sent.length > 0)
        result = withMissingParts(result, reading.adopt({ ...trial, value: Object.fromEntries(sent) }))
    }
    const issues = chosen.issues.filter(({ path }) => !added.has(JSON.stringify(path)))
    return reading.adopt({ value: result, issues, checks: chosen.checks })
  }

  return (value, reading) => {
    const type = jsonType(value)
    const candidates = fitting.get(type) ?? []
    if (type === 'object' && isRecord(value) && variants.length > 1) {
      if (discriminant && others.length === 0) return readTagged(value, reading, discriminant)
      const { closest, farther } = rankVariants(concernedVariants(variants, value), value)
      return readShared(value, reading, [...closest, ...others], farther)
    }
    const [first] = candidates
    if (!first) return reading.fail(model, 'type', undefined, 'union')
    if (candidates.length === 1) return readAs(first, value, reading)
    if (type === 'array') return readShared(value, reading, candidates, [])
    // What a schema describes tells its text from a date.
    const isDescribed = (member: Model): boolean => new Reading().attempt(readerOf(member), value).issues.length === 0
    const likely = reading.isLenient ? candidates.filter(isDescribed) : []
    const tried = likely.length > 0 ? likely : candidates
    const trials = tried.map((member) => reading.attempt(readerOf(member), value))
    return reading.adopt(best(trials, reading))
  }
}
