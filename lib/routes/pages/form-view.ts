import type { Settings } from '../../api/hooks.ts'
import type { FieldError } from '../../errors.ts'
import { wireFields } from '../../plan/input.ts'
import { bindingsFrom, type Plan } from '../../plan/plan.ts'
import { descendantsOf, type Field, isRecord, type Model } from '../../schema/model/model.ts'
import { fieldName, type Path } from '../../schema/read/reading.ts'
import { pathOfName } from '../../schema/read/text-tree.ts'
import type { Request } from '../request-state.ts'
import { attributesOf, fieldAt, inputText } from './input-attributes.ts'

/** A form that was sent and refused, or else the data that a page starts its form with. */
export type FormState = { typed: Record<string, unknown>; errors: FieldError[] } | { data: unknown }

/** What a template is given as `form`. */
interface Form {
  values: Record<string, unknown>
  errors: Record<string, string>
  attributes(name: string): string
}

export const STATE_HEADER = 'x-form-state'

/** The refused forms whose pages are being rendered, by a secret that only this process knows. */
export const refusedForms: Map<string, FormState> = new Map()

export function stateOf({ headers }: Request): FormState | undefined {
  return refusedForms.get(String(headers[STATE_HEADER]))
}

/** The template that holds a write's form, and the GET that renders it, if there is one. */
export function formPageOf(plan: Plan, { views }: Settings): { template: string; source?: Plan } | undefined {
  const { name, url } = plan.operation
  const reads = plan.siblings.filter(({ writes }) => !writes)
  const usual = name === 'create' ? ['new'] : name === 'update' || name === 'patch' ? ['edit'] : []
  const beside = reads.filter(({ operation }) => operation.url === url).map(({ operation }) => operation.name)
  const page = [`${name}-form`, ...usual, ...beside].find((each) => views?.templates.has(`${plan.folder}/${each}`))
  if (!plan.writes || page === undefined) return undefined
  return { template: `${plan.folder}/${page}`, source: reads.find(({ operation }) => operation.name === page) }
}

function flatten(value: unknown, path: Path = []): [Path, unknown][] {
  if (isRecord(value)) return Object.entries(value).flatMap(([key, part]) => flatten(part, [...path, key]))
  if (!Array.isArray(value) || !value.some(isRecord)) return [[path, value]]
  return value.flatMap((item, index) => flatten(item, [...path, index]))
}

const sentFields = ({ input, operation }: Plan): Field[] =>
  wireFields(
    bindingsFrom(input, 'body', 'field', 'query').map((each) => ({
      ...each,
      spread: each.spread || each.from === 'body',
    })),
    operation.url,
  )

/** Whether any field that an input's name could mean is write-only, or holds one that is. */
function holdsSecret(fields: Field[], [name, ...rest]: Path): boolean {
  const fieldsIn = (model: Model): Field[] =>
    descendantsOf(model).flatMap((part) => (part.kind === 'object' ? part.fields : []))
  return fields
    .filter((field) => field.name === name)
    .some(
      ({ writeOnly, model }) =>
        writeOnly ||
        fieldsIn(model).some((inner) => inner.writeOnly && (rest.length === 0 || rest.includes(inner.name))),
    )
}

export function formFor(plan: Plan, template: string, settings: Settings, state: FormState): Form {
  const pathOf = (name: string): Path => pathOfName(name, settings.limits)
  const targets = plan.siblings.filter((other) => formPageOf(other, settings)?.template === template)
  // A page may hold the form of any of its service's operations.
  const fields = [...targets, plan, ...plan.siblings].flatMap(sentFields)
  const given =
    'typed' in state
      ? Object.entries(state.typed).map(([name, value]): [Path, unknown] => [pathOf(name), value])
      : flatten(state.data)
  const form: Form = {
    values: Object.create(null),
    errors: Object.create(null),
    attributes(name) {
      const field = fieldAt(fields, pathOf(name))
      if (!field)
        throw new Error(`form.attributes: no operation of ${plan.operation.service} takes a field named ${name}.`)
      return attributesOf(field)
    },
  }
  for (const [path, value] of given) {
    const field = fieldAt(fields, path)
    // Neither a password nor a file goes back to the browser.
    if (!field || [value].flat().some(isRecord) || holdsSecret(fields, path)) continue
    form.values[fieldName(path)] = 'typed' in state ? value : inputText(field, value)
  }
  for (const { field, message } of 'errors' in state ? state.errors : []) form.errors[field] ??= message
  return form
}
