import { deref, type Model, type UnionModel, wireOf } from '../model/model.ts'
import { isRecord } from '../model/values.ts'
import { closestVariants, discriminantOf, sizeOf, variantsOf } from '../model/variants.ts'
import { isUpload } from './read-scalar.ts'
import type { Reader, Reading, Trial } from './reading.ts'

const JSON_TYPES: Record<string, string[]> = {
  date: ['string'],
  bytes: ['string'],
  bigint: ['string', 'number'],
  tuple: ['array'],
}

function jsonType(value: unknown): string {
  if (value === null) return 'null'
  if (isUpload(value)) return 'file'
  return Array.isArray(value) ? 'array' : typeof value
}

function couldBe(member: Model, type: string): boolean {
  const wire = wireOf(member)
  if (wire.kind === 'unknown') return true
  if (wire.kind === 'union') return wire.members.some((inner) => couldBe(inner, type))
  if (wire.kind === 'enum') return wire.values.some((value) => typeof value === type)
  return (JSON_TYPES[wire.kind] ?? [wire.kind]).includes(type)
}

function best(trials: Trial[]): Trial {
  const passed = trials.filter(({ issues }) => issues.length === 0)
  if (passed.length > 1) return passed.reduce((a, b) => (sizeOf(b.value) > sizeOf(a.value) ? b : a))
  return passed[0] ?? trials.reduce((a, b) => (b.issues.length < a.issues.length ? b : a))
}

function flatMembers(model: Model): Model[] {
  const direct = deref(model)
  return direct.kind === 'union' && !direct.rules?.validators && !direct.rules?.keywords
    ? direct.members.flatMap(flatMembers)
    : [model]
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
  const fitting = new Map<string, Model[]>()
  // Where two members are spelt alike, as in `string | Date`, the one that leaves the value unchanged wins.
  const converts = ({ kind }: Model): number => Number(kind === 'custom' || kind in JSON_TYPES)
  const ordered = members.toSorted((a, b) => converts(a) - converts(b))
  for (const type of ['string', 'number', 'boolean', 'null', 'array', 'object', 'file']) {
    fitting.set(
      type,
      ordered.filter((member) => couldBe(member, type)),
    )
  }
  const others = (fitting.get('object') ?? []).filter((member) => wireOf(member).kind !== 'object')

  function readTagged(
    value: Record<string, unknown>,
    reading: Reading,
    { name, variants: byValue }: NonNullable<typeof discriminant>,
  ): unknown {
    const variant = byValue.get(value[name])
    if (variant) return readerOf(variant.member)(value, reading)
    return reading.at(
      name,
      (given) => reading.fail(model, given === undefined ? 'required' : 'enum', [...byValue.keys()]),
      value[name],
    )
  }

  return (value, reading) => {
    const type = jsonType(value)
    let candidates = fitting.get(type) ?? []
    if (type === 'object' && isRecord(value) && variants.length > 1) {
      if (discriminant && others.length === 0) return readTagged(value, reading, discriminant)
      candidates = [...closestVariants(variants, value).map(({ member }) => member), ...others]
    }
    const [first] = candidates
    if (!first) return reading.fail(model, 'type', undefined, 'union')
    if (candidates.length === 1) return readerOf(first)(value, reading)
    return reading.adopt(best(candidates.map((member) => reading.attempt(readerOf(member), value))))
  }
}
