// Readers for input that is valid. They keep no path and report nothing: at the first doubt, the general reader takes over.

import { literal, propertyIn, Source } from '../model/generate.ts'
import { soleMemberOf } from '../model/look-ups.ts'
import { memoize } from '../model/memoize.ts'
import { defaultOf, type Field, type Model, type ObjectModel } from '../model/model.ts'
import type { Rules } from '../model/rules.ts'
import { UPLOAD } from '../model/values.ts'
import { valueChecksOf } from './constraints.ts'
import { scalarReader } from './read-scalar.ts'
import { type Reader, Reading } from './reading.ts'

/** The rules that only look at the value. Any other leaves its model to the general reader. */
const PLAIN_RULES = new Set<string>([
  'integer',
  'minimum',
  'maximum',
  'exclusiveMinimum',
  'exclusiveMaximum',
  'multipleOf',
  'minLength',
  'maxLength',
  'patterns',
  'format',
  'trim',
  'minItems',
  'maxItems',
  'uniqueItems',
  'messages',
  'asDouble',
] satisfies (keyof Rules)[])

const SCALARS = new Set<Model['kind']>(['string', 'number', 'boolean', 'null', 'enum', 'date', 'bigint', 'bytes'])

/** More values than this are looked up in a set. */
const MOST_COMPARED = 8

/** Takes no issue down. */
class SilentReading extends Reading {
  override fail(): undefined {
    return undefined
  }
}

const SILENT = new SilentReading()

const COMPARISONS: Record<string, string> = {
  minimum: '>=',
  maximum: '<=',
  exclusiveMinimum: '>',
  exclusiveMaximum: '<',
}

/** Tests of `made`. The commonest are written out, since a call through a rule costs more than they do. */
function testsOf(model: Model, source: Source): string[] {
  return valueChecksOf(model).map(({ name, limit, holds, pattern }) => {
    const call = (): string => `${source.refer(holds)}(made)`
    if (pattern) return `${source.refer(pattern)}.test(made)`
    if (typeof limit !== 'number') return call()
    if (model.kind === 'number' && Object.hasOwn(COMPARISONS, name)) return `made ${COMPARISONS[name]} ${limit}`
    // A character is one unit or two.
    if (name === 'minLength') return `(made.length >= ${2 * limit} || ${call()})`
    return name === 'maxLength' ? `(made.length <= ${limit} || ${call()})` : call()
  })
}

/** For the commonest types, which need no conversion. */
function typeTestOf(model: Model, source: Source): string | undefined {
  const { kind, rules } = model
  if (kind === 'boolean' || (kind === 'string' && !rules?.trim)) return `typeof part === '${kind}'`
  if (kind === 'number')
    return rules?.integer ? 'Number.isSafeInteger(part)' : `typeof part === 'number' && part - part === 0`
  if (model.kind !== 'enum' || model.values.length > MOST_COMPARED) return undefined
  return model.values
    .map((value) => `part === ${typeof value === 'string' ? literal(value) : source.refer(value)}`)
    .join(' || ')
}

function conversionOf(model: Model, source: Source): string | undefined {
  const test = typeTestOf(model, source)
  if (test) return `(${test} ? part : undefined)`
  if (SCALARS.has(model.kind)) return `${source.refer(scalarReader(model))}(part, ${source.refer(SILENT)})`
  if (model.kind === 'union') {
    const only = soleMemberOf(model)
    const inner = only && model.members.length > 1 ? quickly(only, source) : undefined
    return inner && `(part === null ? null : ${inner})`
  }
  const read = quickReaderOf(model)
  return read && `${source.refer(read)}(part, reading)`
}

/** An expression that reads `part`, and is undefined in doubt. There is none for a model that can't be read so. */
export function quickly(model: Model, source: Source): string | undefined {
  const conversion = hasPlainRules(model) ? conversionOf(model, source) : undefined
  const tests = conversion ? testsOf(model, source) : []
  return tests.length > 0
    ? `((made = ${conversion}) !== undefined && ${tests.join(' && ')} ? made : undefined)`
    : conversion
}

function hasPlainRules({ rules = {} }: Model): boolean {
  return Object.entries(rules).every(([name, rule]) => rule === undefined || PLAIN_RULES.has(name))
}

/** Statements that read `given` as a field into `local`, and return in doubt. */
export function fieldLines(field: Field, given: string, local: string, source: Source): string[] | undefined {
  const read = quickly(field.model, source)
  if (!read) return undefined
  const fallback = defaultOf(field)
  const isDefaulted = field.optional ? 'part === undefined && reading.defaults' : 'part === undefined'
  return [
    `part = ${given}`,
    ...(fallback === undefined ? [] : [`if (${isDefaulted}) part = ${source.refer(fallback)}`]),
    `const ${local} = part === undefined ? undefined : ${read}`,
    `if (${local} === undefined${field.optional ? ' && part !== undefined' : ''}) return`,
  ]
}

function objectReader({ fields }: ObjectModel): Reader | undefined {
  const source = new Source()
  const reads = fields.map((field, index) =>
    fieldLines(field, propertyIn('value', field.name), `field${index}`, source),
  )
  if (!reads.every((lines) => lines !== undefined)) return undefined
  const declared = new Set(fields.map(({ name }) => name))
  const hasOthers = (value: object): boolean => Object.keys(value).some((name) => !declared.has(name))
  const parts = fields.map(({ name }, index) => ({ key: literal(name), local: `field${index}` }))
  // A literal is the quickest to make. It ends at the first optional field, so that the order is kept.
  const firstOptional = fields.findIndex(({ optional }) => optional)
  const certain = firstOptional === -1 ? parts : parts.slice(0, firstOptional)
  return source.compile<Reader>('value, reading', [
    `if (typeof value !== 'object' || value === null || Array.isArray(value) || ${source.refer(UPLOAD)} in value) return`,
    `if (reading.rejectUnknown && ${source.refer(hasOthers)}(value)) return`,
    ...reads.flat(),
    `const result = { ${certain.map(({ key, local }) => `${key}: ${local}`).join(', ')} }`,
    ...parts.slice(certain.length).map(({ key, local }) => `if (${local} !== undefined) result[${key}] = ${local}`),
    'return result',
  ])
}

function arrayReader(items: Model): Reader | undefined {
  const source = new Source()
  const read = quickly(items, source)
  if (!read) return undefined
  return source.compile<Reader>('value, reading', [
    'if (!Array.isArray(value)) return',
    'const result = value.slice()',
    `for (let index = 0; index < result.length; index++) {
      part = result[index]
      made = ${read}
      if (made === undefined) return
      result[index] = made
    }`,
    'return result',
  ])
}

/**
 * Reads an object or a list by its type, without the model's own rules, and gives undefined in doubt.
 * A recursive type has none, so a part is tried no more often than its type is deep.
 */
export const quickReaderOf = memoize((model: Model): Reader | undefined => {
  if (model.kind === 'object' && !model.index && !model.map) return objectReader(model)
  return model.kind === 'array' && !model.set ? arrayReader(model.items) : undefined
})

type FieldsReader = (value: Record<string, unknown>, reading: Reading) => Record<string, unknown>

/** For the general reader: copies an object's declared fields into a new one, so that nothing undeclared gets through. */
export function fieldsReader(fields: Field[], readers: Reader[]): FieldsReader {
  const source = new Source()
  const lines = fields.flatMap((field, index) => [
    `part = ${propertyIn('value', field.name)}`,
    `made = part === undefined || reading.isLenient ? undefined : ${quickly(field.model, source) ?? 'undefined'}`,
    `if (made === undefined) made = ${source.refer(readers[index])}(part, reading)`,
    `if (made !== undefined) result[${literal(field.name)}] = made`,
  ])
  return source.compile('value, reading', ['const result = {}', ...lines, 'return result'])
}
