import { ElementFlags, type IntersectionType, type TupleTypeReference, type Type, TypeFlags } from 'typescript/sync'
import type { Shape } from '../../manifest/manifest.ts'
import { capitalized, withArticle } from '../../manifest/wording.ts'
import { isPlatformFile } from '../project.ts'
import { fileOf } from '../symbols.ts'
import { argumentHint, type ResolvedHint, resolveHint, syntaxOf } from './hints.ts'
import { structureShape } from './objects.ts'
import { unsupported } from './primitives.ts'
import type { TypeReader } from './reader.ts'
import { wellKnown } from './well-known.ts'

const typeArguments = new WeakMap<Type, readonly Type[]>()

/** An intersection with a primitive, a list or a date is that: a brand adds nothing that is sent. */
function brandedShape(reader: TypeReader, type: IntersectionType, resolved: ResolvedHint): Shape | undefined {
  const { checker } = reader.project
  const lists = type.getTypes().filter((part) => checker.isArrayType(part))
  const items = lists.length > 1 ? type.getNumberIndexType() : undefined
  if (items) return { kind: 'array', items: reader.read(items) }
  const isBase = (part: Type): boolean =>
    !(part.flags & (TypeFlags.Object | TypeFlags.NonPrimitive)) || lists.includes(part) || wellKnown(part) === 'date'
  const base = type.getTypes().find(isBase)
  const node = syntaxOf(resolved.node).types?.find((part) => checker.getTypeAtLocation(part) === base)
  return base && reader.read(base, { node, bindings: resolved.bindings })
}

function tupleShape(reader: TypeReader, type: TupleTypeReference, resolved: ResolvedHint): Shape {
  const flags = type.getTarget().elementFlags
  const written = syntaxOf(resolved.node).elements
  const items = reader.project.checker
    .getTypeArguments(type)
    .slice(0, flags.length)
    .map((item, index) => {
      const hint = { node: written?.length === flags.length ? written[index] : undefined, bindings: resolved.bindings }
      return reader.read(
        item,
        flags[index] === ElementFlags.Rest ? argumentHint(resolveHint(reader.project, hint), 0) : hint,
      )
    })
  const restAt = flags.findIndex((flag) => flag & ElementFlags.Variable)
  if (restAt !== -1 && restAt < flags.length - 1) return unsupported('A tuple whose rest is not last', 'Use an object.')
  const required = flags.filter((flag) => flag & ElementFlags.Required).length
  return restAt === -1
    ? { kind: 'tuple', items, required }
    : { kind: 'tuple', items: items.slice(0, -1), required, rest: items[restAt] }
}

/** The shape of a type that is no primitive and no union. */
export function compositeShape(reader: TypeReader, type: Type, resolved: ResolvedHint): Shape {
  const { checker } = reader.project
  const branded = type.isIntersectionType() ? brandedShape(reader, type, resolved) : undefined
  if (branded) return branded
  if (type.isTupleType()) return tupleShape(reader, type, resolved)
  const typeArgument = (index: number): Shape => {
    if (!typeArguments.has(type)) typeArguments.set(type, type.isTypeReference() ? checker.getTypeArguments(type) : [])
    const given = typeArguments.get(type)?.[index]
    return given ? reader.read(given, argumentHint(resolved, index)) : { kind: 'unknown' }
  }
  if (/^(?:Readonly)?Array$/.test(type.getSymbol()?.name ?? '') && isPlatformFile(fileOf(type.getSymbol())))
    return { kind: 'array', items: typeArgument(0) }
  const known = wellKnown(type)
  switch (known) {
    case 'date':
      return { kind: known }
    case 'object':
      return { kind: 'unknown', accidental: true }
    case 'bytes':
      return type.getSymbol()?.name === 'Buffer' ? { kind: known, buffer: true } : { kind: known }
    case 'set':
    case 'iterable':
      return { kind: known, items: typeArgument(0) }
    case 'map':
      return { kind: known, keys: typeArgument(0), values: typeArgument(1) }
    case 'respond':
    case 'view':
      return { kind: known, value: typeArgument(0) }
    case 'opaque':
      return unsupported(
        capitalized(withArticle(type.getSymbol()?.name ?? '')),
        'Use plain data, or tag the field @hidden.',
      )
    case 'page':
      return { ...structureShape(reader, type, resolved), page: true } as Shape
    case undefined:
      break
    default:
      return { kind: 'builtin', name: known }
  }
  const [calls, constructs, properties] = reader.project.batch(
    type.getCallSignatures.gen(),
    type.getConstructSignatures.gen(),
    type.getProperties.gen(),
    type.getIndexInfos.gen(),
  )
  if (calls.length > 0 || constructs.length > 0) {
    return unsupported('A function', 'Leave it out of the type, or tag the field @hidden.')
  }
  const isList =
    type.isClassOrInterface() && properties.some(({ name }) => name === 'length') && checker.isArrayLikeType(type)
  const elements = isList ? type.getNumberIndexType() : undefined
  return elements ? { kind: 'array', items: reader.read(elements) } : structureShape(reader, type, resolved)
}
