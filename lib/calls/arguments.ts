// An operation's arguments by name, and the part of a request that each one becomes.

import { type Binding, bindingsFrom, type Plan } from '../plan/plan.ts'
import { takeName, wantedName } from '../plan/routing/caller-names.ts'
import type { CallOption } from '../plan/seam/addition.ts'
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
  | { field: Field; option: CallOption }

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

function fieldFor(binding: Binding): Field {
  const { field, spread } = binding
  const model = carriesNull(binding) ? field.model : withoutNull(field.model)
  return { ...field, model, optional: field.optional || (spread === true && needsNoField(field.model)) }
}

/**
 * Headers and cookies are no arguments: any of them may be a credential, so the caller gives them as headers.
 * It also has the parameters of `prefix`, and the `reserved` names of the query.
 */
export function argumentsOf(plan: Plan, prefix = '', reserved: string[] = []): Argument[] {
  const { input, pathNames, additions } = plan
  const fixed = pathNames.filter((name) => prefix.split('/').includes(`:${name}`))
  const isCallers = ({ from, key }: Binding): boolean =>
    from === 'path' ? fixed.includes(key) : from === 'query' && reserved.includes(key)
  const sent = bindingsFrom(input, 'path', 'rest', 'query', 'body', 'field', 'composed').filter(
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
      return { field: { ...fieldFor(binding), name }, binding }
    }),
    ...additions.flatMap(({ option }) =>
      option ? { field: { ...option.field, name: takeName(option.field.name, taken) }, option } : [],
    ),
  ]
}
