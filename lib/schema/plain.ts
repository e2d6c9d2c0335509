import { alternatives, type Doc, type Shape } from '../manifest/manifest.ts'
import { type Direction, type Model, NULL, STRING, UNKNOWN, unionOf } from './model.ts'

export function has(shape: Shape, kind: Shape['kind']): boolean {
  return alternatives(shape).some((member) => member.kind === kind)
}

/** The doc comments that a field's type brings along. */
export function docsOf(shape: Shape, types: Record<string, Shape>): Doc[] {
  if (shape.kind === 'tagged') return [shape.doc, ...docsOf(shape.type, types)]
  if (shape.kind === 'union') return shape.members.flatMap((member) => docsOf(member, types))
  if (shape.kind === 'array' || shape.kind === 'set') return docsOf(shape.items, types)
  const named = shape.kind === 'ref' ? types[shape.name] : undefined
  return named?.kind === 'tagged' ? [named.doc] : []
}

/** The model of a shape that involves no tag, name or import, or the reason why it has none. */
export function plainModel(shape: Shape, direction: Direction, resolve: (part: Shape) => Model): Model | string {
  // JSON writes a missing element as null.
  const element = (part: Shape): Model =>
    direction === 'output' && has(part, 'undefined') ? unionOf([resolve(part), NULL]) : resolve(part)
  switch (shape.kind) {
    case 'string':
      return shape.pattern ? { kind: 'string', rules: { patterns: [shape.pattern] } } : STRING
    case 'undefined':
      return { kind: 'never' }
    case 'any':
      return UNKNOWN
    case 'literal': {
      const wire: Model = { kind: 'enum', values: [shape.value] }
      const convert = direction === 'input' ? (value: unknown): bigint => BigInt(value as string) : String
      return shape.bigint ? { kind: 'custom', label: 'bigint', wire, convert } : wire
    }
    case 'array':
      return { kind: 'array', items: element(shape.items) }
    case 'set':
      return { kind: 'array', items: element(shape.items), set: true, rules: { uniqueItems: true } }
    case 'tuple':
      return { ...shape, items: shape.items.map(element), rest: shape.rest && element(shape.rest) }
    case 'map': {
      const keys = resolve(shape.keys)
      if (!['string', 'number', 'enum'].includes(keys.kind)) return 'The keys of a Map must be strings or numbers.'
      return { kind: 'object', fields: [], index: { keys, values: resolve(shape.values) }, map: true }
    }
    case 'union':
      return unionOf(shape.members.map(resolve))
    case 'builtin':
    case 'iterable':
    case 'respond':
    case 'view':
      if (shape.kind === 'builtin' && shape.name === 'file' && direction === 'input') return { kind: 'file' }
      return `A ${'name' in shape ? shape.name : shape.kind} value can't be part of the ${direction}. Use plain data here.`
    default:
      return shape as Model
  }
}
