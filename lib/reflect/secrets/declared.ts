// The guards that a field's declarations give it, beyond its own comment and what its written type plainly says.
import {
  findAncestor,
  isConstructorDeclaration,
  isFunctionLikeDeclaration,
  isIdentifier,
  isIndexedAccessTypeNode,
  isLiteralTypeNode,
  isObjectLiteralExpression,
  isTypeLiteralNode,
  isTypeNode,
  isTypeOperatorNode,
  isTypeParameterDeclaration,
  type Node,
  SyntaxKind,
} from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import type { Doc } from '../../manifest/manifest.ts'
import { IGNORE_TAGS, VALUE_GUARDS } from '../../manifest/tags.ts'
import { writtenParents } from '../heritage.ts'
import { memoize } from '../memoize.ts'
import type { Project } from '../project.ts'
import { declarationsOf, nameOf, symbolAt } from '../symbols.ts'
import { keepTags, readDoc, saysSomething } from '../tags/docs.ts'
import { nodesWithin, reachedFrom } from '../trace.ts'
import { argumentHint, type Bindings, NO_HINT, RESHAPING, type ResolvedHint, resolveHint } from '../types/hints.ts'
import { syntaxOf } from '../types/syntax.ts'
import { builtInBaseOf, wellKnown } from '../types/well-known.ts'
import { guardedNamesOf, isNamedType } from './guarded-names.ts'
import { impliedDoc, markerOf, unmarked } from './markers.ts'
import { prismaColumnOf } from './prisma.ts'
import type { FieldUse } from './sources.ts'

const GUARDS = [...VALUE_GUARDS, 'currentUser']

function guardsOf(doc: Doc, names = GUARDS): Doc[] {
  return [keepTags(doc, names)].filter(saysSomething)
}

/** A package's `@internal` is about its own API, so it does not follow the field into the user's types. */
function commentGuards(project: Project, field: Node): Doc[] {
  const isOwn = !project.isInstalled(field.getSourceFile().fileName)
  return guardsOf(readDoc(project, field, 'field'), isOwn ? [...GUARDS, ...IGNORE_TAGS] : GUARDS)
}

/** A filter may well name a column that is only read. */
function columnGuards(project: Project, field: Node): Doc[] {
  const { column, isWritten } = prismaColumnOf(project, field) ?? {}
  if (!column) return []
  return guardsOf(readDoc(project, column, 'field'), isWritten ? VALUE_GUARDS : ['hidden', 'writeOnly'])
}

function heldTypes({ checker }: Project, type: Type): readonly Type[] | undefined {
  if (!type.isTypeReference()) return undefined
  const isList = type.isTupleType() || checker.isArrayType(type)
  const isHolder = isList || ['set', 'map', 'iterable', 'opaque'].includes(wellKnown(type) ?? '')
  return isHolder ? checker.getTypeArguments(type) : undefined
}

/** What a value holds at its top, through unions, lists, maps and promises. */
export function leavesOf(project: Project, type: Type): Type[] {
  const found = new Set([type])
  const leaves: Type[] = []
  for (const each of found) {
    const parts = each.isUnionType() ? each.getTypes() : heldTypes(project, each)
    if (parts) for (const part of parts) found.add(part)
    else if (!(each.flags & (TypeFlags.Null | TypeFlags.Undefined | TypeFlags.Void))) leaves.push(each)
  }
  return leaves
}

export function isScalarType(leaf: Type): boolean {
  const { type } = unmarked(leaf)
  return !type.isObjectType() || ['date', 'bytes'].includes(wellKnown(builtInBaseOf(type) ?? type) ?? '')
}

/** The markers that a type has, in its own right or in the items of a list. */
export function markersIn(project: Project, type: Type, at: string): Doc[] {
  return leavesOf(project, type).flatMap((leaf) => unmarked(leaf).tags.map((tag) => impliedDoc(at, tag)))
}

interface Mention {
  docs: Doc[]
  /** The guarded type, unless it is a marker. */
  symbol?: TsSymbol
}

/** Whether the value of a type may be that of one written inside it. */
export function mayPassOn(node: Node): boolean {
  if (isTypeLiteralNode(node) || isObjectLiteralExpression(node) || isFunctionLikeDeclaration(node)) return false
  if (isIndexedAccessTypeNode(node)) return !isLiteralTypeNode(node.indexType)
  return !isTypeOperatorNode(node) || node.operator !== SyntaxKind.KeyOfKeyword
}

/** The guarded types and markers that some syntax is written with, as `Secret` in `Generated<Secret>`. */
function mentionsIn(project: Project, node: Node | undefined, bindings: Bindings, seen = new Set<Node>()): Mention[] {
  if (!node || seen.has(node)) return []
  seen.add(node)
  const { types } = guardedNamesOf(project)
  const isWrittenType = (name: Node): boolean => findAncestor(name, isTypeNode) !== undefined
  const names = nodesWithin(node, mayPassOn)
    .filter(isIdentifier)
    .filter((name) => (types.has(name.text) || bindings.size > 0) && isWrittenType(name))
  return names.flatMap((name): Mention[] => {
    const symbol = symbolAt(project, name)
    if (!symbol) return []
    const bound = bindings.get(symbol.id)
    if (bound) return mentionsIn(project, bound.node, bound.bindings, seen)
    const marker = markerOf(symbol)
    if (marker) return [{ docs: [impliedDoc(project.at(name), marker)] }]
    const declarations = types.has(name.text)
      ? declarationsOf(symbol).filter((each) => !isTypeParameterDeclaration(each))
      : []
    const isType = (symbol.flags & (SymbolFlags.TypeAlias | SymbolFlags.Interface | SymbolFlags.Class)) !== 0
    const docs = isType ? declarations.flatMap((each) => guardsOf(readDoc(project, each, 'type'), VALUE_GUARDS)) : []
    return [
      { docs, symbol },
      ...declarations.flatMap((each) => mentionsIn(project, syntaxOf(each).type, NO_HINT.bindings, seen)),
    ]
  })
}

/** A conditional type or an ORM's column drops an alias's tags, and may drop a marker. The field then still holds that value. */
function mentionedGuards(project: Project, written: Node | undefined, type: Type, bindings: Bindings): Doc[] {
  if (guardedNamesOf(project).types.size === 0) return []
  const mentions = mentionsIn(project, written, bindings).filter(({ docs }) => docs.length > 0)
  const leaves = mentions.length > 0 ? leavesOf(project, type).map((leaf) => unmarked(leaf).type) : []
  const isPlain = leaves.every(isScalarType) && !leaves.every((leaf) => leaf.flags & TypeFlags.BooleanLike)
  const holds = ({ symbol }: Mention): boolean => {
    const own = symbol ? leavesOf(project, project.checker.getDeclaredTypeOfSymbol(symbol)) : []
    return own.some((leaf) => leaves.includes(leaf)) || (isPlain && own.every(isScalarType))
  }
  return mentions.filter(holds).flatMap(({ docs }) => docs)
}

const parentsOf = memoize(({ checker }, owner: Node) =>
  writtenParents([owner]).map((node) => checker.getTypeAtLocation(node)),
)

/** A parameter property stands in the constructor. */
export const fieldOwner = ({ parent }: Node): Node => (isConstructorDeclaration(parent) ? parent.parent : parent)

/** The declarations of the same field in what its type extends or implements. */
function overriddenBy(project: Project, field: Node): Node[] {
  return parentsOf(project, fieldOwner(field)).flatMap((parent) =>
    declarationsOf(parent.getProperties().find(({ name }) => name === nameOf(field))),
  )
}

/** The guards on the type that declares a field, when the field is met in another: in `Partial<Secret>`, say. */
function ownerGuards(project: Project, field: Node, holder: Type | undefined): Doc[] {
  const parent = fieldOwner(field)
  const owner = isTypeLiteralNode(parent) ? parent.parent : parent
  if (!isNamedType(owner) || !guardedNamesOf(project).types.has(nameOf(owner))) return []
  return declarationsOf(holder?.getSymbol()).includes(parent) ? [] : guardsOf(readDoc(project, owner, 'type'))
}

/** The guards of a field with these declarations, met in `holder`. */
export function declaredGuards(project: Project, declarations: Node[], field: FieldUse, holder?: Type): Doc[] {
  const { type, bindings = NO_HINT.bindings } = field
  return reachedFrom(declarations, (node) => overriddenBy(project, node)).flatMap((node) => {
    const { type: written, initializer } = syntaxOf(node)
    return [
      ...commentGuards(project, node),
      ...columnGuards(project, node),
      ...(declarations.includes(node) ? ownerGuards(project, node, holder) : []),
      ...resolveHint(project, { node: written, bindings }).aliases.flatMap(({ doc }) => guardsOf(doc)),
      ...mentionedGuards(project, written ?? initializer, type, bindings),
    ]
  })
}

/** The guards of the alias in `Readonly<Secret>` and the like. */
export function wrappedGuards(project: Project, resolved: ResolvedHint): Doc[] {
  if (!RESHAPING.includes(syntaxOf(resolved.node).typeName?.getText() ?? '')) return []
  const inner = resolveHint(project, argumentHint(resolved, 0))
  return [...inner.aliases.flatMap(({ doc }) => guardsOf(doc)), ...wrappedGuards(project, inner)]
}
