import { choicesOf, defaultOf, type Field, isNullable, type Model } from '../../schema/model/model.ts'
import type { Path } from '../../schema/model/paths.ts'
import { type Rules, shownRules } from '../../schema/model/rules.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { parseDate } from '../../schema/model/strings/dates.ts'
import { portablePattern } from '../../schema/model/strings/patterns.ts'
import { escapeHtml } from './html.ts'

type Attributes = Record<string, string | number | boolean | undefined>

/** The field that an input's name leads to. A list's index may be left out. */
export function fieldAt(fields: Field[], [name, ...rest]: Path): Field | undefined {
  let field = fields.find((each) => each.name === name)
  for (const key of rest) {
    if (!field) return undefined
    const [choice] = choicesOf(field.model)
    const item = choice?.kind === 'array' ? choice.items : undefined
    if (item && typeof key === 'number') field = { ...field, model: item, optional: true }
    else if (choice?.kind === 'object' && choice.index) field = { ...field, model: choice.index.values, optional: true }
    else {
      const inner = fieldsOf(item ?? field.model).find((each) => each.name === key)
      // The browser must let an optional part stay empty.
      field = inner && {
        ...inner,
        optional: inner.optional || field.optional,
        writeOnly: inner.writeOnly || field.writeOnly,
      }
    }
  }
  return field
}

function localTime(iso: string | number | undefined): string | undefined {
  return parseDate(String(iso))
    ?.toISOString()
    .replace(/(?::00)?\.000Z$|Z$/, '')
}

/** A value as an input wants it. */
export function inputText({ model }: Field, value: unknown): unknown {
  if (Array.isArray(value)) return value.map(String)
  return (choicesOf(model)[0]?.kind === 'date' && localTime(value as string)) || String(value ?? '')
}

/** A browser matches the whole value, and reads the pattern with the flag v. */
function htmlPattern(patterns: string[] = []): string | undefined {
  const [pattern] = patterns.map(portablePattern)
  if (pattern === undefined) return undefined
  const isWhole = /^\^[^|]*[^\\|]\$$/.test(pattern)
  const written = isWhole ? pattern : `.*(?:${pattern}).*`
  try {
    return new RegExp(written, 'v') && written
  } catch {
    return undefined
  }
}

function numberAttributes(rules: Rules): Attributes {
  const { minimum, maximum, exclusiveMinimum, exclusiveMaximum, integer, multipleOf } = rules
  const inside = (bound: number | string | undefined, step: number): number | undefined =>
    bound === undefined ? undefined : Number(bound) + (integer && Number.isInteger(bound) ? step : 0)
  const min = minimum ?? inside(exclusiveMinimum, 1)
  const step = multipleOf ?? (integer ? 1 : undefined)
  // The browser counts its steps from `min`.
  const fits = step !== undefined && Number.isInteger(Number((Number(min ?? 0) / step).toPrecision(12)))
  return { type: 'number', min, max: maximum ?? inside(exclusiveMaximum, -1), step: fits ? step : 'any' }
}

function typeAttributes(model: Model | undefined): Attributes {
  const rules = shownRules(model?.rules)
  switch (model?.kind) {
    case 'string': {
      const type =
        rules.format === 'uri' ? 'url' : ['email', 'url', 'date', 'password'].find((name) => name === rules.format)
      return { type, minlength: rules.minLength, maxlength: rules.maxLength, pattern: htmlPattern(rules.patterns) }
    }
    case 'number':
      return numberAttributes(rules)
    case 'date':
      return {
        type: 'datetime-local',
        // Otherwise a browser takes only whole minutes.
        step: 'any',
        min: localTime(rules.minimum ?? rules.exclusiveMinimum),
        max: localTime(rules.maximum ?? rules.exclusiveMaximum),
      }
    case 'file':
      return { type: 'file', accept: rules.accept?.join(',') }
    case 'array':
      return choicesOf(model.items)[0]?.kind === 'file'
        ? { ...typeAttributes(choicesOf(model.items)[0]), multiple: true }
        : {}
    default:
      return {}
  }
}

/** The attributes with which a browser checks a field's rules, as escaped HTML. */
export function attributesOf(field: Field): string {
  const [choice, ...others] = choicesOf(field.model)
  const mayBeEmpty = choice?.kind === 'boolean' || (choice?.kind === 'array' && !shownRules(choice.rules).minItems)
  const required = !field.optional && defaultOf(field) === undefined && !isNullable(field.model) && !mayBeEmpty
  return Object.entries({ ...typeAttributes(others.length === 0 ? choice : undefined), required })
    .filter(([, value]) => (value as unknown) !== undefined && value !== false)
    .map(([name, value]) => (value === true ? name : `${name}="${escapeHtml(String(value))}"`))
    .join(' ')
}
