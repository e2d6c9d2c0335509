// The entry for finding what guards one field.

import {
  isIdentifier,
  isIndexedAccessTypeNode,
  isLiteralTypeNode,
  isPropertyAccessExpression,
  isPropertyAssignment,
  isShorthandPropertyAssignment,
  type Node,
} from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type } from 'typescript/sync'
import type { Doc } from '../../manifest/manifest.ts'
import { GUESSED, hasTag, SECRET_TAGS, VALUE_GUARDS, WITHHELD } from '../../manifest/tags.ts'
import { isOwn, type Project } from '../project.ts'
import { declarationsOf, symbolAt } from '../symbols.ts'
import { readDoc } from '../tags/docs.ts'
import { nodesWithin, valueSymbolOf } from '../trace.ts'
import { syntaxOf } from '../types/syntax.ts'
import { declaredGuards, mayPassOn } from './declared.ts'
import { guardedNamesOf, nameKey } from './guarded-names.ts'
import { heirGuards } from './heirs.ts'
import { impliedDoc } from './markers.ts'
import { mergedMarkers } from './merges.ts'
import { namesakesOf, noteNestedRows, originsOf } from './origins.ts'
import { isWriteOnlySchema } from './schema-options.ts'
import type { FieldUse, Surroundings } from './sources.ts'

interface FieldGuards {
  docs: Doc[]
  /** The declarations that were consulted. */
  declarations: Node[]
}

/** The value that an object literal gives a field. */
function givenValue(field: Node): Node | undefined {
  if (isPropertyAssignment(field)) return field.initializer
  return isShorthandPropertyAssignment(field) ? field.name : undefined
}

/** In `select({ digest: users.hash })` the field is declared by the selection, and its type is computed from a column. */
function selectedColumns(project: Project, declaration: Node, type: Type): Node[] {
  const value = givenValue(declaration)
  const name = value && isPropertyAccessExpression(value) ? value.name : value
  if (!name || !isIdentifier(name) || !guardedNamesOf(project).fields.has(nameKey(name.text))) return []
  if (project.checker.isTypeAssignableTo(project.checker.getTypeAtLocation(declaration), type)) return []
  const named = declarationsOf(
    isPropertyAssignment(declaration) ? symbolAt(project, name) : valueSymbolOf(project, declaration),
  )
  return named.flatMap((node) => [node, ...declarationsOf(valueSymbolOf(project, node))])
}

/** The fields that this one is made from. One that became a flag, as in `hasPassword`, no longer holds the value. */
function rootsOf({ checker }: Project, { symbol, type }: FieldUse): TsSymbol[] {
  const holdsValue = (root: TsSymbol): boolean =>
    nameKey(root.name) === nameKey(symbol.name) ||
    checker.getTypeOfSymbol(root).getNonNullableType() === type.getNonNullableType()
  return checker.getRootSymbols(symbol).filter(holdsValue)
}

const followedAccesses = new Set<Node>()

/** `hash: User['hash']` declares another field for the same value. */
function indexedGuards(project: Project, declaration: Node, surroundings: Surroundings): FieldGuards[] {
  const written = syntaxOf(declaration).type
  const accesses = written ? nodesWithin(written, mayPassOn).filter(isIndexedAccessTypeNode) : []
  return accesses.flatMap((access) => {
    const { objectType, indexType } = access
    const key = isLiteralTypeNode(indexType) ? indexType.literal.getText().slice(1, -1) : ''
    if (!guardedNamesOf(project).secrets.has(nameKey(key)) || followedAccesses.has(access)) return []
    const holder = project.checker.getTypeAtLocation(objectType)
    const symbol = holder.getProperty(key)
    if (!symbol) return []
    const source = { symbol, type: project.checker.getTypeOfSymbol(symbol), holder }
    followedAccesses.add(access)
    const { docs, declarations } = fieldGuards(project, { ...source, surroundings: [...surroundings, objectType] })
    followedAccesses.delete(access)
    const guard = docs.find((doc) => hasTag(doc, ...SECRET_TAGS))
    const why = `its type is that of the secret field at ${guard?.at}. Tag it too, or reveal it with @show.`
    return { docs: guard ? [impliedDoc(project.at(access), WITHHELD, why)] : [], declarations }
  })
}

function joined(all: FieldGuards[]): FieldGuards {
  return { docs: all.flatMap(({ docs }) => docs), declarations: all.flatMap(({ declarations }) => declarations) }
}

/** The guards that these declarations give a field. The tags of a type that is not `holder` count for its fields. */
function guardsAt(project: Project, declarations: Node[], field: FieldUse, holder?: Type): FieldGuards {
  return joined([
    { docs: declaredGuards(project, declarations, field, holder), declarations },
    ...declarations.flatMap((node) => indexedGuards(project, node, field.surroundings)),
  ])
}

function optionGuards(project: Project, origin: Node): Doc[] {
  const isWriteOnly = isWriteOnlySchema(project, givenValue(origin), guardedNamesOf(project).types)
  return isWriteOnly ? [impliedDoc(project.at(origin), 'writeOnly')] : []
}

/** What all the origins say holds. Where only some keep it secret, it stays in. */
function agreedGuards(project: Project, origins: Node[], field: FieldUse): FieldGuards {
  const found = origins.map((node) => {
    const { docs, declarations } = guardsAt(project, [node], field)
    return { node, docs: [...docs, ...optionGuards(project, node)], declarations }
  })
  const has = ({ docs }: FieldGuards, names: string[]): boolean => docs.some((doc) => hasTag(doc, ...names))
  const isAgreed = (...names: string[]): boolean => found.every((origin) => has(origin, names))
  const disagreement = (what: string, ...names: string[]): { at: string; text: string } | undefined => {
    const guarded = found.find((origin) => has(origin, names))
    const open = found.find((origin) => !has(origin, names))
    if (!guarded || !open) return undefined
    const at = project.at(guarded.node)
    const text = `it may come from ${at}, where it is ${what}, or from ${project.at(open.node)}, where it is not.`
    return { at, text }
  }
  const all = joined(found)
  const docs: Doc[] = all.docs.map((doc) => ({
    ...doc,
    tags: doc.tags?.filter(({ name }) => (SECRET_TAGS.includes(name) ? isAgreed(...SECRET_TAGS) : isAgreed(name))),
  }))
  const secret = disagreement('secret', ...SECRET_TAGS)
  const fix = 'Write the secret as Hidden<string>, which the compiler follows, or send this one with @show.'
  if (secret) docs.push(impliedDoc(secret.at, WITHHELD, `${secret.text} ${fix}`))
  const unread = disagreement('never read from a request', 'readOnly', 'hidden')
  const message = `${unread?.at}: ${field.symbol.name} is read from requests, though ${unread?.text} Declare the type of the input, or use Hidden<T>.`
  if (unread) docs.push({ at: unread.at, warnings: [{ message, only: 'input' }] })
  return { ...all, docs }
}

/** Nothing shows where the field comes from, and a secret has its name. */
function untraced(project: Project, name: string): Doc[] {
  const { fields, secrets } = guardedNamesOf(project)
  const tagged = secrets.has(nameKey(name)) ? fields.get(nameKey(name)) : undefined
  const secret = tagged?.find((node) => isOwn(project, node) && hasTag(readDoc(project, node, 'field'), ...SECRET_TAGS))
  if (!secret) return []
  const at = project.at(secret)
  const message = `${at}: a result sends a field named ${name}, and it can't be told whether that is this secret one. Write the secret as Hidden<T>, which the compiler follows.`
  return [{ at, warnings: [{ message, only: 'output' }] }]
}

/** The guards of a field, or of the part of one, that has no link to its declaration. */
function lostGuards(project: Project, field: FieldUse, linked: Node[]): FieldGuards {
  const { symbol, holder } = field
  const { fields, renamed } = guardedNamesOf(project)
  project.soughtFields.add(nameKey(symbol.name))
  if (!fields.has(nameKey(symbol.name)) && !renamed.has(nameKey(symbol.name))) return joined([])
  const origins = originsOf(project, field, linked)
  // Where the type is plainly made from no declaration, only a field with a tag of its own counts as a namesake.
  const counts = (node: Node): boolean =>
    origins?.length !== 0 || hasTag(readDoc(project, node, 'field'), ...VALUE_GUARDS)
  const namesakes = guardsAt(project, namesakesOf(project, symbol.name, holder, origins ?? []).filter(counts), field)
  const guessed: FieldGuards = { docs: namesakes.docs.map(({ at, tags }) => ({ at, tags })), declarations: [] }
  const traced = origins ? agreedGuards(project, origins, field) : joined([])
  const added = guessed.docs.find(({ tags = [] }) =>
    tags.some(({ name }) => !traced.docs.some((doc) => hasTag(doc, name))),
  )
  if (added) {
    const met = field.surroundings.findLast((node) => isOwn(project, node))
    const text = `${met ? project.at(met) : added.at}: ${symbol.name} is taken for the guarded field of that name at ${added.at}`
    guessed.docs.push(impliedDoc(added.at, GUESSED, text))
  }
  if (origins || guessed.docs.length > 0) return joined([traced, guessed])
  return { docs: untraced(project, symbol.name), declarations: [] }
}

/**
 * The compiler drops a field's comment in many ways. Tags that guard data are sought wherever the field came from.
 * With `isOutOfHolder`, the tags of the holder itself count too, as the field is taken out of it.
 */
export function fieldGuards(project: Project, field: FieldUse, isOutOfHolder = false): FieldGuards {
  const { symbol, type, holder } = field
  const own = declarationsOf(symbol)
  const { types, fields, hasHiding } = guardedNamesOf(project)
  if (types.size === 0 || (own.length === 0 && holder.getAliasSymbol()?.name === 'Record'))
    return { docs: [], declarations: own }
  noteNestedRows(project, field)
  // A field of an intersection or a mapped type may be made of several, of which only some have their link.
  const isMade = own.length === 0 || (symbol.flags & SymbolFlags.Transient && fields.has(nameKey(symbol.name)))
  const roots = isMade ? rootsOf(project, field) : []
  const linked = [...new Set([...own, ...roots.flatMap(declarationsOf)])]
  const isLost = linked.length === 0 || roots.some(({ declarations }) => declarations.length === 0)
  const columns = linked.flatMap((node) => selectedColumns(project, node, type))
  const declared = guardsAt(project, [...linked, ...columns], field, isOutOfHolder ? undefined : holder)
  const merged = own.filter(givenValue).flatMap((node) => mergedMarkers(project, node))
  const inherited = hasHiding ? linked.flatMap((node) => heirGuards(project, node, holder, symbol.name)) : []
  const lost = isLost ? [lostGuards(project, field, linked)] : []
  return joined([declared, { docs: [...merged, ...inherited], declarations: [] }, ...lost])
}
