// Follows constraint tags into computed types, such as an ORM's rows, whose fields have lost their comments.
import { isCallExpression, isPropertyAccessExpression, isTypeAliasDeclaration, type Node } from 'typescript/ast'
import { SymbolFlags, type Type } from 'typescript/sync'
import type { Doc, Tag } from '../../manifest/manifest.ts'
import { CONSTRAINT_TAGS } from '../../manifest/tags.ts'
import { descendantsOf } from '../flow.ts'
import { isOwn, type Project, perProject } from '../project.ts'
import { isField, keyOf } from '../secrets/guarded-names.ts'
import { unmarked } from '../secrets/markers.ts'
import { originsOf, type Sighting } from '../secrets/origins.ts'
import { declarationsOf, fileOf, nameOf } from '../symbols.ts'
import { NO_HINT, referenced, resolveHint, syntaxOf } from '../types/hints.ts'
import { readDoc } from './docs.ts'

const MENTION = new RegExp(`@(?:${CONSTRAINT_TAGS.join('|')})\\b`)

/** The keys of the fields that may have such a tag, or a type that has. Only these need the dear search. */
export const constrainedNames = perProject((project): Set<string> => {
  const files = project.files.filter((file) => !project.isInstalled(file))
  const nodesIn = (pattern: RegExp): Node[] =>
    files
      .filter((file) => pattern.test(project.textOf(file)))
      .flatMap((file) => project.program.getSourceFile(file) ?? [])
      .flatMap((source) => descendantsOf(source).slice(1))
      .filter((node) => (isField(node) || isTypeAliasDeclaration(node)) && pattern.test(node.getFullText()))
  const found = new Set(nodesIn(MENTION))
  for (let known = 0; known < found.size; ) {
    known = found.size
    const aliases = [...found].filter(isTypeAliasDeclaration).map((alias) => nameOf(alias).replaceAll('$', '\\$'))
    if (aliases.length > 0) for (const node of nodesIn(new RegExp(`\\b(?:${aliases.join('|')})\\b`))) found.add(node)
  }
  return new Set([...found].filter(isField).map((field) => keyOf(nameOf(field))))
})

const constraintsIn = ({ tags = [] }: Doc): Tag[] => tags.filter(({ name }) => CONSTRAINT_TAGS.includes(name))

/** The type arguments along a chain such as `text().$type<Email>().notNull()`. */
function chainArguments(node: Node | undefined): Node[] {
  if (node && isPropertyAccessExpression(node)) return chainArguments(node.expression)
  return node && isCallExpression(node) ? [...(node.typeArguments ?? []), ...chainArguments(node.expression)] : []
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

/** The tags of an alias that a declaration is written with, for each way in which it may give this type. */
function aliasTags(project: Project, declaration: Node, type: Type, isLost: boolean): Tag[][] {
  const { type: written, initializer } = declaration as { type?: Node; initializer?: Node }
  const bare = (each: Type): Type => unmarked(each.getNonNullableType()).type
  const ways = [
    ...columnArguments(project, written),
    ...(isLost && written ? [written] : []),
    ...chainArguments(initializer),
  ]
  const tagsOf = (node: Node): Tag[] => {
    const whole = resolveHint(project, { ...NO_HINT, node })
    const items = resolveHint(project, { ...NO_HINT, node: syntaxOf(whole.node).elementType })
    return [...whole.aliases, ...items.aliases].flatMap(({ doc }) => constraintsIn(doc))
  }
  const fitting = ways.filter((node) => bare(project.checker.getTypeAtLocation(node)).id === bare(type).id)
  return fitting.length > 0 ? fitting.map(tagsOf) : [[]]
}

/**
 * The constraints of a field that its own comment and its written type do not give.
 * With `isUnread`, its own comment has not been read either.
 */
export function followedDoc(project: Project, field: Sighting, isUnread = false): Doc | undefined {
  const { symbol, type, holder } = field
  const own = declarationsOf(symbol)
  const isLost = own.length === 0
  const isComputed = isLost || isUnread || (symbol.flags & SymbolFlags.Transient && !holder.isTypeReference())
  if (!isComputed || (isLost && holder.getAliasSymbol()?.name === 'Record')) return undefined
  if (!constrainedNames(project).has(keyOf(symbol.name))) return undefined
  // An ORM's own types have fields such as `name` too.
  const origins = isLost ? (originsOf(project, field, []) ?? []).filter((node) => isOwn(project, node)) : own
  const versions = origins.flatMap((node) => {
    const commented = isLost || isUnread ? constraintsIn(readDoc(project, node, 'field')) : []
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
