// Runs the application's validators, and words a refusal in the client's language.
import libraries from '#libraries'
import { type FieldError, type Language, type Objection, ValidationError } from '../../api/validation.ts'
import { bindingsFrom, DECLARED, type Input } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { isScalar } from '../../schema/model/model.ts'
import { fieldName } from '../../schema/model/paths.ts'
import { describeIssue } from '../../schema/read/messages.ts'
import { type Check, type Issue, MAX_ISSUES } from '../../schema/read/reading.ts'
import { pathOfName } from '../../schema/read/text/tree.ts'
import { type ServiceRequest, USER } from '../request-state.ts'

export function negotiator(headers: ServiceRequest['headers']): import('negotiator') {
  return new (libraries.negotiator())({ headers })
}

function languageOf({ headers }: ServiceRequest, { messages }: Settings): Language | undefined {
  const known = Object.keys(messages)
  if (known.length === 0 || !headers['accept-language']) return undefined
  // Ours is English unless a catalogue replaces it, and it comes first for `*`.
  const name = negotiator(headers).language(['en', ...known])
  return name === undefined ? undefined : messages[name]
}

const COMPARISONS: Record<string, string> = {
  minimum: '>=',
  maximum: '<=',
  exclusiveMinimum: '>',
  exclusiveMaximum: '<',
}
const AJV_RULES = 'required type enum multipleOf minLength maxLength pattern format minItems maxItems'.split(' ')

/** ajv-i18n words the rest of a sentence about a JSON Schema keyword. */
function localized(issue: Issue, localize: (errors: object[]) => void): FieldError {
  const { rule, limit, variant, rules } = issue
  const english = describeIssue(issue)
  const isKnown = AJV_RULES.includes(rule) || Object.hasOwn(COMPARISONS, rule)
  if (!isKnown || issue.message || rules?.messages?.[rule] || rules?.messages?.['']) return english
  const { field } = english
  const values = { limit, multipleOf: limit, pattern: limit, format: limit, comparison: COMPARISONS[rule] }
  const error = { keyword: rule, params: { ...values, type: variant, missingProperty: field }, message: '' }
  localize([error])
  return { field, rule, message: `${field}: ${error.message}` }
}

const STATUSES = new Map([
  ['maxSize', 413],
  ['accept', 415],
])

export function validationErrorOf(issues: Issue[], request: ServiceRequest, settings: Settings): ValidationError {
  const language = languageOf(request, settings)
  const error = new ValidationError(
    issues.map((issue) => {
      const described = typeof language === 'function' ? localized(issue, language) : describeIssue(issue, language)
      const place = issue.locate?.(issue.path)
      return place ? { ...described, message: `${described.message} (${place})` } : described
    }),
  )
  const sentenceOf = ({ field, message }: FieldError, index: number): string =>
    issues[index]?.isForeign ? `${field && `${field}: `}${message.replace(/(?<![.!?)])$/, '.')}` : message
  error.message = error.errors.map(sentenceOf).join(' ')
  error.statusCode = issues.map(({ rule }) => STATUSES.get(rule)).find(Boolean) ?? 400
  return error
}

async function objectionsOf(run: () => unknown): Promise<(Partial<Objection> & { rule?: string })[]> {
  try {
    const answer = await run()
    if (answer === undefined || answer === null || answer === true) return []
    if (typeof answer === 'object') return [answer].flat()
    return [typeof answer === 'string' && answer !== '' ? { message: answer } : {}]
  } catch (error) {
    if (error instanceof ValidationError) return error.errors
    throw error
  }
}

/** Runs the named validators, one after another, so that a long list can't flood a database. */
export async function runValidators(
  checks: Check[],
  input: Input,
  values: unknown[],
  request: ServiceRequest,
  settings: Settings,
): Promise<void> {
  const sent = bindingsFrom(input, ...DECLARED)
  const args = Object.fromEntries(sent.map(({ parameter, index }) => [parameter, values[index]]))
  const objects = sent.filter(({ from, spread, field }) => spread || (from === 'body' && !isScalar(field.model)))
  const whole = objects.length === 1 && objects[0] ? values[objects[0].index] : args
  const own: Check[] = whole === undefined ? [] : input.validators.map((name) => ({ name, path: [], value: whole }))
  const issues: Issue[] = []
  for (const { name, path, value, locate } of [...checks, ...own]) {
    if (issues.length >= MAX_ISSUES) break
    const validate = (): unknown => settings.validators[name]?.(value, { request, user: request[USER], args })
    for (const { field, message, rule = 'custom' } of await objectionsOf(validate)) {
      const inner = field ? pathOfName(field, settings.limits) : []
      const where = [...path, ...inner]
      const fallback = `${fieldName(where) || 'The input'} is not valid.`
      issues.push({ path: where, rule: rule === 'custom' ? name : rule, message: message ?? fallback, locate })
    }
  }
  if (issues.length > 0) throw validationErrorOf(issues, request, settings)
}
