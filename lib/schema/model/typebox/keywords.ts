// Sorts a schema's keywords: into the rules and the notes of a model, and those that Ajv must check.
import type { Model, Notes } from '../model.ts'
import { BOUNDS, type Rules } from '../rules.ts'
import { formatTest, registeredKinds } from '../strings/string-formats.ts'
import { KEYWORDS, KIND, REFINEMENTS, RULES, type Schema, SchemaError, valuesOf } from './json-schema.ts'

const NOTES = 'title description default examples deprecated'.split(' ')
const ANNOTATIONS = /^(?:x-.*|contentMediaType|contentEncoding|example|externalDocs)$/
const OTHERS =
  `type const enum nullable properties patternProperties additionalProperties unevaluatedProperties required items
  prefixItems additionalItems unevaluatedItems anyOf oneOf allOf pattern source flags format readOnly writeOnly definitions
  discriminator errorMessage`.split(/\s+/)
const CONSTRAINTS = [...RULES, 'pattern', 'format']
/** The kinds of model that can't take a schema's constraints as rules of their own. */
const UNCONSTRAINED: Model['kind'][] = ['enum', 'union', 'unknown', 'custom', 'ref']

function pick(schema: Schema, keys: string[]): Schema | undefined {
  const entries = keys
    .filter((key) => schema[key] !== undefined)
    .map((key) => [key, typeof schema[key] === 'bigint' ? String(schema[key]) : schema[key]])
  return entries.length > 0 ? Object.fromEntries(entries) : undefined
}

export function notesOfSchema(schema: Schema): Notes | undefined {
  return pick(schema, NOTES)
}

/** The keywords that mean nothing here, such as those of an Ajv plugin. */
export function unknownKeywordsOf(schema: Schema): string[] {
  if (registeredKinds.has(schema[KIND])) return []
  const known = [...NOTES, ...OTHERS, ...RULES, ...KEYWORDS]
  const isKnown = (key: string): boolean =>
    known.includes(key) || ANNOTATIONS.test(key) || /^\$(?:id|ref|defs|schema|comment)$|Timestamp$/.test(key)
  return Object.keys(schema).filter((key) => !isKnown(key))
}

function refinementsOf(schema: Schema): NonNullable<Rules['refinements']> {
  const check = registeredKinds.get(schema[KIND])
  const ofKind = (value: unknown): string | undefined =>
    check?.(schema, value) ? undefined : `It is not a valid ${schema[KIND]}.`
  return [...(check ? [ofKind] : []), ...(schema[REFINEMENTS] ?? [])]
}

/** `bare` is the model of the schema's structure. */
export function rulesOf(schema: Schema, bare: Model): Rules | undefined {
  const rules: Rules = { ...pick(schema, RULES) }
  if (schema.type === 'integer') rules.integer = true
  if (schema.pattern !== undefined || schema.source !== undefined) rules.patterns = [schema.pattern ?? schema.source]
  if (schema.flags && schema.flags !== 'u')
    throw new SchemaError('A RegExp schema with flags has no JSON Schema. Use Type.String({ pattern }).')
  if (bare.kind === 'string' && schema.format !== undefined) {
    if (!formatTest(schema.format))
      throw new SchemaError(`The format ${schema.format} is unknown. Add it to TypeBox's registry of formats.`)
    rules.format = schema.format
  }
  for (const bound of BOUNDS) {
    if (schema[`${bound}Timestamp`] !== undefined) rules[bound] = new Date(schema[`${bound}Timestamp`]).toISOString()
  }
  const isUnsupported = (key: string): boolean =>
    /^multipleOfTimestamp$|ByteLength$/.test(key) ||
    (key.endsWith('Timestamp') && bare.kind !== 'date') ||
    (typeof schema[key] === 'boolean' && key.startsWith('exclusive'))
  const unsupported = Object.keys(schema).find(isUnsupported)
  if (unsupported) throw new SchemaError(`The TypeBox option ${unsupported} can't be enforced. Remove it.`)
  const keywords = pick(schema, [...KEYWORDS, ...Object.keys(schema).filter((key) => ANNOTATIONS.test(key))])
  if (keywords) rules.keywords = { ...bare.rules?.keywords, ...keywords }
  const refinements = refinementsOf(schema)
  if (refinements.length > 0) rules.refinements = [...new Set([...(bare.rules?.refinements ?? []), ...refinements])]
  return Object.keys(rules).length > 0 ? rules : undefined
}

/** `oneOf`, where that some member fits is known already. */
const atMostOne = (members: Schema[]): Schema => ({ if: { not: { anyOf: members } }, else: { oneOf: members } })

/** What a schema demands that neither its model nor `rulesOf` does. `joined` are the schemas that hold along with it. */
export function leftOver(schema: Schema, bare: Model, joined: Schema[]): Schema[] {
  const left: (Schema | undefined)[] = [pick(schema, KEYWORDS)]
  const isSplit = schema.nullable === true || Array.isArray(schema.type)
  // A rule beside a reference would replace the one behind it.
  if (schema.$ref !== undefined)
    left.push(...joined.map((part) => pick(schema, CONSTRAINTS) && pick(part, CONSTRAINTS)))
  else if (UNCONSTRAINED.includes(bare.kind) && !isSplit) left.push(pick(schema, CONSTRAINTS))
  left.push(...joined.map(({ oneOf }) => oneOf && atMostOne(oneOf)))
  const values = valuesOf(schema)
  if (values?.some((value) => typeof value === 'object' && value !== null)) left.push({ enum: values })
  else if (values) left.push(pick(schema, ['anyOf', 'allOf', '$ref']))
  if (schema.format === 'int32') left.push({ multipleOf: 1, minimum: -(2 ** 31), maximum: 2 ** 31 - 1 })
  const declared = Object.keys(schema.properties ?? {})
  const isAlone = joined.length === 1 && !schema.anyOf && !schema.oneOf
  const required = isAlone ? schema.required?.filter((name: string) => !declared.includes(name)) : undefined
  if (required?.length > 0) left.push({ required })
  const patterns = Object.keys(schema.patternProperties ?? {})
  if (patterns.some((pattern) => declared.some((name) => new RegExp(pattern).test(name))))
    left.push(pick(schema, ['patternProperties']))
  return left.filter((part) => part !== undefined)
}
