// Makes shapes, and looks inside them.
import type { Direction, Doc, IndexShape, MethodInfo, ObjectShape, Shape } from './manifest.ts'

export const tagged = (type: Shape, doc: Doc): Shape => ({ kind: 'tagged', doc, type })

/** The alternatives of a shape, with unions and tags taken away. */
export function alternatives(shape: Shape): Shape[] {
  if (shape.kind === 'tagged') return alternatives(shape.type)
  return shape.kind === 'union' ? shape.members.flatMap(alternatives) : [shape]
}

export const indexesOf = ({ index, moreIndexes = [] }: ObjectShape): IndexShape[] =>
  index ? [index, ...moreIndexes] : []

/** The shapes directly inside a shape, as far as they travel. */
export function partsOf(shape: Shape, types: Record<string, Shape>): Shape[] {
  const present = (...parts: (Shape | undefined)[]): Shape[] => parts.filter((part) => part !== undefined)
  switch (shape.kind) {
    case 'array':
    case 'set':
    case 'iterable':
      return [shape.items]
    case 'tuple':
      return present(...shape.items, shape.rest)
    case 'map':
      return [shape.keys, shape.values]
    case 'object':
      return [
        ...shape.fields.map((field) => field.type),
        ...indexesOf(shape).flatMap(({ keys, values }) => [keys, values]),
      ]
    case 'class':
      return present(shape.json ?? shape.data, shape.from)
    case 'union':
      return shape.members
    case 'ref':
      return present(types[shape.name])
    case 'tagged':
      return [shape.type]
    case 'respond':
    case 'view':
      return [shape.value]
    case 'builtin':
      return present(shape.state)
    default:
      return []
  }
}

/** The shapes and every shape inside them, each once. */
export function shapesWithin(shapes: Shape[], types: Record<string, Shape>): Shape[] {
  const found = new Set(shapes)
  for (const shape of found) for (const part of partsOf(shape, types)) found.add(part)
  return [...found]
}

/** A shape, and all that it holds outside the fields of objects: the members of a union, the items of a list. */
export function heldBy(shape: Shape, types: Record<string, Shape>, direction: Direction): Shape[] {
  const partsHeld = (each: Shape): Shape[] => {
    if (each.kind === 'object') return []
    if (each.kind === 'class' && !each.extension) return each.json && direction === 'output' ? [each.json] : []
    // A request may well name things by their read-only ids.
    return each.kind === 'map' && direction === 'input' ? [each.values] : partsOf(each, types)
  }
  const found = new Set([shape])
  for (const each of found) for (const part of partsHeld(each)) found.add(part)
  return [...found]
}

/** The doc comments that a type brings to the field that holds it. */
export function docsOf(shape: Shape, types: Record<string, Shape>, direction: Direction): Doc[] {
  return heldBy(shape, types, direction).flatMap((each) => (each.kind === 'tagged' ? each.doc : []))
}

export function builtinOf(shape: Shape): string | undefined {
  return alternatives(shape).find((member) => member.kind === 'builtin')?.name
}

/** A method's result, and the data of its errors. */
export function sentShapesOf({ result, errors = [] }: MethodInfo): Shape[] {
  return [result, ...errors.flatMap(({ data }) => data ?? [])]
}
