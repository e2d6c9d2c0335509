import type { Link, Shape } from '../manifest/manifest.ts'
import type { Direction } from './model.ts'

function partsOf(shape: Shape, types: Record<string, Shape>): (Shape | undefined)[] {
  switch (shape.kind) {
    case 'array':
    case 'set':
    case 'iterable':
      return [shape.items]
    case 'tuple':
      return [...shape.items, shape.rest]
    case 'map':
      return [shape.keys, shape.values]
    case 'object':
      return [...shape.fields.map((field) => field.type), shape.index?.keys, shape.index?.values]
    case 'class':
      return [shape.json ?? shape.data, shape.from]
    case 'union':
      return shape.members
    case 'ref':
      return [types[shape.name]]
    case 'tagged':
      return [shape.type]
    case 'respond':
    case 'view':
      return [shape.value]
    default:
      return []
  }
}

/** What must be imported before these shapes can be resolved: TypeBox schemas, and the classes that requests make. */
export function linksOf(
  shapes: Shape[],
  types: Record<string, Shape>,
  direction: Direction,
): { link: Link; isSchema: boolean }[] {
  const found = new Set(shapes)
  for (const shape of found) for (const part of partsOf(shape, types)) if (part) found.add(part)
  return [...found].flatMap((shape) => {
    const needed = shape.kind === 'schema' || (shape.kind === 'class' && direction === 'input')
    return needed && shape.link ? { link: shape.link, isSchema: shape.kind === 'schema' } : []
  })
}
