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

/** Valibot and ArkType quote the text that they refuse, which may be a password. */
const ECHO = /(?:: Received| but received| \(was) "[\s\S]*$/

export function complaintsOf(issue: LibraryIssue): Complaint[] {
  const keys = Array.from(issue.path ?? [], (step) => (typeof step === 'object' ? step.key : step))
  const path: Path = keys.flatMap((key) => (typeof key === 'number' || typeof key === 'string' ? key : []))
  const message = issue.message.replace(ECHO, '')
  if (issue.code !== 'unrecognized_keys') return [{ path, rule: ruleOf(issue), message }]
  return issue.keys.map((key: string) => ({ path: [...path, key], rule: 'unknown', message }))
}
