import { type Direction, type Link, type ServiceInfo, type Shape, shapesWithin } from '../../../manifest/manifest.ts'

/** What must be imported before these shapes can be resolved: TypeBox schemas, and the classes that requests make. */
function linksOf(
  shapes: Shape[],
  types: Record<string, Shape>,
  direction: Direction,
): { link: Link; isSchema: boolean }[] {
  return shapesWithin(shapes, types).flatMap((shape) => {
    const needed = shape.kind === 'schema' || (shape.kind === 'class' && direction === 'input')
    return needed && shape.link ? { link: shape.link, isSchema: shape.kind === 'schema' } : []
  })
}

export function linksOfServices(services: ServiceInfo[], types: Record<string, Shape>): ReturnType<typeof linksOf> {
  const methods = services.flatMap((service) => service.methods)
  const inputs = methods.flatMap(({ parameters }) => parameters.map(({ type }) => type))
  const results = methods.map(({ result }) => result)
  return [...linksOf(inputs, types, 'input'), ...linksOf(results, types, 'output')]
}
