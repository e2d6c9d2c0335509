// A mapped type that filters or renames keys, as an ORM's row type does, leaves a field with no link to its declaration.
// This finds the declarations that such a type was computed from.
import {
  findAncestor,
  isBlock,
  isCallExpression,
  isExpression,
  isFunctionLikeDeclaration,
  isInterfaceDeclaration,
  isObjectLiteralElement,
  isStringLiteralLikeNode,
  isTypeAliasDeclaration,
  type Node,
} from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type } from 'typescript/sync'
import { leadingComments } from '../comments.ts'
import { childrenOf, type Flow, flowOf, madeFrom } from '../flow.ts'
import { isOwn, isPlatformFile, type Project } from '../project.ts'
import { declarationsOf, fileOf, nameOf } from '../symbols.ts'
import type { Bindings } from '../trail.ts'
import { isScalarType, leavesOf, ownerOf } from './declared.ts'
import { guardedNamesOf, isField, keyOf } from './guarded-names.ts'

/** Where a type was met: the written types and the declarations around it, the innermost last. */
export type Surroundings = readonly Node[]

/** A field as it was met. */
export interface Sighting {
  symbol: TsSymbol
  type: Type
  holder: Type
  bindings: Bindings
  surroundings: Surroundings
}

/** A constant or a field, such as a database handle, may lead to every table. Its type says which of them matter. */
function isNear(declaration: Node): boolean {
  if (isTypeAliasDeclaration(declaration) || isInterfaceDeclaration(declaration)) return true
  const { initializer } = declaration as { initializer?: Node }
  return isFunctionLikeDeclaration(initializer ?? declaration) || findAncestor(declaration, isBlock) !== undefined
}

const flows = new WeakMap<Node, Flow>()

/** The flows of the surroundings, from the innermost to the first that settles the type by itself. */
function nearFlows(project: Project, surroundings: Surroundings): { starts: Node[]; flows: Flow[] } {
  const found = { starts: [] as Node[], flows: [] as Flow[] }
  for (const node of surroundings.toReversed()) {
    if (!isOwn(project, node)) continue
    const flow = flows.get(node) ?? flowOf(project, [node], isNear)
    flows.set(node, flow)
    found.starts.push(node)
    found.flows.push(flow)
    if (!flow.isOpen && !isExpression(node)) break
  }
  return found
}

const MOST_TYPES = 400

/** A type that a field may come from, and the name under which a query knows it. */
type Sources = Map<Type, Set<string>>

/** The types at hand, their arguments, and those of their members that the code names, such as a query's tables. */
function sourcesOf({ checker }: Project, types: Type[], words: Set<string>): Sources {
  const sources: Sources = new Map(types.map((type) => [type, new Set()]))
  const add = (type: Type, name?: string): void => {
    if (!sources.has(type) && sources.size < types.length + MOST_TYPES) sources.set(type, new Set())
    if (name) sources.get(type)?.add(name)
  }
  for (const [type] of sources) {
    if (type.isUnionType() || type.isIntersectionType()) for (const part of type.getTypes()) add(part)
    if (!type.isObjectType() && !type.isIntersectionType()) continue
    for (const part of type.getAliasSymbol() ? type.getAliasTypeArguments() : []) add(part)
    for (const part of type.isTypeReference() ? checker.getTypeArguments(type) : []) add(part)
    if (isPlatformFile(fileOf(type.getSymbol())) && !type.isMappedType()) continue
    const named = type.getProperties().filter(({ name, flags }) => words.has(name) && !(flags & SymbolFlags.Method))
    for (const member of named) add(checker.getTypeOfSymbol(member), member.name)
  }
  return sources
}

function nearSources(project: Project, holder: Type, near: Flow[]): Sources {
  const texts = near.flatMap((flow) => [...flow.texts])
  const words = new Set(texts.flatMap((text) => [text, ...text.split(/\s+/), ...(text.match(/\w+/g) ?? [])]))
  return sourcesOf(project, [holder, ...near.flatMap((flow) => [...flow.types.values()])], words)
}

function siblingsOf(field: Node): string[] {
  return childrenOf(ownerOf(field))
    .filter(isField)
    .map((each) => keyOf(nameOf(each)))
}

/** The columns that a query selects under this key: `hash`, `user.hash` and `user.secret as hash`. */
function selections(texts: string[], key: string): { table?: string; key: string }[] {
  return texts.flatMap((text) => {
    const [, table, column = '', alias = column] = /^(?:([\w.]+)\.)?(\w+)(?: as (\w+))?$/.exec(text) ?? []
    return keyOf(alias) === key && (table !== undefined || alias !== column) ? { table, key: keyOf(column) } : []
  })
}

/** The field of a literal such as `{ columns: { hash: true } }` is more likely an option than what is selected. */
function isArgument(field: Node): boolean {
  const isInFunction =
    isObjectLiteralElement(field) && findAncestor(field.parent, isFunctionLikeDeclaration) !== undefined
  return isInFunction && leadingComments(field).length === 0
}

/** How many of a type's names the declaration that holds a field has too. */
function sharedNames(field: Node, holder: Type): number {
  const keys = holder.getProperties().map(({ name }) => keyOf(name))
  return siblingsOf(field).filter((key) => keys.includes(key)).length
}

function nearOrigins(project: Project, name: string, holder: Type, near: Flow[]): Node[] {
  const sources = [...nearSources(project, holder, near)].filter(
    ([type]) => type.isObjectType() || type.isIntersectionType(),
  )
  const declared = (key: string, table?: string): Node[] =>
    sources
      .filter(([, names]) => table === undefined || names.has(table))
      .flatMap(([type]) => type.getProperties().filter((field) => keyOf(field.name) === key))
      .filter((field) => !(field.flags & SymbolFlags.Method) && !isPlatformFile(fileOf(field)))
      .flatMap(declarationsOf)
      .filter((field) => !isArgument(field))
  const texts = near.flatMap((flow) => [...flow.texts])
  const selected = selections(texts, keyOf(name)).flatMap(({ table, key }) => declared(key, table))
  // A column that is only named in a condition says nothing of what `selectAll` gives.
  const mayBeOther = selected.length === 0 || texts.some((text) => text.endsWith('All') || text === name)
  return [...new Set([...selected, ...(mayBeOther ? declared(keyOf(name)) : [])])]
}

/** Whether the query computes a column itself, and names it with `.as('name')`. */
function isComputed(name: string, near: Flow[]): boolean {
  const calls = near.flatMap(({ types }) => [...types.keys()]).filter(isCallExpression)
  return calls.some(
    ({ expression, arguments: [first] }) =>
      nameOf(expression) === 'as' && first && isStringLiteralLikeNode(first) && first.text === name,
  )
}

/** The declarations that a field with no link of its own may come from. Undefined if the trail is cold. */
export function originsOf(
  project: Project,
  { symbol: { name }, type, holder, surroundings }: Sighting,
  linked: Node[],
): Node[] | undefined {
  const near = nearFlows(project, surroundings)
  const found = nearOrigins(project, name, holder, near.flows).filter((field) => !linked.includes(field))
  if (found.length > 0 || isComputed(name, near.flows)) return found

  const starts = [...near.starts, ...declarationsOf(holder.getAliasSymbol() ?? holder.getSymbol())]
  const fits = (field: Node): boolean =>
    project.checker.isTypeAssignableTo(project.checker.getTypeAtLocation(field), type)
  const remote = [
    ...madeFrom(
      project,
      starts.filter((node) => isOwn(project, node)),
    ),
  ]
    .filter((node) => isField(node) && keyOf(nameOf(node)) === keyOf(name) && !linked.includes(node))
    .filter((field) => !isArgument(field) || fits(field))
  if (remote.length === 0) return near.starts.some(isFunctionLikeDeclaration) ? undefined : []
  // Of a whole schema, only the tables that have all the row's columns can be meant, if any has.
  const columns = holder
    .getProperties()
    .filter((field) => leavesOf(project, project.checker.getTypeOfSymbol(field)).every(isScalarType))
  const complete = remote.filter((field) => columns.every((column) => siblingsOf(field).includes(keyOf(column.name))))
  const most = Math.max(...complete.map((field) => sharedNames(field, holder)))
  return complete.length > 0 ? complete.filter((field) => sharedNames(field, holder) === most) : remote
}

/** Guarded fields of this name in the user's own declarations that share most of the holder's names. */
export function namesakesOf(project: Project, name: string, holder: Type, origins: Node[]): Node[] {
  const best = Math.max(0, ...origins.map((field) => sharedNames(field, holder)))
  const most = (field: Node): number => Math.min(holder.getProperties().length, siblingsOf(field).length) * (2 / 3)
  return (guardedNamesOf(project).fields.get(keyOf(name)) ?? []).filter(
    (field) =>
      nameOf(field) === name && isOwn(project, field) && sharedNames(field, holder) > Math.max(best, most(field)),
  )
}

/** The open types that a record was computed from. `Omit` keeps only their index signature, which passes their fields. */
export function openSourcesOf(project: Project, holder: Type, surroundings: Surroundings): Type[] {
  const values = holder.getIndexInfos().map(({ valueType }) => valueType)
  return [...nearSources(project, holder, nearFlows(project, surroundings).flows).keys()].filter(
    (type) =>
      type !== holder &&
      !values.includes(type) &&
      (type.isObjectType() || type.isIntersectionType()) &&
      type.getIndexInfos().length > 0 &&
      !isPlatformFile(fileOf(type.getSymbol())),
  )
}
