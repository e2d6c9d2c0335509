import { isDeepStrictEqual } from 'node:util'
import { DeclarationError } from '../../../errors.ts'
import { isRecord } from '../values.ts'

/** A TypeBox schema, or the plain JSON Schema inside `Type.Unsafe`. */
// biome-ignore lint/suspicious/noExplicitAny: each keyword has its own type
export type Schema = Record<string | symbol, any>

export const KIND = Symbol.for('TypeBox.Kind')
export const TRANSFORM = Symbol.for('TypeBox.Transform')
/** Where a schema of `typebox` 1 has its refinements, once it is in the form of the earlier one's. */
export const REFINEMENTS = Symbol('refinements')

/** A schema that can't be honoured. */
export class SchemaError extends DeclarationError {
  constructor(message: string) {
    super(message, 'FST_SVC_UNSUPPORTED_TYPE')
  }
}

export const RULES =
  'minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength minItems maxItems uniqueItems'.split(
    ' ',
  )
/** These are checked by Ajv, as they stand. */
export const KEYWORDS =
  'not if then else contains minContains maxContains minProperties maxProperties propertyNames dependencies dependentRequired dependentSchemas'.split(
    ' ',
  )

const STRUCTURE = ['properties', 'patternProperties', 'additionalProperties', 'items', 'prefixItems', 'required']

/** The `$id` or the name in `$defs` that a reference names. */
export function idOf({ $ref }: Schema): string {
  return String($ref).replace(/^#\/(?:\$defs|definitions)\/|#$/, '')
}

/** The schemas that must all hold, where one joins several, or joins a structure with `anyOf`, `oneOf` or `$ref`. */
export function conjunctsOf(schema: Schema): Schema[] {
  const { $ref, anyOf, oneOf, allOf = [] } = schema
  const choices = [anyOf, oneOf].filter(Boolean).map((members) => ({ anyOf: members }))
  const others = [...($ref === undefined ? [] : [{ $ref }]), ...choices, ...allOf]
  const hasStructure = STRUCTURE.some((key) => schema[key])
  if (others.length < (hasStructure || allOf.length > 0 ? 1 : 2)) return [schema]
  const own = ['type', ...STRUCTURE].filter((key) => key in schema).map((key) => [key, schema[key]])
  return [Object.fromEntries(own), ...others]
}

/** Where two parts describe one value, both hold. `true` allows all, and `false` nothing. */
function both(earlier: Schema | boolean | undefined, later: Schema | boolean): Schema | boolean {
  if (!isRecord(earlier) || later === false) return later
  return isRecord(later) ? { allOf: [earlier, later] } : earlier
}

function bothByName(earlier: Record<string, Schema> = {}, later: Record<string, Schema>): Record<string, Schema> {
  const entries = Object.entries(later).map(([name, schema]) => [
    name,
    both(Object.hasOwn(earlier, name) ? earlier[name] : undefined, schema),
  ])
  return { ...earlier, ...Object.fromEntries(entries) }
}

export const valuesOf = (schema: Schema): unknown[] | undefined =>
  schema.const === undefined ? schema.enum : [schema.const]

/** The types that both allow. A whole number is a number too. */
function commonTypes(earlier: string[], later: string[]): string[] {
  const allows = (types: string[], type: string): boolean =>
    types.includes(type) || (type === 'integer' && types.includes('number'))
  return [...new Set([...earlier, ...later])].filter((type) => allows(earlier, type) && allows(later, type))
}

/** One schema for the parts of an intersection, none of which is a reference or a union. */
export function mergeSchemas(parts: Schema[]): Schema {
  const merged: Schema = {}
  for (const { $id: _, required = [], const: constant, ...part } of parts) {
    const clash = [...RULES, ...KEYWORDS, 'pattern', 'format', 'prefixItems'].find(
      (key) => key in part && key in merged && merged[key] !== part[key],
    )
    const isTupleMerged =
      [part, merged].every(({ items }) => items) && [part, merged].some(({ items }) => Array.isArray(items))
    if (clash || isTupleMerged)
      throw new SchemaError(`Two parts of an intersection both set ${clash ?? 'items'}. Keep one.`)
    for (const key of ['properties', 'patternProperties']) if (part[key]) part[key] = bothByName(merged[key], part[key])
    for (const key of ['items', 'additionalProperties'])
      if (key in part && !Array.isArray(part[key])) part[key] = both(merged[key], part[key])
    const values = valuesOf({ const: constant, enum: part.enum })
    if (values)
      part.enum = values.filter(
        (value) => merged.enum?.some((other: unknown) => isDeepStrictEqual(value, other)) ?? true,
      )
    if (part.type && merged.type) {
      const types = commonTypes([merged.type].flat(), [part.type].flat())
      Object.assign(part, types.length === 0 ? { enum: [] } : { type: types.length === 1 ? types[0] : types })
    }
    if (part[REFINEMENTS]) part[REFINEMENTS] = [...(merged[REFINEMENTS] ?? []), ...part[REFINEMENTS]]
    Object.assign(merged, part, { required: [...(merged.required ?? []), ...required] })
  }
  return merged
}
