// The `form` that a template is given.
import type { FastifyRequest } from 'fastify'
import type { FieldError } from '../../api/validation.ts'
import type { Plan } from '../../plan/plan.ts'
import { formFieldsOf } from '../../plan/routing/forms.ts'
import type { Settings } from '../../plan/settings.ts'
import { fieldsWithin } from '../../schema/model/look-ups.ts'
import type { Field } from '../../schema/model/model.ts'
import { fieldName, type Path } from '../../schema/model/paths.ts'
import { isRecord } from '../../schema/model/values.ts'
import { pathOfName } from '../../schema/read/text/tree.ts'
import { attributesOf, fieldAt, inputText } from './input-attributes.ts'

/** A form that was sent and refused, or else the data that a page starts its form with. */
export interface FormState {
  typed?: Record<string, unknown>
  errors?: FieldError[]
  data?: unknown
}

/** What a template is given as `form`. */
interface Form {
  values: Record<string, unknown>
  errors: Record<string, string>
  attributes(name: string): string
}

export const REFUSED_FORM_HEADER = 'x-form-state'

/** The refused forms whose pages are being rendered, by a secret that only this process knows. */
export const refusedForms: Map<string, FormState> = new Map()

export function refusedFormOf({ headers }: FastifyRequest): FormState | undefined {
  return refusedForms.get(String(headers[REFUSED_FORM_HEADER]))
}

function flatten(value: unknown, path: Path = []): [Path, unknown][] {
  if (isRecord(value)) return Object.entries(value).flatMap(([key, part]) => flatten(part, [...path, key]))
  if (!Array.isArray(value) || !value.some(isRecord)) return [[path, value]]
  return value.flatMap((item, index) => flatten(item, [...path, index]))
}

/** Whether any field that an input's name could mean is write-only, or holds one that is. */
function holdsSecret(fields: Field[], [name, ...rest]: Path): boolean {
  return fields
    .filter((field) => field.name === name)
    .some(
      ({ writeOnly, model }) =>
        writeOnly ||
        fieldsWithin(model).some((inner) => inner.writeOnly && (rest.length === 0 || rest.includes(inner.name))),
    )
}

const formFields = new WeakMap<Plan, Map<string, Field[]>>()

/** Worked out once for each template. A method may name any in `view()`, so only those that exist are kept. */
function fieldsFor(plan: Plan, template: string, settings: Settings): Field[] {
  const byTemplate = formFields.get(plan) ?? new Map<string, Field[]>()
  const fields = byTemplate.get(template) ?? formFieldsOf(plan, template, settings)
  if (settings.views?.templates.has(template.replace(/\.\w+$/, '')))
    formFields.set(plan, byTemplate.set(template, fields))
  return fields
}

export function formFor(plan: Plan, template: string, settings: Settings, formState: FormState): Form {
  const pathOf = (name: string): Path => pathOfName(name, settings.limits)
  const fields = fieldsFor(plan, template, settings)
  const given = formState.typed
    ? Object.entries(formState.typed).map(([name, value]): [Path, unknown] => [pathOf(name), value])
    : flatten(formState.data)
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
    form.values[fieldName(path)] = formState.typed ? value : inputText(field, value)
  }
  for (const { field, message } of formState.errors ?? []) form.errors[field] ??= message
  return form
}
