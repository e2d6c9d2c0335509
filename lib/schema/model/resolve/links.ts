import type { Link } from '../../../manifest/link.ts'
import type { Direction, ServiceInfo, Shape } from '../../../manifest/manifest.ts'
import { sentShapesOf, shapesWithin } from '../../../manifest/shapes.ts'

/** Something that must be imported before shapes can be resolved. */
interface RequiredImport {
  link: Link
  kind: 'class' | 'typebox' | 'typebox1' | 'standard'
}

function importsOf(shapes: Shape[], types: Record<string, Shape>, direction: Direction): RequiredImport[] {
  const within = shapesWithin(shapes, types)
  const taken = within.flatMap(
    (shape) => (shape.kind === 'tagged' && direction === 'input' && shape.origin?.input) || [],
  )
  return [...within, ...shapesWithin(taken, types)].flatMap((shape): RequiredImport | [] => {
    if (shape.kind === 'schema') return { link: shape.link, kind: 'typebox' }
    if (shape.kind === 'tagged' && shape.origin?.link)
      return { link: shape.origin.link, kind: shape.origin.typebox ? 'typebox1' : 'standard' }
    return shape.kind === 'class' && shape.link && direction === 'input' ? { link: shape.link, kind: 'class' } : []
  })
}

/** The schemas that services use, and the classes that their requests make. */
export function linksOfServices(services: ServiceInfo[], types: Record<string, Shape>): RequiredImport[] {
  const methods = services.flatMap((service) => service.methods)
  const inputs = methods.flatMap(({ parameters }) => parameters.map(({ type }) => type))
  const results = methods.flatMap(sentShapesOf)
  return [...importsOf(inputs, types, 'input'), ...importsOf(results, types, 'output')]
}
