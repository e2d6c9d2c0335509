// A schema's keywords, as the rules and the notes of a model.
import type { Notes } from '../model.ts'
import type { Rules } from '../rules.ts'
import { formatTest } from '../string-formats.ts'
import { KEYWORDS, RULES, type Schema, SchemaError } from './json-schema.ts'

const NOTES = 'title description default examples deprecated'.split(' ')

function pick(schema: Schema, keys: string[]): Schema | undefined {
  const entries = keys
    .filter((key) => schema[key] !== undefined)
    .map((key) => [key, typeof schema[key] === 'bigint' ? String(schema[key]) : schema[key]])
  return entries.length > 0 ? Object.fromEntries(entries) : undefined
}

export function notesOf(schema: Schema): Notes | undefined {
  return pick(schema, NOTES)
}

export function rulesOf(schema: Schema, kind: string): Rules | undefined {
  const rules: Rules = { ...pick(schema, RULES) }
  if (schema.type === 'integer') rules.integer = true
  if (schema.pattern !== undefined || schema.source !== undefined) rules.patterns = [schema.pattern ?? schema.source]
  if (schema.flags && schema.flags !== 'u')
    throw new SchemaError('A RegExp schema with flags has no JSON Schema. Use Type.String({ pattern }).')
  if (kind === 'string' && schema.format !== undefined) {
    if (!formatTest(schema.format))
      throw new SchemaError(`The format ${schema.format} is unknown. Add it with TypeBox's FormatRegistry.Set.`)
    rules.format = schema.format
  }
  for (const bound of ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum'] as const) {
    if (schema[`${bound}Timestamp`] !== undefined) rules[bound] = new Date(schema[`${bound}Timestamp`]).toISOString()
  }
  const unsupported = Object.keys(schema).find((key) => /^multipleOfTimestamp$|ByteLength$/.test(key))
  if (unsupported) throw new SchemaError(`The TypeBox option ${unsupported} can't be enforced. Remove it.`)
  const keywords = pick(schema, KEYWORDS)
  if (keywords) rules.keywords = keywords
  return Object.keys(rules).length > 0 ? rules : undefined
}
