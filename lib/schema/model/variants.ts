// Tells the object members of a union apart.
import { fitsKey } from './indexes.ts'
import { fieldNamed } from './look-ups.ts'
import { type Model, mayBeLeftOut, type ObjectModel, wireOf } from './model.ts'
import { partOf } from './values.ts'

/** A member of a union that is an object on the wire. */
interface Variant {
  member: Model
  object: ObjectModel
}

export interface Discriminant {
  name: string
  variants: Map<unknown, Variant>
}

export function variantsOf(members: Model[]): Variant[] {
  return members.flatMap((member) => {
    const object = wireOf(member)
    return object.kind === 'object' ? { member, object } : []
  })
}

/** The field whose literal value alone tells the variants apart, if there is one. */
export function discriminantOf(variants: Variant[]): Discriminant | undefined {
  for (const { name } of variants.length > 1 ? (variants[0]?.object.fields ?? []) : []) {
    const byValue = new Map<unknown, Variant>()
    const distinct = variants.every((variant) => {
      const field = fieldNamed(variant.object, name)
      if (field?.model.kind !== 'enum' || mayBeLeftOut(field)) return false
      const { values } = field.model
      if (values.some((value) => byValue.has(value))) return false
      for (const value of values) byValue.set(value, variant)
      return true
    })
    if (distinct) return { name, variants: byValue }
  }
  return undefined
}

/**
 * `closest` are the variants that could hold the value and would keep most of it, so that `{ id } | { id, name }` does
 * not lose `name`. If none could hold it, they are all, the closest first. `farther` are the others that could hold it.
 */
export function rankVariants(
  variants: Variant[],
  value: Record<string, unknown>,
): { closest: Model[]; farther: Model[] } {
  if (variants.length < 2) return { closest: variants.map(({ member }) => member), farther: [] }
  const scored = variants.map(({ member, object: { fields, index } }) => {
    const given = fields.filter(({ name, model }) => partOf(value, name) !== undefined && model.kind !== 'never')
    const possible = fields.every((field) => {
      const part = partOf(value, field.name)
      if (part === undefined) return mayBeLeftOut(field)
      return field.model.kind === 'enum' ? field.model.values.includes(part as string) : field.model.kind !== 'never'
    })
    return { member, possible, index, kept: index ? Object.keys(value).length : given.length }
  })
  scored.sort((a, b) => b.kept - a.kept)
  const possible = scored.filter((score) => score.possible)
  if (possible.length === 0) return { closest: scored.map(({ member }) => member), farther: [] }
  // A record would keep anything, so it does not outrank a variant with named fields.
  const most = possible.find(({ index }) => !index)?.kept ?? 0
  return {
    closest: possible.filter(({ kept }) => kept >= most).map(({ member }) => member),
    farther: possible.filter(({ kept }) => kept < most).map(({ member }) => member),
  }
}

/**
 * A variant whose fields are all optional would take any object. As in the compiler, it is out where the value has none
 * of them, and has another variant's.
 */
export function concernedVariants(variants: Variant[], value: Record<string, unknown>): Variant[] {
  const knows = ({ fields, concealed, index }: ObjectModel): boolean =>
    [...fields.map(({ name }) => name), ...(concealed?.keys() ?? [])].some(
      (name) => partOf(value, name) !== undefined,
    ) ||
    (index !== undefined && Object.keys(value).some((key) => fitsKey(index.keys, key)))
  const isWeak = ({ fields, index }: ObjectModel): boolean =>
    !index && fields.length > 0 && fields.every(({ optional }) => optional)
  const kept = variants.filter(({ object }) => !isWeak(object) || knows(object))
  return kept.length === variants.length || kept.some(({ object }) => knows(object)) ? kept : variants
}

/** How many values a structure holds. Of two readings of one value, the larger lost less. */
export function sizeOf(value: unknown, known: Map<object, number> = new Map()): number {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return 1
  let size = known.get(value)
  if (size !== undefined) return size
  size = 1
  const isList = Array.isArray(value)
  const parts = isList ? value : value instanceof Map || value instanceof Set ? value.values() : Object.values(value)
  for (const part of parts) size += sizeOf(part, known)
  known.set(value, size)
  return size
}
