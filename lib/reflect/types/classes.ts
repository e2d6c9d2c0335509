// Reads a class: what travels for it, and how a request can make an instance.
import { isClassLikeDeclaration, isPrivateIdentifier, type Node, SyntaxKind } from 'typescript/ast'
import { type Signature, SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import type { ClassShape, Shape, Warning } from '../../manifest/manifest.ts'
import { alternatives, tagged } from '../../manifest/shapes.ts'
import { superclassesOf } from '../heritage.ts'
import { linkTo } from '../links.ts'
import { isPlatformFile } from '../project.ts'
import { declarationsOf, fileOf, hasModifier } from '../symbols.ts'
import { childNodes } from '../trace.ts'
import { type Bindings, bindTypeParameters, type ResolvedHint } from './hints.ts'
import { objectShape } from './objects.ts'
import type { TypeReader } from './reader.ts'
import { syntaxOf } from './syntax.ts'

const isOfPlatform = ({ declaration }: Signature): boolean => isPlatformFile(declaration?.path ?? '')

export const isClass = (type: Type): boolean => ((type.getSymbol()?.flags ?? 0) & SymbolFlags.Class) !== 0

/** Whether a function can be called with this one value. */
function takes({ project: { checker } }: TypeReader, signature: Signature, value: Type): boolean {
  const [first] = signature.getParameters()
  const declared = first && checker.getTypeOfSymbol(first)
  if (declared?.isTypeParameter()) return true
  const wanted = declared?.getNonNullableType()
  return (
    wanted !== undefined && (checker.isTypeAssignableTo(value, wanted) || checker.isTypeAssignableTo(wanted, value))
  )
}

function parametersOf(reader: TypeReader, signature: Signature): ClassShape['parameters'] {
  const declaration = signature.declaration?.resolve()
  if (signature.isAbstract) return undefined
  if (declaration && hasModifier(declaration, SyntaxKind.PrivateKeyword, SyntaxKind.ProtectedKeyword)) return undefined
  return signature.getParameters().map((parameter) => {
    const node = declarationsOf(parameter)[0] as { questionToken?: Node; initializer?: Node } | undefined
    const type = reader.project.checker.getTypeOfSymbol(parameter).getNonNullableType()
    const object = type.isObjectType() || type.isIntersectionType()
    return { name: parameter.name, optional: Boolean(node?.questionToken ?? node?.initializer), object }
  })
}

/** What a static `from` gives in place of an instance: a promise, say, or a base class. */
function otherResultOf({ project: { checker } }: TypeReader, from: Signature, type: Type): Type | undefined {
  const made = from.getReturnType().getNonNullableType()
  const isOpen = made.flags & (TypeFlags.AnyOrUnknown | TypeFlags.Instantiable) || made.getSymbol() === type.getSymbol()
  return isOpen || checker.isTypeAssignableTo(made, type) ? undefined : made
}

function hasPrivateMembers({ project }: TypeReader, symbol: TsSymbol): boolean {
  const own = declarationsOf(symbol)
  return [...own, ...superclassesOf(project, own)]
    .filter(isClassLikeDeclaration)
    .flatMap(({ members }) => [...members])
    .some((member) => childNodes(member).some(isPrivateIdentifier) && !hasModifier(member, SyntaxKind.StaticKeyword))
}

/** Adds the ways to make an instance. For a class that travels as one `value`, only those that take it count. */
function withMakers(reader: TypeReader, shape: ClassShape, type: Type, bindings: Bindings, value?: Type): Shape {
  const { project } = reader
  const { checker } = project
  const symbol = type.getSymbol() as TsSymbol
  const statics = checker.getTypeOfSymbol(symbol)
  const fits = (signature: Signature): boolean => !value || takes(reader, signature, value)
  const method = statics.getProperty('from')
  const from = method && checker.getTypeOfSymbol(method).getCallSignatures().find(fits)
  const input = from?.getParameters()[0]
  const hint = { node: syntaxOf(declarationsOf(input)[0]).type, bindings }
  const constructors = statics.getConstructSignatures()
  const signature = constructors.find(fits)
  const makeable: ClassShape = {
    ...shape,
    link: linkTo(project, symbol),
    hasPrivate: hasPrivateMembers(reader, symbol),
    // All else that such a `from` takes is of no interest, and may be a great deal to read.
    from: input && (value ? reader.read(value) : reader.read(checker.getTypeOfSymbol(input), hint)),
    parameters: signature ? parametersOf(reader, signature) : constructors[0] && [],
  }
  const other = input && otherResultOf(reader, from, type)
  if (!other) return makeable
  const text = `Requests are read by ${shape.name}.from, which returns ${checker.typeToString(other)}. Let it return the instance or throw, or register a codec.`
  // An inherited `from` may well say `new this`.
  if (!checker.isTypeAssignableTo(type, other)) return { ...makeable, fault: text }
  return withWarning(reader, makeable, symbol, { message: text, only: 'input' })
}

/** The warning starts with the place where `about` is declared. */
export function withWarning({ project }: TypeReader, shape: Shape, about: TsSymbol, warning: Warning): Shape {
  const [declaration] = declarationsOf(about)
  if (!declaration) return shape
  const message = `${project.at(declaration)}: ${warning.message}`
  return tagged(shape, { at: '', warnings: [{ ...warning, message }] })
}

/** The signature of a type's `toJSON`. */
export function toJsonOf({ project: { checker } }: TypeReader, type: Type): Signature | undefined {
  const toJSON = type.getProperties().find(({ name }) => name === 'toJSON')
  const overloads = toJSON ? checker.getTypeOfSymbol(toJSON).getCallSignatures() : []
  // Mongoose's first ones are for callers that say which fields are populated.
  const plain = overloads.length > 1 ? overloads.find((each) => each.getTypeParameters().length === 0) : undefined
  const signature = plain ?? overloads[0]
  // `{ ...this }` has the type of the class itself.
  return signature?.getReturnType().id === type.id ? undefined : signature
}

const isScalar = (shape: Shape): boolean =>
  alternatives(shape).every(({ kind }) => ['string', 'number', 'boolean', 'literal'].includes(kind))

/** An object, or a class if the type is one or has `toJSON`. */
export function structureShape(reader: TypeReader, type: Type, resolved: ResolvedHint): Shape {
  const bindings = bindTypeParameters(reader.project, resolved)
  const symbol = type.getSymbol()
  const toJSON = toJsonOf(reader, type)
  if (!isClass(type) && !toJSON) return objectShape(reader, type, resolved, bindings)

  const written = syntaxOf(toJSON?.declaration?.resolve()).type
  const json = toJSON && reader.read(toJSON.getReturnType(), { node: written, bindings })
  const value = json && isScalar(json) ? toJSON.getReturnType() : undefined
  const data: Shape = value ? { kind: 'object', fields: [] } : objectShape(reader, type, resolved, bindings)
  const name = symbol && !symbol.name.startsWith('__') ? symbol.name : reader.project.checker.typeToString(type)
  const shape: ClassShape = { kind: 'class', name, data, ...(json && { json }) }
  if (!symbol || !(symbol.flags & (SymbolFlags.Class | SymbolFlags.Variable))) return shape
  const made = withMakers(reader, shape, type, bindings, value)
  const hasState = type.getProperties().some(({ flags }) => !(flags & SymbolFlags.Method))
  if (json || data.kind !== 'object' || data.fields.length > 0 || !hasState) return made
  const text = `${name} has no public data fields, so {} is sent. Give it a toJSON.`
  return withWarning(reader, made, symbol, { message: text, only: 'output' })
}

/** A class that extends a list, a set, a map, bytes or a date travels as that, which `data` describes. */
export function subclassShape(reader: TypeReader, symbol: TsSymbol, data: Shape): Shape {
  const statics = reader.project.checker.getTypeOfSymbol(symbol)
  const from = statics.getProperty('from')
  const hasOwnFrom = from !== undefined && !isPlatformFile(fileOf(from))
  const isMakeable = hasOwnFrom || statics.getConstructSignatures().every(isOfPlatform)
  const extension = isMakeable ? (from ? 'from' : 'new') : 'opaque'
  return { kind: 'class', name: symbol.name, link: linkTo(reader.project, symbol), data, extension }
}
