// What reading text asks of a type for each of its values, worked out once.
import { choicesOf, isNullable, isScalar, type Model, type Scalar } from '../../model/model.ts'
import { type Discriminant, discriminantOf, variantsOf } from '../../model/variants.ts'

/** The members of a union that are tried: all of them, and split into lists and others. */
export interface Choices {
  all: Model[]
  lists: Model[]
  others: Model[]
  hasRecord: boolean
}

interface Shape {
  choices: Model[]
  /** For a name that has no names below it, and for one that has. */
  forLeaf: Choices
  forBranch: Choices
  hasText: boolean
  hasArray: boolean
  isNullable: boolean
  tag: (Discriminant & { model: Model }) | undefined
}

const isList = ({ kind }: Model): boolean => kind === 'array' || kind === 'tuple'

function split(all: Model[]): Choices {
  const hasRecord = all.some((choice) => choice.kind === 'object' && choice.index)
  return { all, lists: all.filter(isList), others: all.filter((choice) => !isList(choice)), hasRecord }
}

function findShape(model: Model): Shape {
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

const shapes = new WeakMap<Model, Shape>()

export function shapeOf(model: Model): Shape {
  let shape = shapes.get(model)
  if (!shape) {
    shape = findShape(model)
    shapes.set(model, shape)
  }
  return shape
}
