// What a parameter's type means for the part of a request that can carry it.
import type { ArgumentTraits } from '../conventions/arguments.ts'
import { joinIndexes } from '../schema/model/indexes.ts'
import { childrenOf, choicesOf, defaultOf, type Field, isScalar, type Model } from '../schema/model/model.ts'
import { mapChildren } from '../schema/model/rewrite.ts'
import { finderOf } from '../schema/model/search.ts'
import { fieldsOf } from '../schema/model/select.ts'

function kindOf(model: Model): ArgumentTraits['kind'] {
  const choices = choicesOf(model)
  const leaves = choices.flatMap((each) => (each.kind === 'array' || each.kind === 'tuple' ? childrenOf(each) : each))
  if (isScalar(model)) return 'scalar'
  if (leaves.flatMap(choicesOf).some(({ kind }) => kind === 'file')) return 'file'
  if (leaves.every(isScalar)) return 'list'
  return choices.every(({ kind }) => kind === 'object') ? 'object' : 'value'
}

/** How a parameter of this type takes a body as it was sent, if it can. */
export function rawKindOf(model: Model): 'text' | 'bytes' | undefined {
  const [only, ...others] = choicesOf(model)
  if (others.length > 0) return undefined
  return only?.kind === 'string' ? 'text' : only?.kind === 'bytes' ? 'bytes' : undefined
}

/** What the conventions need to know about a parameter. */
export function traitsOf(field: Field): ArgumentTraits {
  const fields = fieldsOf(field.model)
  return {
    kind: kindOf(field.model),
    optional: (field.optional && !field.defaulted) || defaultOf(field) !== undefined,
    isRaw: rawKindOf(field.model) !== undefined,
    hasDefaults: fields.some(
      (each) => each.optional && !each.defaulted && (each.statesDefault || defaultOf(each) !== undefined),
    ),
    // A class would fill in its initializers, and so overwrite what a PATCH left out.
    fields: new Map(fields.map((each) => [each.name, each.optional && !each.initialized && !each.defaulted])),
  }
}

export const filesIn: (model: Model) => Model[] = finderOf(({ kind }) => kind === 'file')

/** A copy in which `change` was applied to each file. */
export function mapFiles(model: Model, change: (file: Model) => Model): Model {
  if (model.kind === 'file') return change(model)
  if (model.kind === 'ref' || filesIn(model).length === 0) return model
  const map = (part: Model): Model => mapFiles(part, change)
  const copy = { ...model, name: undefined, recursive: false }
  if (copy.kind !== 'object') return mapChildren(copy, map)
  const signatures = copy.index ? (copy.index.signatures ?? [copy.index]) : []
  const index = joinIndexes(signatures.map(({ keys, values }) => ({ keys, values: map(values) })))
  return { ...copy, index, fields: copy.fields.map((field) => ({ ...field, model: map(field.model) })) }
}
