// What reading text asks of a type for each of its values, worked out once.

import { isList, soleMemberOf } from '../../model/look-ups.ts'
import { memoize } from '../../model/memoize.ts'
import { choicesOf, deref, isNullable, isScalar, type Model, type Scalar } from '../../model/model.ts'
import { type Discriminant, discriminantOf, variantsOf } from '../../model/variants.ts'

/** The members of a union that are tried: all of them, and split into lists and others. */
export interface Choices {
  all: Model[]
  lists: Model[]
  others: Model[]
  hasRecord: boolean
  /** Set where a list and a record hold the same, as in a type for any JSON: the one that wins where both would do. */
  forIndexes: Model | undefined
}

interface TextTraits {
  choices: Model[]
  /** For a name that has no names below it, and for one that has. */
  forLeaf: Choices
  forBranch: Choices
  hasText: boolean
  hasArray: boolean
  isNullable: boolean
  tag: (Discriminant & { model: Model }) | undefined
}

/** The `T` of `T | null`, which is a model of its own in each place where it is written. */
function withoutNull(model: Model): Model | undefined {
  const union = deref(model)
  if (union.kind !== 'union' || union.rules || union.members.length !== 2) return undefined
  const present = soleMemberOf(union)
  return present && deref(present)
}

function containerOfSame(all: Model[]): Model | undefined {
  const list = all.find((choice) => choice.kind === 'array')
  const record = all.find((choice) => choice.kind === 'object')
  if (all.length !== 2 || !list || !record?.index || all.some(({ rules }) => rules)) return undefined
  const { keys, values, signatures } = record.index
  const isOpen =
    record.fields.length === 0 && !record.concealed?.size && !signatures && keys.kind === 'string' && !keys.rules
  const item = withoutNull(list.items)
  return isOpen && item && item === withoutNull(values) ? all[0] : undefined
}

function split(all: Model[]): Choices {
  const hasRecord = all.some((choice) => choice.kind === 'object' && choice.index)
  return {
    all,
    lists: all.filter(isList),
    others: all.filter((choice) => !isList(choice)),
    hasRecord,
    forIndexes: containerOfSame(all),
  }
}

function findTraits(model: Model): TextTraits {
  const choices = choicesOf(model)
  const structures = choices.filter((choice) => !isScalar(choice))
  const discriminant = discriminantOf(variantsOf(choices))
  const tags = [...(discriminant?.variants.keys() ?? [])] as Scalar[]
  return {
    choices,
    forLeaf: split(choices),
    forBranch: split(structures.length > 0 ? structures : choices),
    hasText: choices.some(({ kind }) => kind === 'string'),
    hasArray: choices.some(({ kind }) => kind === 'array'),
    isNullable: isNullable(model),
    tag: discriminant && { ...discriminant, model: { kind: 'enum', values: tags } },
  }
}

const traitsOfNullable = new WeakMap<Model, TextTraits>()

/** Unions that read text alike share one object. */
export const textTraitsOf = memoize((model: Model): TextTraits => {
  const present = withoutNull(model)
  const traits = (present && traitsOfNullable.get(present)) ?? findTraits(model)
  if (present) traitsOfNullable.set(present, traits)
  return traits
})
