// JSON Schema in the dialects of OpenAPI 3.0 and 3.1.
import { isRecord } from '../values.ts'

// biome-ignore lint/suspicious/noExplicitAny: each keyword has its own type
export type Json = Record<string, any>

const NULL_30 = { type: 'object', nullable: true, enum: [null] }
const NOT_IN_30 =
  'propertyNames if then else contains minContains maxContains dependencies dependentRequired dependentSchemas'.split(
    ' ',
  )

/** A copy in which each schema directly inside this one is converted. */
export function mapParts(schema: Json, convert: (part: Json) => Json): Json {
  const copy = { ...schema }
  for (const key of [
    'items',
    'prefixItems',
    'additionalItems',
    'additionalProperties',
    'propertyNames',
    'not',
    'anyOf',
    'oneOf',
    'allOf',
  ]) {
    if (Array.isArray(copy[key])) copy[key] = copy[key].map(convert)
    else if (isRecord(copy[key])) copy[key] = convert(copy[key])
  }
  const properties = Object.entries<Json>(copy.properties ?? {})
  if (copy.properties) copy.properties = Object.fromEntries(properties.map(([name, part]) => [name, convert(part)]))
  return copy
}

export function to31(given: Json): Json {
  const { additionalItems, ...schema } = mapParts(given, to31)
  if (Array.isArray(schema.items)) return { ...schema, prefixItems: schema.items, items: additionalItems }
  return schema.type === 'array' ? { items: {}, ...schema } : schema
}

/** OpenAPI 3.0 has an older JSON Schema of its own: no null type, no tuples, and nothing beside a `$ref`. */
export function to30(given: Json): Json {
  const { additionalItems, examples, contentEncoding, const: constant, ...schema } = mapParts(given, to30)
  for (const keyword of NOT_IN_30) delete schema[keyword]
  if (constant !== undefined) schema.enum = [constant]
  if (examples) schema.example = examples[0]
  if (contentEncoding) schema.format = 'byte'
  if (Array.isArray(schema.items))
    schema.items = { anyOf: [...schema.items, ...(additionalItems ? [additionalItems] : [])] }
  if (schema.type === 'array') schema.items ??= {}
  for (const [strict, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const) {
    if (typeof schema[strict] === 'number') Object.assign(schema, { [bound]: schema[strict], [strict]: true })
  }
  if (schema.type === 'null') return { ...schema, ...NULL_30 }
  const { $ref, anyOf, ...others } = schema
  if ($ref) return Object.keys(others).length > 0 ? { allOf: [{ $ref }], ...others } : schema
  const [only, second, third] = anyOf ?? []
  if (!only?.type || second?.enum?.[0] !== null || third) return schema
  return { ...only, ...(only.enum && { enum: [...only.enum, null] }), ...others, nullable: true }
}
