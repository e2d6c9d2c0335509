// What differs between the schema libraries. Standard Schema covers parsing, and this the rest.
import { ITEM } from '../../../manifest/manifest.ts'
import type { Schema } from '../typebox/json-schema.ts'
import { isPlainObject, propertyOf } from '../values.ts'
import { sizeOf } from '../variants.ts'

const MANY_VALUES = 10_000

/** An issue as Standard Schema defines it. Each library adds members of its own. */
export interface LibraryIssue extends Schema {
  message: string
  path?: readonly (PropertyKey | { key: PropertyKey })[]
}

export type Result = { value: unknown; issues?: undefined } | { issues: readonly LibraryIssue[] }

export interface StandardSchema extends Schema {
  '~standard': {
    vendor: string
    validate(value: unknown): Result | Promise<Result>
    jsonSchema?: Record<'input' | 'output', (options: object) => Schema>
  }
}

/** In a library's JSON Schema: a function looks at the value first, so it must be left as it was sent. */
export const PREPROCESSED = 'x-preprocessed'

/** There too: it has a default, though JSON may have no way to write it. */
export const DEFAULTED = 'x-defaulted'

export function isStandardSchema(value: unknown): value is StandardSchema {
  return typeof propertyOf(propertyOf(value, '~standard'), 'validate') === 'function'
}

export const vendorOf = (schema: StandardSchema): string => schema['~standard'].vendor

const runsCode = (def: Schema): boolean =>
  [def.type, def.check, def.typeName].some((kind) => ['custom', 'transform', 'promise', 'ZodPromise'].includes(kind)) ||
  def.transform !== undefined ||
  def.effect !== undefined

/** A getter may make a new schema each time, and never come to an end. */
const MOST_PARTS = 5000

/** Whether it is a Zod schema with no refinement or transform anywhere. */
export function isPlainZod(schema: StandardSchema): boolean {
  if (vendorOf(schema) !== 'zod' || !schema.safeParse) return false
  const parts = new Set<unknown>([schema])
  for (const part of parts) {
    const def: Schema | undefined = Object(propertyOf(part, '_zod')).def ?? propertyOf(part, '_def')
    if (parts.size > MOST_PARTS || (def && runsCode(def))) return false
    const inner = def
      ? [...Object.values(def), def.getter?.(), typeof def.shape === 'function' ? def.shape() : def.shape]
      : Object.values(Array.isArray(part) || isPlainObject(part) ? part : [])
    for (const each of inner) if (typeof each === 'object' && each !== null) parts.add(each)
  }
  return true
}

/**
 * Zod's `validate` starts again when it meets an async refinement. Transforms would run twice, and if the abandoned
 * refinement failed, its rejection would end the process.
 */
export function validatorOf(schema: StandardSchema, isPlain: boolean): (value: unknown) => Result | Promise<Result> {
  if (vendorOf(schema) !== 'zod' || !schema.safeParseAsync) return (value) => schema['~standard'].validate(value)
  const resultOf = ({ success, data, error }: Schema): Result => (success ? { value: data } : { issues: error.issues })
  const overflow = (error: unknown, value: unknown): Result => {
    // Zod passes its issues as arguments, of which there can be too many.
    if (error instanceof RangeError && /call stack/.test(error.message) && sizeOf(value) > MANY_VALUES)
      return { issues: [{ message: 'There are too many faults to list.' }] }
    throw error
  }
  if (!isPlain)
    return (value) => schema.safeParseAsync(value).then(resultOf, (error: unknown) => overflow(error, value))
  return (value) => {
    try {
      return resultOf(schema.safeParse(value))
    } catch (error) {
      return overflow(error, value)
    }
  }
}

/** One layer of a schema: its fields or items, or the schema that it wraps, and whether it has rules of its own. */
interface Layer {
  part?(key: string): unknown
  inner?: unknown
  hasRules: boolean
}

function zodLayer(schema: StandardSchema): Layer {
  const def = schema._zod?.def ?? schema._def
  const hasRules = def.checks?.length > 0 || def.effect !== undefined
  const refined = def.effect?.type === 'refinement' ? def.schema : undefined
  const shape = typeof def.shape === 'function' ? def.shape() : def.shape
  const inner = def.innerType ?? refined ?? def.getter?.() ?? (def.typeName === 'ZodBranded' ? def.type : undefined)
  return { inner, hasRules, part: (key) => (key === ITEM ? (def.element ?? def.type) : shape?.[key]) }
}

function valibotLayer({ entries, item, wrapped, pipe = [] }: StandardSchema): Layer {
  const has = (kind: string): boolean =>
    pipe.some((step: Schema) => step.kind === kind && !/^(?:brand|flavor|readonly)$/.test(step.type))
  if (has('transformation')) return { hasRules: true }
  return { inner: wrapped, hasRules: has('validation'), part: (key) => (key === ITEM ? item : entries?.[key]) }
}

function arkLayer(schema: StandardSchema): Layer {
  const hasRules = ['predicate', 'morphs'].some((key) => key in Object(schema.json))
  return { hasRules, part: (key) => (key === ITEM ? schema.get(0).exclude('undefined') : schema.get(key)) }
}

const LAYERS = new Map([
  ['zod', zodLayer],
  ['valibot', valibotLayer],
  ['arktype', arkLayer],
])

export interface SchemaPart {
  schema: StandardSchema
  /** An object around it has rules across its fields, which the part alone does not check. */
  losesRules: boolean
}

/** The schema of a field, or of a list's items. Undefined if the library does not give it up. */
export function schemaPartOf({ schema, losesRules }: SchemaPart, key: string): SchemaPart | undefined {
  try {
    const { inner, part, hasRules } = LAYERS.get(vendorOf(schema))?.(schema) ?? { hasRules: true }
    const loses = losesRules || hasRules
    if (isStandardSchema(inner)) return schemaPartOf({ schema: inner, losesRules: loses }, key)
    const found = part?.(key)
    return isStandardSchema(found) ? { schema: found, losesRules: loses } : undefined
  } catch {
    return undefined
  }
}
