// The sentences that tell a client what is wrong with a field.

import type { FieldError, MessageCatalogue } from '../../api/validation.ts'
import { fieldName } from '../model/paths.ts'
import { shownPattern } from '../model/strings/patterns.ts'
import type { Issue } from './reading.ts'

const ENGLISH: Record<string, string> = {
  required: '{field} is required.',
  unknown: '{field} is not a known field.',
  type: '{field} has the wrong type.',
  'type.string': '{field} must be text.',
  'type.number': '{field} must be a number, written like 1234.5, with at most 15 digits if it is whole.',
  'type.integer': '{field} must be a whole number, written like 1234, with at most 15 digits.',
  'type.number.quoted': '{field} must be a number, and must not be in quotes.',
  'type.integer.quoted': '{field} must be a whole number, and must not be in quotes.',
  'type.boolean.quoted': '{field} must be true or false, and must not be in quotes.',
  'type.bigint': '{field} must be a whole number, written as text like "1234".',
  'type.boolean': '{field} must be true or false.',
  'type.date': '{field} must be a real date, written like 2026-03-24 or 2026-03-24T10:30:00Z.',
  'type.ambiguousDate':
    '{field} must be a real date, written like 2026-03-24. This one is ambiguous: its day and month could be either way round.',
  'type.bytes': '{field} must be base64 text.',
  'type.array': '{field} must be a list.',
  'type.object': '{field} must be an object.',
  'type.null': '{field} must be null.',
  'type.never': '{field} must be left out.',
  'type.file': '{field} must be a file, sent as multipart/form-data.',
  'type.custom': '{field} is not a valid {limit}.',
  enum: '{field} must be one of: {limit}.',
  minimum: '{field} must be at least {limit}.',
  maximum: '{field} must be at most {limit}.',
  exclusiveMinimum: '{field} must be more than {limit}.',
  exclusiveMaximum: '{field} must be less than {limit}.',
  'minimum.date': '{field} must not be before {limit}.',
  'maximum.date': '{field} must not be after {limit}.',
  'exclusiveMinimum.date': '{field} must be after {limit}.',
  'exclusiveMaximum.date': '{field} must be before {limit}.',
  multipleOf: '{field} must be a multiple of {limit}.',
  minLength: '{field} must have at least {limit} characters.',
  'minLength.one': '{field} must not be empty.',
  maxLength: '{field} must have at most {limit} characters.',
  'maxLength.one': '{field} must have at most one character.',
  pattern: '{field} must match the pattern {limit}.',
  format: '{field} must be a valid {limit}.',
  'format.email': '{field} must be an email address.',
  'format.url': '{field} must be a web address that starts with http:// or https://.',
  minItems: '{field} must have at least {limit} items.',
  'minItems.one': '{field} must have at least one item.',
  maxItems: '{field} must have at most {limit} items.',
  'maxItems.one': '{field} must have at most one item.',
  uniqueItems: '{field} must not hold the same item twice.',
  maxSize: '{field} must be at most {limit} bytes.',
  'maxSize.one': '{field} must be at most one byte.',
  accept: '{field} must be a file of the type {limit}.',
  path: '{field} must be the same as in the URL, or left out.',
  query: '{field} must be sent in the query. This route reads no body.',
  sort: '{field} can name only these fields: {limit}.',
  'sort.none': '{field} is not available here.',
}

function lookUp(catalogue: MessageCatalogue, key: string): string | undefined {
  return Object.hasOwn(catalogue, key) ? catalogue[key] : undefined
}

function templateFor({ rule, variant, rules }: Issue, catalogue: MessageCatalogue): string {
  const own = rules?.messages?.[rule] ?? rules?.messages?.['']
  if (own !== undefined) return lookUp(catalogue, own) ?? own
  const from = (source: MessageCatalogue): string | undefined =>
    lookUp(source, `${rule}.${variant}`) ??
    lookUp(source, `${rule}.${variant?.split('.')[0]}`) ??
    (variant === 'ambiguousDate' ? lookUp(source, 'type.date') : undefined) ??
    lookUp(source, rule)
  return from(catalogue) ?? from(ENGLISH) ?? `{field} breaks the rule ${rule}.`
}

export function describeIssue(issue: Issue, catalogue: MessageCatalogue = {}): FieldError {
  const { rule, rules, limit } = issue
  const field = fieldName(issue.path)
  if (issue.message !== undefined) return { field, rule, message: lookUp(catalogue, issue.message) ?? issue.message }
  const values: Record<string, unknown> = {
    ...rules,
    pattern: rules?.patterns?.map(shownPattern)[0],
    [rule]: limit,
    limit,
    field: field || 'The body',
  }
  const message = templateFor(issue, catalogue).replace(/\{(\w+)\}/g, (mark, name: string) =>
    Object.hasOwn(values, name) && values[name] !== undefined ? [values[name]].flat().join(', ') : mark,
  )
  return { field, rule, message }
}
