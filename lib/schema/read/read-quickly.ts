// Readers for input that is valid. They keep no path and report nothing: at the first doubt, the general reader takes over.
// They are generated, as Fastify's validators are: a loop over fields would be shared by all types, and fast for none.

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

/** The source of one reader. Values are handed to it, and never written into it. A field's name is quoted. */
class ReaderSource {
  readonly #values: unknown[] = []

  /** The name by which the source knows a value. */
  refer(value: unknown): string {
    return `given${this.#values.push(value) - 1}`
  }

  /** An expression that reads `part`, and is undefined in doubt. There is none for a model that can't be read so. */
  quickly(model: Model): string | undefined {
    const conversion = hasPlainRules(model) ? this.#conversion(model) : undefined
    if (!conversion) return undefined
    const tests = valueChecksOf(model).map(({ holds }) => ` && ${this.refer(holds)}(made)`)
    return tests.length > 0 ? `((made = ${conversion}) !== undefined${tests.join('')} ? made : undefined)` : conversion
  }

  /** For the commonest types, which need no conversion. */
  #typeTest(model: Model): string | undefined {
    const { kind, rules } = model
    if (kind === 'boolean' || (kind === 'string' && !rules?.trim)) return `typeof part === '${kind}'`
    if (kind === 'number') return rules?.integer ? 'Number.isSafeInteger(part)' : 'Number.isFinite(part)'
    if (model.kind !== 'enum' || model.values.length > MOST_COMPARED) return undefined
    return model.values.map((value) => `part === ${this.refer(value)}`).join(' || ')
  }

  #conversion(model: Model): string | undefined {
    const test = this.#typeTest(model)
    if (test) return `(${test} ? part : undefined)`
    if (SCALARS.has(model.kind)) return `${this.refer(scalarReader(model))}(part, ${this.refer(SILENT)})`
    if (model.kind === 'union') {
      const only = soleMemberOf(model)
      const inner = only && model.members.length > 1 ? this.quickly(only) : undefined
      return inner && `(part === null ? null : ${inner})`
    }
    const read = quickReaderOf(model)
    return read && `${this.refer(read)}(part, reading)`
  }

  compile(lines: string[]): Reader {
    const names = this.#values.map((_, index) => `given${index}`)
    const body = ['let part, made', ...lines].join(';\n')
    return new Function(...names, `return (value, reading) => {\n${body}\n}`)(...this.#values)
  }
}

function hasPlainRules({ rules = {} }: Model): boolean {
  return Object.entries(rules).every(([name, rule]) => rule === undefined || PLAIN_RULES.has(name))
}

/** A statement that puts a field of `value` in `part`. What every object inherits was not sent. */
function takeField({ name }: Field): string {
  const key = JSON.stringify(name)
  return name in Object.prototype
    ? `part = Object.hasOwn(value, ${key}) ? value[${key}] : undefined`
    : `part = value[${key}]`
}

function fieldLines(field: Field, local: string, source: ReaderSource): string[] | undefined {
  const read = source.quickly(field.model)
  if (!read) return undefined
  const fallback = defaultOf(field)
  const isDefaulted = field.optional ? 'part === undefined && reading.defaults' : 'part === undefined'
  return [
    takeField(field),
    ...(fallback === undefined ? [] : [`if (${isDefaulted}) part = ${source.refer(fallback)}`]),
    `const ${local} = part === undefined ? undefined : ${read}`,
    `if (${local} === undefined${field.optional ? ' && part !== undefined' : ''}) return`,
  ]
}

function objectReader({ fields }: ObjectModel): Reader | undefined {
  const source = new ReaderSource()
  const reads = fields.map((field, index) => fieldLines(field, `field${index}`, source))
  if (!reads.every((lines) => lines !== undefined)) return undefined
  const declared = new Set(fields.map(({ name }) => name))
  const hasOthers = (value: object): boolean => Object.keys(value).some((name) => !declared.has(name))
  const parts = fields.map(({ name }, index) => ({ key: JSON.stringify(name), local: `field${index}` }))
  // A literal is the quickest to make. It ends at the first optional field, so that the order is kept.
  const firstOptional = fields.findIndex(({ optional }) => optional)
  const certain = firstOptional === -1 ? parts : parts.slice(0, firstOptional)
  return source.compile([
    `if (typeof value !== 'object' || value === null || Array.isArray(value) || ${source.refer(UPLOAD)} in value) return`,
    `if (reading.rejectUnknown && ${source.refer(hasOthers)}(value)) return`,
    ...reads.flat(),
    `const result = { ${certain.map(({ key, local }) => `${key}: ${local}`).join(', ')} }`,
    ...parts.slice(certain.length).map(({ key, local }) => `if (${local} !== undefined) result[${key}] = ${local}`),
    'return result',
  ])
}

function arrayReader(items: Model): Reader | undefined {
  const source = new ReaderSource()
  const read = source.quickly(items)
  if (!read) return undefined
  return source.compile([
    'if (!Array.isArray(value)) return',
    'const result = [...value]',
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
  const source = new ReaderSource()
  const lines = fields.flatMap((field, index) => [
    takeField(field),
    `made = part === undefined || reading.isLenient ? undefined : ${source.quickly(field.model) ?? 'undefined'}`,
    `if (made === undefined) made = ${source.refer(readers[index])}(part, reading)`,
    `if (made !== undefined) result[${JSON.stringify(field.name)}] = made`,
  ])
  return source.compile(['const result = {}', ...lines, 'return result']) as FieldsReader
}
