// The checks that those of the options are made of.
import { HOOK_NAMES } from '../../api/hooks.ts'
import { nearest, suggest } from '../../manifest/spelling.ts'
import { isRecord } from '../../schema/model/values.ts'

/** Gives a sentence for each fault of the value at `name`. */
export type Check = ((value: unknown, name: string) => string[]) & { isRequired?: boolean }

export const must =
  (what: string, test: (value: unknown) => boolean): Check =>
  (value, name) =>
    test(value) ? [] : [`${name} must be ${what}.`]
export const matching = (what: string, pattern: RegExp): Check =>
  must(what, (value) => typeof value === 'string' && pattern.test(value))
export const anything: Check = () => []
export const flag = must('true or false', (value) => typeof value === 'boolean')
export const text = must('a string', (value) => typeof value === 'string')
export const callable = must('a function', (value) => typeof value === 'function')
export const path = must('a path or a file URL', (value) => typeof value === 'string' || value instanceof URL)
export const patterns = must('a regular expression, or a list of them', (value) =>
  [value].flat().every((each) => each instanceof RegExp),
)
export const oneOf = (...values: unknown[]): Check => must(values.join(' or '), (value) => values.includes(value))
export const listOf =
  (check: Check): Check =>
  (value, name) =>
    Array.isArray(value)
      ? value.flatMap((item, index) => check(item, `${name}[${index}]`))
      : [`${name} must be a list.`]
export const recordOf =
  (check: Check): Check =>
  (value, name) =>
    isRecord(value)
      ? Object.entries(value).flatMap(([key, part]) => check(part, `${name}.${key}`))
      : [`${name} must be an object.`]

/** For a key that an object must have. */
export const required = (check: Check): Check =>
  Object.assign((value: unknown, name: string) => check(value, name), { isRequired: true })

/** A misspelt key would be ignored, and some of them guard data. */
export function objectOf(checks: Record<string, Check>, { isOpen = false } = {}): Check {
  return (value, name) => {
    if (!isRecord(value)) return [`${name || 'The options'} must be an object.`]
    const known = Object.keys(checks)
    const within = (key: string): string => (name ? `${name}.${key}` : key)
    const unknown = Object.keys(value).filter((key) => !known.includes(key) && (!isOpen || nearest(key, known)))
    return [
      ...unknown.map((key) => `${within(key)} is not an option. ${suggest(key, known)}`),
      ...Object.entries(checks).flatMap(([key, check]) =>
        value[key] !== undefined || check.isRequired ? check(value[key], within(key)) : [],
      ),
    ]
  }
}

/** It may have keys of its own, unless they look like misspelt ones. */
export const openObjectOf = (checks: Record<string, Check>): Check => objectOf(checks, { isOpen: true })

export const urlPath = matching('a path that starts with /', /^\/./)

export const allChecked = (names: readonly string[], check: Check): Record<string, Check> =>
  Object.fromEntries(names.map((name) => [name, check]))

export const hookChecks = allChecked(
  HOOK_NAMES,
  must('a function, or a list of them', (value) => [value].flat().every((hook) => typeof hook === 'function')),
)
export const hookSet = objectOf(hookChecks)
