// A tool's arguments, and the part of a request that each one becomes.
import { MAX_KEY_LENGTH } from '../plan/features/tokens.ts'
import { pagingFields } from '../plan/input.ts'
import { type Binding, bindingsFrom, type Plan } from '../plan/plan.ts'
import { takeName, wantedName } from '../plan/routing/caller-names.ts'
import type { Settings } from '../plan/settings.ts'
import {
  choicesOf,
  defaultOf,
  type Field,
  fieldOf,
  isNullable,
  type Model,
  membersOf,
  STRING,
  unionOf,
} from '../schema/model/model.ts'
import { fieldsOf } from '../schema/model/select.ts'

export type Argument =
  | { field: Field; binding: Binding }
  /** A part of the path that no parameter takes, such as a parent's id. */
  | { field: Field; pathName: string }
  | { field: Field; isKey: true }

const KEY: Model = { kind: 'string', rules: { minLength: 1, maxLength: MAX_KEY_LENGTH } }
const KEY_NOTES = {
  description: 'A new random text, such as a UUID. Give the same one only to try this very call again.',
}

/** The name under which the query carries the caller's credential, if it does. */
export function credentialInQuery({ auth }: Settings): string | undefined {
  return auth?.scheme?.type === 'apiKey' && auth.scheme.in === 'query' ? String(auth.scheme.name) : undefined
}

/** The names in a query that mean something before the route is reached. */
export function reservedInQuery(settings: Settings): (string | undefined)[] {
  return [credentialInQuery(settings), ...(settings.methodOverride ? ['_method', 'http_method'] : [])]
}

/** The argument that holds a part of the path among its fields. */
export function holderOf({ input }: Plan, pathName: string): Binding | undefined {
  return input.bindings.find(
    ({ from, spread, field }) =>
      (from === 'body' || spread) &&
      !field.optional &&
      fieldsOf(field.model).some(({ name, optional }) => name === pathName && !optional),
  )
}

const needsNoField = (model: Model): boolean =>
  choicesOf(model).every(
    (choice) =>
      choice.kind === 'object' && choice.fields.every((each) => each.optional || defaultOf(each) !== undefined),
  )

/** A path has no way to spell null. A query has none for text, but to leave out what is required. */
function carriesNull({ from, field }: Binding): boolean {
  const mayBeLeftOut = field.optional || defaultOf(field) !== undefined
  const isText = choicesOf(field.model).some(({ kind }) => kind === 'string')
  return from !== 'path' && !(from === 'query' && isText && mayBeLeftOut)
}

function withoutNull(model: Model): Model {
  if (model.kind !== 'union' || !isNullable(model)) return model
  const rest = unionOf(membersOf(model).filter(({ kind }) => kind !== 'null'))
  return { ...rest, notes: { ...rest.notes, ...model.notes } }
}

function fieldFor(binding: Binding, { input }: Plan, settings: Settings): Field {
  const { field, from, spread } = binding
  if (from === 'paging') return fieldOf('', { kind: 'object', fields: pagingFields(input, settings) }, true)
  const model = carriesNull(binding) ? field.model : withoutNull(field.model)
  return { ...field, model, optional: field.optional || (spread === true && needsNoField(field.model)) }
}

/**
 * Headers and cookies are no arguments: any of them may be a credential, so they come from the caller's own request.
 * So do the parameters of the prefix.
 */
export function argumentsOf(plan: Plan, prefix: string, settings: Settings): Argument[] {
  const { input, pathNames, once } = plan
  const fixed = pathNames.filter((name) => prefix.split('/').includes(`:${name}`))
  const isCallers = ({ from, key }: Binding): boolean =>
    from === 'path' ? fixed.includes(key) : from === 'query' && reservedInQuery(settings).includes(key)
  const sent = bindingsFrom(input, 'path', 'rest', 'query', 'body', 'field', 'paging').filter(
    (each) => !isCallers(each),
  )
  const taken = new Set(sent.filter(({ destructured }) => !destructured).map(({ parameter }) => parameter))
  const isLeft = (name: string): boolean =>
    !fixed.includes(name) && !holderOf(plan, name) && !bindingsFrom(input, 'path').some(({ key }) => key === name)
  const anyId = unionOf([STRING, { kind: 'number' }])
  return [
    ...pathNames.filter(isLeft).map((pathName) => ({ field: fieldOf(takeName(pathName, taken), anyId), pathName })),
    ...sent.map((binding) => {
      const name = binding.destructured ? takeName(wantedName(binding), taken) : binding.parameter
      return { field: { ...fieldFor(binding, plan, settings), name }, binding }
    }),
    ...(once
      ? [{ field: { ...fieldOf(takeName('idempotencyKey', taken), KEY), notes: KEY_NOTES }, isKey: true as const }]
      : []),
  ]
}
