// Follows constraint tags into computed types, such as an ORM's rows, whose fields have lost their comments.
import {
  findAncestor,
  isCallExpression,
  isFunctionDeclaration,
  isFunctionLikeDeclaration,
  isIdentifier,
  isPropertyAccessExpression,
  isPropertyAssignment,
  isShorthandPropertyAssignment,
  isSourceFile,
  isTypeAliasDeclaration,
  isVariableDeclaration,
  isVariableStatement,
  type Node,
} from 'typescript/ast'
import { SymbolFlags, type Type } from 'typescript/sync'
import type { Doc, Tag } from '../../manifest/manifest.ts'
import { CONSTRAINT_TAGS } from '../../manifest/tags.ts'
import { isOwn, type Project, perProject } from '../project.ts'
import { guardedNamesOf, isField, nameKey } from '../secrets/guarded-names.ts'
import { unmarked } from '../secrets/markers.ts'
import { originsOf } from '../secrets/origins.ts'
import type { FieldUse } from '../secrets/sources.ts'
import { declarationsOf, fileOf, nameOf, symbolAt } from '../symbols.ts'
import { definitionsOf, nodesInFile, reachedFrom, valueSymbolOf } from '../trace.ts'
import { NO_HINT, resolveHint } from '../types/hints.ts'
import { referenced, syntaxOf } from '../types/syntax.ts'
import { readDoc } from './docs.ts'

const MENTION = new RegExp(`@(?:${CONSTRAINT_TAGS.join('|')})\\b`)

/** What a field's type may be written with: an alias, or a constant or a function that makes a column. */
const isDefinition = (node: Node): boolean =>
  isTypeAliasDeclaration(node) ||
  ((isVariableStatement(node) || isFunctionDeclaration(node)) && isSourceFile(node.parent))

const namesOf = (node: Node): string[] =>
  isVariableStatement(node) ? node.declarationList.declarations.map(nameOf) : [nameOf(node)]

/** The keys of the fields that may have such a tag, or a type that has. Only these need the dear search. */
export const constrainedNames = perProject((project): Set<string> => {
  const files = project.files.filter((file) => !project.isInstalled(file))
  const nodesWith = (pattern: RegExp): Node[] =>
    files
      .filter((file) => pattern.test(project.textOf(file)))
      .flatMap((file) => nodesInFile(project, file))
      .filter((node) => (isField(node) || isDefinition(node)) && pattern.test(node.getFullText()))
  const found = new Set(nodesWith(MENTION))
  for (let known = 0; known < found.size; ) {
    known = found.size
    // A table is no column, and to follow its name would lead through the whole project.
    const tables = new Set([...found].filter(isField).map((field) => findAncestor(field, isDefinition)))
    const names = [...found].filter((node) => isDefinition(node) && !tables.has(node)).flatMap(namesOf)
    const words = names.filter((name) => /^\w+$/.test(name))
    if (words.length > 0) for (const node of nodesWith(new RegExp(`\\b(?:${words.join('|')})\\b`))) found.add(node)
  }
  return new Set([...found].filter(isField).map((field) => nameKey(nameOf(field))))
})

const constraintsIn = ({ tags = [] }: Doc): Tag[] => tags.filter(({ name }) => CONSTRAINT_TAGS.includes(name))

/** The calls and constants that make a column, as in `text().$type<Email>().notNull()`, through the user's helpers. */
function chainOf(project: Project, field: Node): Node[] {
  const sourcesOf = (node: Node): Node[] => {
    if (isPropertyAccessExpression(node) || isCallExpression(node)) return [node.expression]
    if (isIdentifier(node)) return declarationsOf(symbolAt(project, node))
    return isVariableDeclaration(node) || isFunctionLikeDeclaration(node) ? definitionsOf(node) : []
  }
  const named = isShorthandPropertyAssignment(field) ? declarationsOf(valueSymbolOf(project, field)) : []
  const start = isPropertyAssignment(field) ? [field.initializer] : named
  return reachedFrom(start, (node) => sourcesOf(node).filter((each) => isOwn(project, each)))
}

/** The tags above a field, and above the constant or the function that makes it. */
function commentTags(project: Project, field: Node): Tag[] {
  const makers = chainOf(project, field).flatMap((node) => {
    if (isFunctionDeclaration(node)) return node
    return isVariableDeclaration(node) ? node.parent.parent : []
  })
  return [field, ...makers].flatMap((node) => constraintsIn(readDoc(project, node, 'field')))
}

/** What a package's column type is written with: `Email` in `Generated<Email>`. */
function columnArguments(project: Project, written: Node | undefined): Node[] {
  const { types = written ? [written] : [] } = syntaxOf(written)
  return types.flatMap((node) => {
    const symbol = syntaxOf(node).typeArguments && referenced(project, node)
    const isColumn = symbol && symbol.flags & SymbolFlags.TypeAlias && project.isInstalled(fileOf(symbol))
    return isColumn ? [...(syntaxOf(node).typeArguments ?? [])] : []
  })
}

/** The written types by which a declaration may give this type. */
function writtenTypesFor(project: Project, declaration: Node, type: Type, isLost: boolean): Node[] {
  const { checker } = project
  const written = syntaxOf(declaration).type
  const bare = (each: Type): number => unmarked(each.getNonNullableType()).type.id
  const given = chainOf(project, declaration).flatMap((node) =>
    isCallExpression(node) ? [...(node.typeArguments ?? [])] : [],
  )
  // Drizzle's `array()` makes a list of the type that was given before it.
  const items = given.length > 0 ? type.getNonNullableType().getNumberIndexType() : undefined
  const fits = (node: Node): boolean =>
    [type, ...(items ? [items] : [])].map(bare).includes(bare(checker.getTypeAtLocation(node)))
  return [...columnArguments(project, written), ...(isLost && written ? [written] : []), ...given].filter(fits)
}

/** An ORM's own types have fields such as `name` too, which are not meant. */
const ownOriginsOf = (project: Project, field: FieldUse): Node[] =>
  (originsOf(project, field, []) ?? []).filter((node) => isOwn(project, node))

/** How a record was written in a column. The tags of its values' alias are found only that way. */
export function writtenRecord(project: Project, field: FieldUse): Node | undefined {
  const key = nameKey(field.symbol.name)
  const type = field.type.getNonNullableType()
  const isRecord = type.isObjectType() && type.getAliasSymbol()?.name === 'Record'
  if (!isRecord || !(constrainedNames(project).has(key) || guardedNamesOf(project).fields.has(key))) return undefined
  const written = ownOriginsOf(project, field).flatMap((node) => writtenTypesFor(project, node, field.type, true))
  return new Set(written.map((node) => node.getText())).size === 1 ? written[0] : undefined
}

/** The tags of an alias that a declaration is written with, for each way in which it may give this type. */
function aliasTags(project: Project, declaration: Node, type: Type, isLost: boolean): Tag[][] {
  const tagsOf = (node: Node): Tag[] => {
    const whole = resolveHint(project, { ...NO_HINT, node })
    const items = resolveHint(project, { ...NO_HINT, node: syntaxOf(whole.node).elementType })
    return [...whole.aliases, ...items.aliases].flatMap(({ doc }) => constraintsIn(doc))
  }
  const fitting = writtenTypesFor(project, declaration, type, isLost)
  return fitting.length > 0 ? fitting.map(tagsOf) : [[]]
}

/**
 * The constraints of a field that its own comment and its written type do not give.
 * With `isUnread`, its own comment has not been read either.
 */
export function followedDoc(project: Project, field: FieldUse, isUnread = false): Doc | undefined {
  const { symbol, type, holder } = field
  const own = declarationsOf(symbol)
  const isLost = own.length === 0
  const isComputed = isLost || isUnread || (symbol.flags & SymbolFlags.Transient && !holder.isTypeReference())
  if (!isComputed || (isLost && holder.getAliasSymbol()?.name === 'Record')) return undefined
  if (!constrainedNames(project).has(nameKey(symbol.name))) return undefined
  const origins = isLost ? ownOriginsOf(project, field) : own
  const versions = origins.flatMap((node) => {
    const commented = isLost || isUnread ? commentTags(project, node) : []
    return aliasTags(project, node, type, isLost).map((tags) => ({ node, tags: [...commented, ...tags] }))
  })
  const first = versions.find(({ tags }) => tags.length > 0)
  if (!first) return undefined
  const at = project.at(first.node)
  // The declarations of one field, as in an intersection, all hold.
  const rivals = isLost || origins.length === 1 ? versions : []
  const isAgreed = (tag: Tag): boolean =>
    rivals.every(({ tags }) => tags.some(({ name, text }) => name === tag.name && text === tag.text))
  const all = rivals.length > 0 ? first.tags : versions.flatMap(({ tags }) => tags)
  const tags = all.filter(isAgreed).map((tag): Tag => ({ ...tag, lenient: 'followed' }))
  const disputed = versions.flatMap((version) => version.tags).find((tag) => !isAgreed(tag))
  const message = `${at}: @${disputed?.name} does not follow ${symbol.name} into a computed type, which may also have it from a declaration without that tag. Declare the type of the input.`
  return { at, ...(tags.length > 0 && { tags }), ...(disputed && { warnings: [{ message, only: 'input' }] }) }
}
