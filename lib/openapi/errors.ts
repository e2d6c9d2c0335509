// The error responses of an operation, in the form that the option `errorFormat` gives them.
import { STATUS_CODES } from 'node:http'
import { PROBLEM } from '../plan/offers.ts'
import { bindingsFrom, type KnownError, type Plan } from '../plan/plan.ts'
import type { Settings } from '../plan/settings.ts'
import { type Field, fieldOf, type Model, STRING } from '../schema/model/model.ts'
import type { Json } from '../schema/model/typebox/dialect.ts'
import { propertyOf } from '../schema/model/values.ts'
import type { Components } from './components.ts'
import { contentOf } from './content.ts'

/** One entry of an operation's `x-errors`, which `diff` compares. */
export interface ListedError {
  code: string
  status?: number | undefined
  /** The schema of an object with the one field `data`, which shows whether that may be left out. */
  body?: Json
}

export const NOT_FOUND_CODE = 'FST_SVC_NOT_FOUND'

const INTEGER: Model = { kind: 'number', rules: { integer: true } }
const CODE = fieldOf('code', STRING, true)
const FIELD_ERROR: Model = {
  kind: 'object',
  name: 'FieldError',
  fields: [fieldOf('field'), fieldOf('rule'), fieldOf('message')],
}
const ERRORS = fieldOf('errors', { kind: 'array', items: FIELD_ERROR }, true)

const FORMS = {
  usual: (code: Field): Field[] => [fieldOf('statusCode', INTEGER), code, fieldOf('error'), fieldOf('message')],
  problem: (code: Field): Field[] => [
    fieldOf('type'),
    fieldOf('title'),
    fieldOf('status', INTEGER),
    fieldOf('detail'),
    code,
  ],
}

const ANY_ERROR: Record<keyof typeof FORMS, Model> = {
  usual: { kind: 'object', name: 'ErrorResponse', fields: [...FORMS.usual(CODE), ERRORS] },
  problem: { kind: 'object', name: 'ProblemDetails', fields: [...FORMS.problem(CODE), ERRORS] },
}

function knownModel({ name, code, data }: KnownError, form: keyof typeof FORMS): Model {
  const sent = data ? [data] : []
  return { kind: 'object', name, fields: [...FORMS[form](fieldOf('code', { kind: 'enum', values: [code] })), ...sent] }
}

function jsonSchemaOf(schema: object): object {
  const convert = propertyOf(propertyOf(propertyOf(schema, '~standard'), 'jsonSchema'), 'output')
  return typeof convert === 'function' ? convert({ target: 'draft-2020-12' }) : schema
}

/** Any status may also come of an error that was not foreseen, so the general schema is always among them. */
function schemaFor(known: KnownError[], components: Components, { errorFormat }: Settings): Json {
  if (typeof errorFormat === 'object') return components.adopt('ErrorResponse', jsonSchemaOf(errorFormat.schema))
  const form = errorFormat ?? 'usual'
  const schemas = [...known.map((error) => knownModel(error, form)), ANY_ERROR[form]].map((model) =>
    components.schemaOf(model, 'output'),
  )
  return schemas.length > 1 ? { anyOf: schemas } : (schemas[0] as Json)
}

/** The statuses that the plugin itself is likely to answer with. */
function ownStatusesOf(
  { operation, input, output, additions }: Plan,
  { auth, profile, invalidStatus }: Settings,
): number[] {
  const takesInput =
    input.bindings.length > bindingsFrom(input, 'user', 'request', 'reply', 'signal', 'provided', 'supplied').length
  const isGuarded = auth !== undefined && !operation.public && !profile.refusal
  return [
    takesInput && invalidStatus,
    isGuarded && 401,
    isGuarded && (operation.roles.length > 0 || auth.authorize !== undefined) && 403,
    output.findsOrNot && !profile.done && 404,
    ...additions.flatMap(({ statuses = [] }) => statuses),
  ].filter((status) => status !== false)
}

/** By status, and `default` for all others. */
export function errorResponsesOf(plan: Plan, components: Components, settings: Settings): Record<string, Json> {
  const others = settings.formats.filter(({ serialize }) => serialize).map(({ mediaType }) => mediaType)
  const types = [settings.errorFormat === 'problem' ? PROBLEM : 'application/json', ...others]
  const statuses = new Set([...ownStatusesOf(plan, settings), ...plan.errors.map(({ status }) => status), undefined])
  const responses = [...statuses].map((status) => {
    const known = plan.errors.filter((error) => error.status === status || error.status === undefined)
    const lines = plan.errors
      .filter((error) => error.status === status)
      .map(({ code, description }) => `- \`${code}\`${description ? `: ${description.replace(/\s+/g, ' ')}` : ''}`)
    const title = status === undefined ? 'Any other error' : (STATUS_CODES[status] ?? 'Error')
    const description = lines.length > 0 ? `${title}\n\n${lines.join('\n')}` : title
    return [status ?? 'default', { description, ...contentOf(types, schemaFor(known, components, settings)) }]
  })
  return Object.fromEntries(responses)
}

/** A house style says nothing of codes and data, so they are also listed apart from it. */
export function listedErrorsOf(plan: Plan, components: Components, settings: Settings): ListedError[] {
  const listed = plan.errors.map(({ code, status, data }) => ({
    code,
    ...(status && { status }),
    ...(data && { body: components.schemaOf({ kind: 'object', fields: [data] }, 'output') }),
  }))
  const isMissable = listed.length > 0 && ownStatusesOf(plan, settings).includes(404)
  return isMissable ? [...listed, { code: NOT_FOUND_CODE, status: 404 }] : listed
}
