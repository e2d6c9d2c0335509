// Reads a type that is no primitive and no union, by the built-in type that it is or extends, if there is one.

import { isClassLikeDeclaration, isConstructorDeclaration, isMethodDeclaration, SyntaxKind } from 'typescript/ast'
import { ElementFlags, type TupleTypeReference, type Type } from 'typescript/sync'
import type { Shape } from '../../manifest/manifest.ts'
import { capitalized, withArticle } from '../../manifest/wording.ts'
import { writtenParents } from '../heritage.ts'
import { memoize } from '../memoize.ts'
import { isPlatformFile } from '../project.ts'
import { declarationsOf, fileOf } from '../symbols.ts'
import { isClass, structureShape, subclassShape, toJsonOf, withWarning } from './classes.ts'
import { argumentHint, type ResolvedHint, resolveHint } from './hints.ts'
import { addedFields, isWhole, narrowedShape, noPlaceFor, withAddedFields } from './intersections.ts'
import { primitiveShape, unsupported } from './primitives.ts'
import type { TypeReader } from './reader.ts'
import { syntaxOf } from './syntax.ts'
import { builtInBaseOf, featureTypeOf, wellKnown } from './well-known.ts'

const argumentsOf = memoize(({ checker }, type: Type) => (type.isTypeReference() ? checker.getTypeArguments(type) : []))

function tupleShape(reader: TypeReader, type: TupleTypeReference, resolved: ResolvedHint): Shape {
  const flags = type.getTarget().elementFlags
  const written = syntaxOf(resolved.node).elements
  const items = argumentsOf(reader.project, type)
    .slice(0, flags.length)
    .map((item, index) => {
      const hint = { node: written?.length === flags.length ? written[index] : undefined, bindings: resolved.bindings }
      const isRest = flags[index] === ElementFlags.Rest
      return reader.read(item, isRest ? argumentHint(resolveHint(reader.project, hint), 0) : hint)
    })
  const restAt = flags.findIndex((flag) => flag & ElementFlags.Variable)
  if (restAt !== -1 && restAt < flags.length - 1) return unsupported('A tuple whose rest is not last', 'Use an object.')
  const required = flags.filter((flag) => flag & ElementFlags.Required).length
  return restAt === -1
    ? { kind: 'tuple', items, required }
    : { kind: 'tuple', items: items.slice(0, -1), required, rest: items[restAt] }
}

const eventValues = new WeakMap<Shape, Shape>()

/** As an item of a stream, an event stands for its value. */
function withoutEvents(shape: Shape): Shape {
  if (shape.kind === 'tagged') return { ...shape, type: withoutEvents(shape.type) }
  if (shape.kind === 'union') return { ...shape, members: shape.members.map(withoutEvents) }
  return eventValues.get(shape) ?? shape
}

function opaque(type: Type): Shape {
  const name = capitalized(
    withArticle(type.getSymbol()?.name.replace(/^__.*/, '') || 'type that is made from a built-in one'),
  )
  return unsupported(name, 'Use plain data, or tag the field @hidden.')
}

function knownShape(reader: TypeReader, type: Type, resolved: ResolvedHint): Shape | undefined {
  const typeArgument = (index: number): Shape => {
    const given = argumentsOf(reader.project, type)[index]
    return given ? reader.read(given, argumentHint(resolved, index)) : opaque(type)
  }
  const name = featureTypeOf(reader.project, type)
  if (name) return { kind: 'builtin', name, ...(type.isTypeReference() && { state: typeArgument(0) }) }
  const known = wellKnown(type)
  switch (known) {
    case 'date':
      return { kind: known }
    case 'object':
      return { kind: 'unknown', accidental: true, neverNull: true }
    case 'bytes':
      return type.getSymbol()?.name === 'Buffer' ? { kind: known, buffer: true } : { kind: known }
    case 'array':
    case 'set':
      return { kind: known, items: typeArgument(0) }
    case 'iterable':
      return { kind: known, items: withoutEvents(typeArgument(0)) }
    case 'event': {
      const misplaced = unsupported('The result of event(), other than as an item of an AsyncIterable,', 'Yield it.')
      eventValues.set(misplaced, typeArgument(0))
      return misplaced
    }
    case 'map':
      return { kind: known, keys: typeArgument(0), values: typeArgument(1) }
    case 'respond':
    case 'view':
      return { kind: known, value: typeArgument(0) }
    case 'opaque':
      return opaque(type)
    case 'page':
      return { ...structureShape(reader, type, resolved), page: true } as Shape
    default:
      return known && { kind: 'builtin', name: known }
  }
}

/** A base is written with the subtype's own type parameters. The callback of `forEach` has what they stand for. */
function inheritedShape(reader: TypeReader, type: Type, base: Type): Shape {
  const { checker } = reader.project
  const kind = wellKnown(base)
  if (kind !== 'array' && kind !== 'set' && kind !== 'map') return reader.read(base)
  const parametersOf = (callable: Type | undefined): readonly Type[] =>
    (callable?.getCallSignatures()[0]?.getParameters() ?? []).map((each) => checker.getTypeOfSymbol(each))
  const forEach = type.getProperty('forEach')
  const [values, keys] = parametersOf(parametersOf(forEach && checker.getTypeOfSymbol(forEach))[0])
  if (!values || !keys) return opaque(type)
  // Where the base is written out, it leads to the tags of its arguments.
  const [written] = syntaxOf(declarationsOf(type.getSymbol())[0]).heritageClauses?.[0]?.types ?? []
  const isWritten = written !== undefined && checker.getTypeAtLocation(written).id === base.id
  const read = (part: Type, index: number): Shape =>
    reader.read(part, { node: isWritten ? syntaxOf(written).typeArguments?.[index] : undefined, bindings: new Map() })
  return kind === 'map' ? { kind, keys: read(keys, 0), values: read(values, 1) } : { kind, items: read(values, 0) }
}

function subtypeShape(reader: TypeReader, type: Type, base: Type): Shape {
  const shape = inheritedShape(reader, type, base)
  const symbol = type.getSymbol()
  const fields = addedFields(type)
  if (!symbol || !isClass(type)) return withAddedFields(reader, shape, base, fields)
  const subclass = subclassShape(reader, symbol, shape)
  if (fields.length === 0) return subclass
  return withWarning(reader, subclass, symbol, { message: noPlaceFor(fields), only: 'output' })
}

/** A type that extends one that can't be resolved would seem to have only its own fields. */
function unresolvedBaseOf(reader: TypeReader, type: Type, depth = 0): Shape | undefined {
  if (isPlatformFile(fileOf(type.getSymbol())) || depth > 20) return undefined
  return writtenParents(declarationsOf(type.getSymbol()), SyntaxKind.ExtendsKeyword)
    .map((node) => reader.project.checker.getTypeAtLocation(node))
    .map((base) =>
      base.isErrorType() ? primitiveShape(reader.project, base) : unresolvedBaseOf(reader, base, depth + 1),
    )
    .find(Boolean)
}

/** The `T` of `Readonly<T>`. */
function readonlyArgumentOf(type: Type): Type | undefined {
  const alias = type.isMappedType() ? type.getAliasSymbol() : undefined
  return alias?.name === 'Readonly' && isPlatformFile(fileOf(alias)) ? type.getAliasTypeArguments()[0] : undefined
}

/** A request makes a plain object for an intersection or a `Readonly`, whatever class it is made of. */
function withoutMethods(reader: TypeReader, shape: Shape, type: Type): Shape {
  const hasCode = (part: Type | undefined): boolean =>
    declarationsOf(part?.getSymbol())
      .filter(isClassLikeDeclaration)
      .some(({ members }) => members.some((member) => isMethodDeclaration(member) || isConstructorDeclaration(member)))
  const symbol = (type.isIntersectionType() ? type.getTypes() : [readonlyArgumentOf(type)]).find(hasCode)?.getSymbol()
  const text = `in an intersection or in Readonly, ${symbol?.name} arrives as a plain object, without its constructor and methods. Take the class itself, or extend it.`
  return symbol ? withWarning(reader, shape, symbol, { message: text, only: 'input' }) : shape
}

export function compositeShape(reader: TypeReader, type: Type, resolved: ResolvedHint): Shape {
  const narrowed = type.isIntersectionType() ? narrowedShape(reader, type, resolved) : undefined
  if (narrowed) return narrowed
  const writable = readonlyArgumentOf(type)
  if (writable && isWhole(reader, writable))
    return reader.read(writable, { node: resolved.node, bindings: resolved.bindings })
  if (type.isTupleType()) return tupleShape(reader, type, resolved)
  const known = knownShape(reader, type, resolved) ?? unresolvedBaseOf(reader, type)
  if (known) return known
  const [calls, constructs, properties] = reader.project.batch(
    type.getCallSignatures.gen(),
    type.getConstructSignatures.gen(),
    type.getProperties.gen(),
    type.getIndexInfos.gen(),
  )
  if (calls.length > 0 || constructs.length > 0) {
    return unsupported('A function', 'Leave it out of the type, or tag the field @hidden.')
  }
  const toJSON = toJsonOf(reader, type)
  const base = builtInBaseOf(type)
  if (base && (!toJSON || isPlatformFile(toJSON.declaration?.path ?? ''))) return subtypeShape(reader, type, base)
  // Headers, URLSearchParams and their like hold their content where JSON does not look.
  const iterator = properties.find(({ escapedName }) => String(escapedName).startsWith('__@iterator'))
  if (!toJSON && iterator && isPlatformFile(fileOf(iterator))) return opaque(type)
  return withoutMethods(reader, structureShape(reader, type, resolved), type)
}
