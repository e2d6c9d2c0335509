import { type Direction, type Link, type Shape, shapesWithin } from '../../../manifest/manifest.ts'

/** What must be imported before these shapes can be resolved: TypeBox schemas, and the classes that requests make. */
export function linksOf(
  shapes: Shape[],
  types: Record<string, Shape>,
  direction: Direction,
): { link: Link; isSchema: boolean }[] {
  return shapesWithin(shapes, types).flatMap((shape) => {
    const needed = shape.kind === 'schema' || (shape.kind === 'class' && direction === 'input')
    return needed && shape.link ? { link: shape.link, isSchema: shape.kind === 'schema' } : []
  })
}
