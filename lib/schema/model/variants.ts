// Tells the object members of a union apart.
import { defaultOf, type Model, type ObjectModel, wireOf } from './model.ts'
import { partOf } from './values.ts'

/** A member of a union that is an object on the wire. */
interface Variant {
  member: Model
  object: ObjectModel
}

interface Discriminant {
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
      const field = variant.object.fields.find((candidate) => candidate.name === name)
      if (field?.model.kind !== 'enum' || field.optional || defaultOf(field) !== undefined) return false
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
 * The variants that could hold the value and would keep most of it, so that `{ id } | { id, name }` does not lose `name`.
 * If none could hold it, all of them, the closest first.
 */
export function closestVariants(variants: Variant[], value: Record<string, unknown>): Variant[] {
  const scored = variants.map((variant) => {
    const { fields, index } = variant.object
    const given = fields.filter(({ name, model }) => partOf(value, name) !== undefined && model.kind !== 'never')
    const possible = fields.every((field) => {
      const part = partOf(value, field.name)
      if (part === undefined) return field.optional || defaultOf(field) !== undefined
      return field.model.kind === 'enum' ? field.model.values.includes(part as string) : field.model.kind !== 'never'
    })
    return { variant, possible, index, kept: index ? Object.keys(value).length : given.length }
  })
  const possible = scored.filter((score) => score.possible)
  if (possible.length === 0) return scored.sort((a, b) => b.kept - a.kept).map(({ variant }) => variant)
  // A record would keep anything, so it does not outrank a variant with named fields.
  const most = Math.max(0, ...possible.filter(({ index }) => !index).map(({ kept }) => kept))
  return possible
    .filter(({ kept }) => kept >= most)
    .sort((a, b) => b.kept - a.kept)
    .map(({ variant }) => variant)
}

/** How many values a structure holds. Of two readings of one value, the larger lost less. */
export function sizeOf(value: unknown): number {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return 1
  const parts = value instanceof Map || value instanceof Set ? [...value.values()] : Object.values(value)
  return parts.reduce((sum: number, part) => sum + sizeOf(part), 1)
}
