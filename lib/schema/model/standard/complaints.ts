// A library's issues, with the names that our own rules have.

import type { Path } from '../paths.ts'
import type { Complaint } from '../rules.ts'
import type { LibraryIssue } from './libraries.ts'

function table(entries: Record<string, string>): Map<string, string> {
  return new Map(Object.entries(entries).flatMap(([rule, codes]) => codes.split(' ').map((code) => [code, rule])))
}

/** Zod's and ArkType's `code`, and Valibot's `type`. */
const RULES = table({
  type: 'invalid_type invalid_union invalid_date domain proto union integer safe_integer',
  required: 'required',
  unknown: 'undeclared',
  enum: 'invalid_value invalid_enum_value invalid_literal invalid_union_discriminator picklist literal enum variant unit',
  minimum: 'min min_value after',
  maximum: 'max max_value before',
  exclusiveMinimum: 'gt_value',
  exclusiveMaximum: 'lt_value',
  minLength: 'minLength min_length non_empty',
  maxLength: 'maxLength max_length',
  multipleOf: 'not_multiple_of multiple_of divisor',
  pattern: 'pattern regex',
  format: 'invalid_format invalid_string email url uuid ip ipv4 ipv6 iso_date iso_time iso_date_time iso_timestamp',
})

const ZOD_TYPES =
  'undefined null string number boolean bigint array object NaN Infinity -Infinity Date Set Map Uint8Array Buffer'.split(
    ' ',
  )

function zodBound({ code, origin, type, inclusive }: LibraryIssue): string {
  const side = code === 'too_small' ? 'min' : 'max'
  const kind = origin ?? type
  if (kind === 'string') return `${side}Length`
  if (kind === 'array' || kind === 'set') return `${side}Items`
  return inclusive === false ? `exclusive${side === 'min' ? 'Minimum' : 'Maximum'}` : `${side}imum`
}

function ruleOf(issue: LibraryIssue): string {
  const code = issue.code ?? issue.type
  if (code === 'too_small' || code === 'too_big') return zodBound(issue)
  if ((issue.format ?? issue.validation) === 'regex') return 'pattern'
  if (issue.kind === 'schema' && !RULES.has(code)) return issue.expected === 'never' ? 'unknown' : 'type'
  const rule = RULES.get(code) ?? 'custom'
  return Array.isArray(issue.input ?? issue.data) ? rule.replace('Length', 'Items') : rule
}

/** Valibot, ArkType and Zod 3 quote the value that they refuse, which may be a password or a PIN. */
function withoutValue({ message, received, actual, data, errors = [] }: LibraryIssue): string {
  const shown = typeof data === 'bigint' ? `${data}n` : typeof data === 'object' ? undefined : JSON.stringify(data)
  const parts: LibraryIssue[] = Array.isArray(errors) ? errors : []
  const quotes = [
    ...(received === undefined
      ? []
      : [` but received ${received}`, `: Received ${received}`, `, received '${received}'`]),
    ...[actual, ...parts.map((part) => part.actual)].flatMap((each) => (each ? ` (was ${each})` : [])),
    ...(shown === undefined ? [] : [` (was ${shown})`, ` (${shown})`, `(${shown}) `]),
  ]
  return quotes.reduce((text, quote) => text.replaceAll(quote, ''), message)
}

/** The sentences that each library makes of an issue's own members, for a value that is missing or of another type. */
function stockSentencesOf(issue: LibraryIssue): string[] {
  const { code, kind, expected, received, actual, values, options, keys, meta } = issue
  const listed = (all: unknown, joint: string, quote: string): string =>
    Array.isArray(all)
      ? all.map((each) => (typeof each === 'string' ? quote + each + quote : String(each))).join(joint)
      : ''
  if (kind === 'schema')
    return ['type', 'key'].map((word) => `Invalid ${word}: Expected ${expected} but received ${received}`)
  // ArkType keeps what its user wrote in `meta`.
  if (actual !== undefined)
    return Object.keys(meta ?? {}).length > 0 ? [] : [`must be ${expected}`, `must be ${expected} (was ${actual})`]
  return [
    ...['Invalid input', 'Required', 'Invalid date', `Expected ${expected}, received ${received}`],
    ...ZOD_TYPES.map((type) => `Invalid input: expected ${expected}, received ${type}`),
    `Invalid input: expected ${listed(values, '|', '"')}`,
    `Invalid option: expected one of ${listed(values, '|', '"')}`,
    `Invalid enum value. Expected ${listed(options, ' | ', "'")}, received '${received}'`,
    `Invalid literal value, expected ${code === 'invalid_literal' && JSON.stringify(expected, (_, part) => (typeof part === 'bigint' ? String(part) : part))}`,
    `Invalid discriminator value. Expected ${listed(options, ' | ', "'")}`,
    `Unrecognized key${keys?.length > 1 ? 's' : ''}: ${listed(keys, ', ', '"')}`,
    `Unrecognized key(s) in object: ${listed(keys, ', ', "'")}`,
  ]
}

export function complaintsOf(issue: LibraryIssue): Complaint[] {
  const keys = Array.from(issue.path ?? [], (step) => (typeof step === 'object' ? step.key : step))
  const path: Path = keys.flatMap((key) => (typeof key === 'number' || typeof key === 'string' ? key : []))
  const message = withoutValue(issue)
  const isStock = stockSentencesOf(issue).includes(issue.message)
  if (issue.code !== 'unrecognized_keys') return [{ path, rule: ruleOf(issue), message, isStock }]
  return issue.keys.map((key: string) => ({ path: [...path, key], rule: 'unknown', message, isStock }))
}
