// A mapped type that filters or renames keys, as an ORM's row type does, leaves a field with no link to its declaration.
// This finds the declarations that such a type was computed from.
import {
  findAncestor,
  isCallExpression,
  isFunctionLikeDeclaration,
  isObjectLiteralElement,
  isStringLiteralLikeNode,
  type Node,
} from 'typescript/ast'
import { SymbolFlags, type Type } from 'typescript/sync'
import { isOwn, isPlatformFile, type Project } from '../project.ts'
import { declarationsOf, fileOf, nameOf } from '../symbols.ts'
import { leadingComments } from '../tags/comments.ts'
import { childNodes, madeFrom, type Trace } from '../trace.ts'
import { fieldOwner, isScalarType, leavesOf } from './declared.ts'
import { guardedNamesOf, isField, nameKey } from './guarded-names.ts'
import { type FieldUse, nearSources, nearTraces } from './sources.ts'

function siblingsOf(field: Node): string[] {
  return childNodes(fieldOwner(field))
    .filter(isField)
    .map((each) => nameKey(nameOf(each)))
}

/** The columns that a query selects under this key: `hash`, `user.hash` and `user.secret as hash`. */
function selections(texts: string[], key: string): { table?: string; key: string }[] {
  return texts.flatMap((text) => {
    const [, table, column = '', alias = column] = /^(?:([\w.]+)\.)?(\w+)(?: as (\w+))?$/.exec(text) ?? []
    return nameKey(alias) === key && (table !== undefined || alias !== column) ? { table, key: nameKey(column) } : []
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
  const keys = holder.getProperties().map(({ name }) => nameKey(name))
  return siblingsOf(field).filter((key) => keys.includes(key)).length
}

/** One item for each call of such a method on the way: its first argument, if that is a string. */
function firstArguments(near: Trace[], method: RegExp): (string | undefined)[] {
  return near
    .flatMap(({ types }) => [...types.keys()].filter(isCallExpression))
    .filter(({ expression }) => method.test(nameOf(expression)))
    .map(({ arguments: [first] }) => (first && isStringLiteralLikeNode(first) ? first.text : undefined))
}

function nearOrigins(project: Project, name: string, holder: Type, near: Trace[]): Node[] {
  const sources = [...nearSources(project, holder, near)].filter(
    ([type]) => type.isObjectType() || type.isIntersectionType(),
  )
  const declared = (key: string, table?: string): Node[] =>
    sources
      .filter(([, names]) => table === undefined || names.has(table))
      .flatMap(([type]) => type.getProperties().filter((field) => nameKey(field.name) === key))
      .filter((field) => !(field.flags & SymbolFlags.Method) && !isPlatformFile(fileOf(field)))
      .flatMap(declarationsOf)
      .filter((field) => !isArgument(field))
  const texts = near.flatMap((trace) => [...trace.texts])
  const selected = selections(texts, nameKey(name)).flatMap(({ table, key }) => declared(key, table))
  // A column that is only named in a condition says nothing of what `selectAll` gives.
  const tables = firstArguments(near, /^(?:select|returning)All$/)
  const named = [...selected, ...tables.flatMap((table) => declared(nameKey(name), table))]
  return [...new Set(named.length > 0 && !texts.includes(name) ? named : [...named, ...declared(nameKey(name))])]
}

const nestedRows = new WeakSet<Type>()

/** A row inside another may be of a table that the query does not name, as when it follows a relation. */
export function noteNestedRows(project: Project, { type, holder }: FieldUse): void {
  if (holder.isMappedType() || holder.isIntersectionType())
    for (const leaf of leavesOf(project, type)) nestedRows.add(leaf)
}

function candidatesOf(project: Project, use: FieldUse, near: Trace[], linked: Node[]): Node[] | undefined {
  const { symbol, type, holder } = use
  const found = nearOrigins(project, symbol.name, holder, near).filter((field) => !linked.includes(field))
  // A query may compute a column itself, and name it with `.as('name')`.
  const isComputed = firstArguments(near, /^as$/).includes(symbol.name)
  if (isComputed || (found.length > 0 && !nestedRows.has(holder))) return found

  const around = near.flatMap(({ starts }) => starts)
  const starts = [...around, ...declarationsOf(holder.getAliasSymbol() ?? holder.getSymbol())]
  const fits = (field: Node): boolean =>
    project.checker.isTypeAssignableTo(project.checker.getTypeAtLocation(field), type)
  const ownStarts = starts.filter((node) => isOwn(project, node))
  const namesakes = [...madeFrom(project, ownStarts)].filter(
    (node) => isField(node) && nameKey(nameOf(node)) === nameKey(symbol.name) && !linked.includes(node),
  )
  const remote = [...new Set([...found, ...namesakes.filter((field) => !isArgument(field) || fits(field))])]
  if (remote.length === 0) return around.some(isFunctionLikeDeclaration) ? undefined : []
  // Of a whole schema, only the tables that have all the row's columns can be meant, if any has.
  const columns = holder
    .getProperties()
    .filter((field) => leavesOf(project, project.checker.getTypeOfSymbol(field)).every(isScalarType))
  const guarded = nestedRows.has(holder) ? namesakesOf(project, symbol.name, holder, []) : []
  const complete = [...new Set([...remote, ...guarded])].filter((field) =>
    columns.every((column) => siblingsOf(field).includes(nameKey(column.name))),
  )
  if (complete.length > 0) return complete
  return found.length > 0 ? found : remote
}

/** Around a string or a number a marker outlasts an ORM's types. Around a date or a column type it may not. */
const PLAIN_MARKER = /\b(?:Hidden|WriteOnly)<(?:string|number|null|[\s|])+>/

/** The declarations that a field with no link of its own may come from. Undefined if the trail is cold. */
export function originsOf(project: Project, field: FieldUse, linked: Node[]): Node[] | undefined {
  const near = nearTraces(project, field.surroundings)
  const candidates = candidatesOf(project, field, near, linked)
  // Had the field come from a marked one, it would have the marker. But SQL's union has the type of its first query alone.
  const unmarked = candidates?.filter((node) => !PLAIN_MARKER.test(node.getText()))
  const isUnion = firstArguments(near, /^union(?:All)?$/).length > 0
  return unmarked?.length && !isUnion ? unmarked : candidates
}

/** Guarded fields of this name in the user's own declarations that share most of the holder's names. */
export function namesakesOf(project: Project, name: string, holder: Type, origins: Node[]): Node[] {
  const best = Math.max(0, ...origins.map((field) => sharedNames(field, holder)))
  const most = (field: Node): number => Math.min(holder.getProperties().length, siblingsOf(field).length) * (2 / 3)
  return (guardedNamesOf(project).fields.get(nameKey(name)) ?? []).filter(
    (field) =>
      nameOf(field) === name && isOwn(project, field) && sharedNames(field, holder) > Math.max(best, most(field)),
  )
}
