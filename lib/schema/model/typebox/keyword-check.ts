// Checks, with Ajv, those keywords of a TypeBox schema that a model can't express.

import type { Ajv, ValidateFunction } from 'ajv'
import libraries from '#libraries'
import { messageOf } from '../../../errors.ts'
import { fieldNamed } from '../look-ups.ts'
import { choicesOf, type Model } from '../model.ts'
import type { KeywordFault } from '../rules.ts'
import { compilePattern } from '../strings/patterns.ts'
import { formatTest } from '../strings/string-formats.ts'
import { identity, isRecord } from '../values.ts'
import { type Schema, SchemaError } from './json-schema.ts'

const ONE =
  'not if then else contains propertyNames items additionalItems additionalProperties unevaluatedProperties unevaluatedItems'.split(
    ' ',
  )
const LISTS = ['anyOf', 'oneOf', 'allOf']
const BY_NAME = ['properties', 'patternProperties', 'dependentSchemas', 'dependencies']
/** TypeBox's own types, as they are on the wire. */
const ON_THE_WIRE = new Map<unknown, Schema>([
  ['Date', { type: 'string' }],
  ['Uint8Array', { type: 'string' }],
  ['RegExp', { type: 'string' }],
  ['bigint', { type: ['string', 'integer'] }],
  ['undefined', { not: {} }],
  ['void', { not: {} }],
])

let ajv: Ajv | undefined

function loadAjv(): Ajv {
  const { Ajv2019 } = libraries.ajv2019()
  const regExp = Object.assign((pattern: string) => compilePattern(pattern), { code: 'new RegExp' })
  const made: Ajv = new Ajv2019({ strict: false, logger: false, code: { regExp }, multipleOfPrecision: 9 })
  // Its own compares each pair of items.
  const validate = (isWanted: boolean, list: unknown[]): boolean =>
    !isWanted || new Set(list.map(identity)).size === list.length
  return made.removeKeyword('uniqueItems').addKeyword({ keyword: 'uniqueItems', type: 'array', validate })
}

/** Plain JSON Schema that stands by itself. `targetOf` finds what a `$ref` names. */
export function plainSchema(root: Schema, targetOf: (reference: Schema) => Schema): Schema {
  const names = new Map<Schema, string>()
  const $defs: Schema = {}
  const nameFor = (target: Schema): string => {
    const known = names.get(target)
    if (known) return known
    const name = `schema${names.size}`
    names.set(target, name)
    $defs[name] = convert(target)
    return name
  }
  function convert(schema: unknown): unknown {
    if (Array.isArray(schema)) return schema.map(convert)
    if (!isRecord(schema)) return schema
    const { $id, $defs: _, definitions, $schema, prefixItems, ...copy }: Schema = schema
    const wire = ON_THE_WIRE.get(copy.type)
    if (wire) return { ...wire, ...(copy.source && { pattern: copy.source }) }
    if (prefixItems) Object.assign(copy, { items: prefixItems, additionalItems: copy.items })
    for (const key of [...ONE, ...LISTS]) if (copy[key] !== undefined) copy[key] = convert(copy[key])
    for (const key of BY_NAME.filter((each) => copy[each]))
      copy[key] = Object.fromEntries(Object.entries(copy[key]).map(([name, part]) => [name, convert(part)]))
    if (copy.$ref !== undefined) copy.$ref = `#/$defs/${nameFor(targetOf(schema))}`
    return copy
  }
  const plain = convert(root) as Schema
  return names.size > 0 ? { ...plain, $defs } : plain
}

function formatsIn(schema: unknown): string[] {
  if (typeof schema !== 'object' || schema === null) return []
  const own = isRecord(schema) && typeof schema.format === 'string' ? [schema.format] : []
  return [...own, ...Object.values(schema).flatMap(formatsIn)]
}

/** Ajv names a choice or a condition last, after the keywords that it led to. */
function faultOf({ errors }: ValidateFunction): KeywordFault {
  const error =
    errors?.find(({ keyword }) => keyword === 'oneOf') ?? errors?.findLast(({ keyword }) => keyword !== 'if')
  const { limit, multipleOf, pattern, format, allowedValues, type, missingProperty } = error?.params ?? {}
  const keys = (error?.instancePath.split('/').slice(1) ?? []).map((key) =>
    key.replaceAll('~1', '/').replaceAll('~0', '~'),
  )
  return {
    path: [
      ...keys.map((key) => (/^\d+$/.test(key) ? Number(key) : key)),
      ...(error?.keyword === 'required' ? [missingProperty] : []),
    ],
    rule: error?.keyword ?? 'not',
    limit:
      limit ?? multipleOf ?? pattern ?? format ?? type ?? allowedValues?.map((value: unknown) => JSON.stringify(value)),
  }
}

export function compileKeywordCheck(plain: Schema): (value: unknown) => KeywordFault | undefined {
  ajv ??= loadAjv()
  for (const name of formatsIn(plain)) ajv.addFormat(name, formatTest(name) ?? true)
  let validate: ValidateFunction
  try {
    validate = ajv.compile(plain)
  } catch (error) {
    throw new SchemaError(`The schema can't be enforced: ${messageOf(error)}.`)
  }
  return (value) => (validate(value) ? undefined : faultOf(validate))
}

/** `minProperties` is meant for what the method gets, so an unknown field does not count. */
export function tooFewFields(value: unknown, model: Model, least: number | undefined): KeywordFault | undefined {
  if (least === undefined || !isRecord(value)) return undefined
  const isKept = (name: string): boolean =>
    choicesOf(model).some((choice) => choice.kind !== 'object' || choice.index || fieldNamed(choice, name))
  return Object.keys(value).filter(isKept).length < least
    ? { path: [], rule: 'minProperties', limit: least }
    : undefined
}
