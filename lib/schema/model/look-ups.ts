// Finds a model's fields, items and members.

import { memoize } from './memoize.ts'
import { descendantsOf, type Field, type Model, type ObjectModel } from './model.ts'

export const fieldNamed = ({ fields }: ObjectModel, name: string): Field | undefined =>
  fields.find((field) => field.name === name)

/** The names that an object keeps from travelling. */
export const concealedOf = (model: Model): string[] =>
  model.kind === 'object' ? [...(model.concealed?.keys() ?? [])] : []

/** Whether any object in a model keeps a name from travelling. */
export const hasSecrets = memoize((model: Model): boolean => descendantsOf(model).flatMap(concealedOf).length > 0)

export const isList = ({ kind }: Model): boolean => kind === 'array' || kind === 'tuple'

/** The type of a list's item at this place, if it may have one there. */
export function itemOf(list: Model, index: number): Model | undefined {
  if (list.kind === 'tuple') return list.items[index] ?? list.rest
  return list.kind === 'array' ? list.items : undefined
}

/** The one member of a union that is not null, if there is just one. */
export function soleMemberOf(model: Model): Model | undefined {
  const [only, ...others] = model.kind === 'union' ? model.members.filter(({ kind }) => kind !== 'null') : []
  return others.length === 0 ? only : undefined
}

/** The fields of every object in a model, at any depth. */
export const fieldsWithin = (model: Model): Field[] =>
  descendantsOf(model).flatMap((part) => (part.kind === 'object' ? part.fields : []))
