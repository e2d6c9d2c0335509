// An intersection with a scalar or a built-in type travels as that. Its other parts are brands, or narrow it.

import type { Node } from 'typescript/ast'
import { type IntersectionType, SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import type { Doc, Shape, Tag } from '../../manifest/manifest.ts'
import { tagged } from '../../manifest/shapes.ts'
import { UNREADABLE } from '../../manifest/tags.ts'
import { isPlatformFile } from '../project.ts'
import { declarationsOf, fileOf, isPublic } from '../symbols.ts'
import { toJsonOf } from './classes.ts'
import { type ResolvedHint, resolveHint } from './hints.ts'
import { stringPattern, unsupported } from './primitives.ts'
import type { TypeReader } from './reader.ts'
import { syntaxOf } from './syntax.ts'
import { builtInBaseOf } from './well-known.ts'

const BRAND_NAME = /^[_~$]|brand/i
const BRAND_TYPE = TypeFlags.Literal | TypeFlags.ESSymbolLike | TypeFlags.Never | TypeFlags.Undefined | TypeFlags.Void

/** The fields that a type adds to a built-in one. */
export function addedFields(type: Type): TsSymbol[] {
  return type
    .getProperties()
    .filter((field) => !isPlatformFile(fileOf(field)) && isPublic(field, declarationsOf(field)))
    .filter(({ flags }) => !(flags & (SymbolFlags.Optional | SymbolFlags.Method | SymbolFlags.Accessor)))
}

/** The tags that `{ 0: T }` and `{ length: 2 }` amount to, or undefined if the field says something else. */
function lengthTags(name: string, type: Type, base: Type, { kind }: Shape): Tag[] | undefined {
  const unit = kind === 'array' ? 'Items' : kind === 'string' ? 'Length' : undefined
  if (unit && name === 'length' && type.isNumberLiteralType())
    return ['min', 'max'].map((bound) => ({ name: bound + unit, text: String(type.value) }))
  const isElement = kind === 'array' && /^\d+$/.test(name) && type.id === base.getNumberIndexType()?.id
  return isElement ? [{ name: 'minItems', text: String(Number(name) + 1) }] : undefined
}

export function noPlaceFor(fields: TsSymbol[]): string {
  const names = fields.map(({ name }) => name).join(', ')
  return `JSON has no place for a field of a list, a map or a date, such as ${names}. Use an object that holds both.`
}

/** Whether an object travels as one value or as a built-in type, and not field by field. */
export function isWhole(reader: TypeReader, type: Type): boolean {
  const json = type.isObjectType() ? toJsonOf(reader, type)?.getReturnType() : undefined
  return builtInBaseOf(type) !== undefined || ((json?.flags ?? 0) & (TypeFlags.StringLike | TypeFlags.NumberLike)) !== 0
}

/** JSON has no place for the fields of a list or a date. So a request can't give them, and a result loses them. */
export function withAddedFields(reader: TypeReader, shape: Shape, base: Type, fields: TsSymbol[]): Shape {
  const tags: Tag[] = []
  const lost: TsSymbol[] = []
  for (const field of fields) {
    const type = reader.project.checker.getTypeOfSymbol(field)
    const narrows = /^(?:length|\d+)$/.test(field.name)
    const isBrand = !base.isObjectType() || BRAND_NAME.test(field.name) || type.flags & BRAND_TYPE
    const implied = narrows ? lengthTags(field.name, type, base, shape) : isBrand ? [] : undefined
    if (implied) tags.push(...implied)
    else lost.push(field)
  }
  const doc: Doc = { at: '', tags }
  const [declaration] = declarationsOf(lost[0])
  if (lost.length > 0) {
    const text = noPlaceFor(lost)
    tags.push({ name: UNREADABLE, text })
    if (declaration && !reader.project.isInstalled(fileOf(lost[0])))
      doc.warnings = [{ message: `${reader.project.at(declaration)}: ${text}`, only: 'output' }]
  }
  return tags.length > 0 ? tagged(shape, doc) : shape
}

/** Undefined if the parts are all objects. */
export function narrowedShape(reader: TypeReader, type: IntersectionType, resolved: ResolvedHint): Shape | undefined {
  const { checker } = reader.project
  const isBase = (part: Type): boolean =>
    !(part.flags & (TypeFlags.Object | TypeFlags.NonPrimitive)) || isWhole(reader, part)
  const bases = type.getTypes().filter(isBase)
  const isNarrowest = (part: Type): boolean => bases.every((other) => checker.isTypeAssignableTo(part, other))
  const [first] = bases
  if (!first) return undefined
  const base = bases.length === 1 ? first : bases.find(isNarrowest)
  // In `Brand<Email, 'e'>` the part is a type parameter.
  const typeOf = (node: Node): Type =>
    checker.getTypeAtLocation(resolveHint(reader.project, { node, bindings: resolved.bindings }).node ?? node)
  const node = syntaxOf(resolved.node).types?.find(
    (part) => checker.getTypeAtLocation(part) === base || typeOf(part) === base,
  )
  const items = bases.every((part) => checker.isArrayType(part)) && bases.length > 1 && type.getNumberIndexType()
  let shape: Shape
  if (items) shape = { kind: 'array', items: reader.read(items) }
  else if (base) shape = reader.read(base, { node, bindings: resolved.bindings })
  else if (bases.every(({ flags }) => flags & TypeFlags.StringLike))
    shape = { kind: 'string', pattern: stringPattern(type) }
  else if (first.flags & TypeFlags.Instantiable) return reader.read(first)
  else return unsupported(`The intersection ${checker.typeToString(type)}`, 'Write it as one type.')
  const fields = type.getTypes().flatMap((part) => (bases.includes(part) ? [] : addedFields(part)))
  return withAddedFields(reader, shape, base ?? first, fields)
}
