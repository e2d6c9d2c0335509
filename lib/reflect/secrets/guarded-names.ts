// Which names may be guarded anywhere in the project. Only fields of these names need the dearer searches.

import {
  findAncestor,
  isBinaryExpression,
  isClassDeclaration,
  isFunctionDeclaration,
  isIdentifier,
  isImportOrExportSpecifier,
  isIndexSignatureDeclaration,
  isInterfaceDeclaration,
  isObjectLiteralElement,
  isParameterPropertyDeclaration,
  isPropertyAccessExpression,
  isPropertyDeclaration,
  isPropertySignatureDeclaration,
  isTypeAliasDeclaration,
  isTypeLiteralNode,
  isVariableDeclaration,
  type Node,
} from 'typescript/ast'
import { IGNORE_TAGS, VALUE_GUARDS } from '../../manifest/tags.ts'
import { isPluginFile, type Project, packageOf, perProject } from '../project.ts'
import { nameOf } from '../symbols.ts'
import { commentsOf } from '../tags/comments.ts'
import { hidingTagsOf, MAY_HIDE } from '../tags/decorators.ts'
import { guardMentions } from '../tags/loose-tags.ts'
import { nodesInFile, nodesWithin } from '../trace.ts'
import { syntaxOf } from '../types/syntax.ts'
import { MARKER_TAGS } from './markers.ts'
import { holderOfOption, isWriteOnlyOption, WRITE_ONLY_OPTION } from './schema-options.ts'

/** An ORM may spell a column `password_hash` in one type and `passwordHash` in another. */
export const nameKey = (name: string): string => name.toLowerCase().replace(/(?<=.)[_-]/g, '')

const FIELD_GUARDS = [...VALUE_GUARDS, ...IGNORE_TAGS]

export function isField(node: Node): boolean {
  if (isPropertySignatureDeclaration(node) || isPropertyDeclaration(node)) return true
  if (isObjectLiteralElement(node)) return !isClassDeclaration(node.parent)
  return isParameterPropertyDeclaration(node, node.parent)
}

export const isNamedType = (node: Node): boolean =>
  isTypeAliasDeclaration(node) || isInterfaceDeclaration(node) || isClassDeclaration(node)

const declaresName = (node: Node): boolean =>
  isNamedType(node) || isVariableDeclaration(node) || isFunctionDeclaration(node) || isImportOrExportSpecifier(node)

function guardsIn(text: string): string[] {
  const names = guardMentions(text).flatMap(({ name }) => (FIELD_GUARDS.includes(name) ? name : []))
  return text.includes('@currentUser') ? [...names, 'currentUser'] : names
}

/** The files that have a guard. Packages put `@internal` everywhere, so there only the tags for values are sought. */
function seedsOf(project: Project, files: string[], hasHiding: boolean): string[] {
  const hasMarkers = project.files.some(isPluginFile)
  return files.filter((file) => {
    const text = project.textOf(file)
    const usesMarkers = hasMarkers && /\b(?:Hidden|WriteOnly)(?:\s*<|\s+as\b)/.test(text)
    if (project.isInstalled(file)) return /@(?:hidden|writeOnly|readOnly)\b/.test(text) || usesMarkers
    return guardsIn(text).length > 0 || usesMarkers || WRITE_ONLY_OPTION.test(text) || (hasHiding && text.includes('@'))
  })
}

class GuardedNames {
  /** The fields that may be guarded, by their `nameKey`. */
  readonly fields = new Map<string, Node[]>()
  /** Those keys whose guard may be more than `@readOnly`. */
  readonly secrets = new Set<string>()
  /** The types that are guarded or are written with one that is, and whether the guard may be more than `@readOnly`. */
  readonly types = new Map<string, boolean>()
  /** The keys of the names that a query gives a secret, as in `hash as digest`. */
  readonly renamed = new Set<string>()
  /** Whether a decorator may hide a field. */
  hasHiding = false

  addField(node: Node, isSecret: boolean): void {
    const key = nameKey(isBinaryExpression(node) ? nameOf(node.left) : nameOf(node))
    const known = this.fields.get(key) ?? []
    if (!known.includes(node)) this.fields.set(key, [...known, node])
    if (isSecret) this.secrets.add(key)
  }

  addType(name: string, isSecret: boolean): void {
    this.types.set(name, isSecret || this.types.get(name) === true)
  }

  addTagged(project: Project, node: Node): void {
    const hiding = isPropertyDeclaration(node) ? hidingTagsOf(project, node) : []
    const hides = hiding.some(({ name }) => name !== 'readOnly')
    if (hiding.length > 0) this.addField(node, hides)
    const holder = isWriteOnlyOption(node) ? holderOfOption(node) : undefined
    if (holder && isField(holder)) this.addField(holder, true)
    else if (holder) this.addType(nameOf(holder), true)
    const isAssigned = isBinaryExpression(node) && isPropertyAccessExpression(node.left)
    if (!isField(node) && !isNamedType(node) && !isAssigned) return
    // A tag inside a field's type is misplaced. The field is noted all the same, so that the tag is found and refused.
    const inner = isField(node) && syntaxOf(node).type && !node.getText().includes('{') ? [node.getText()] : []
    const tags = [...commentsOf(node).map(({ text }) => text), ...inner].flatMap(guardsIn)
    if (tags.length === 0) return
    const isSecret = tags.some((name) => name !== 'readOnly')
    if (isNamedType(node)) this.addType(nameOf(node), isSecret)
    const fields = isNamedType(node) ? nodesWithin(node, (each) => !isField(each)).filter(isField) : [node]
    for (const field of fields) this.addField(field, isSecret)
  }

  /** Notes what is written with a guarded type. A type literal's members answer for themselves. */
  addUser(name: Node & { text: string }): void {
    const isSecret = this.types.get(name.text) === true
    const holder = findAncestor(name.parent, (node) =>
      isTypeLiteralNode(node) || isIndexSignatureDeclaration(node) ? 'quit' : isField(node) || declaresName(node),
    )
    if (!holder) return
    if (isField(holder)) this.addField(holder, isSecret)
    else if (!isVariableDeclaration(holder) || syntaxOf(holder).type) this.addType(nameOf(holder), isSecret)
  }
}

export const guardedNamesOf = perProject((project): GuardedNames => {
  const names = new GuardedNames()
  // The plugin's own files only speak of guards.
  const all = project.files.filter((file) => !isPluginFile(file))
  names.hasHiding = all.some((file) => !project.isInstalled(file) && MAY_HIDE.test(project.textOf(file)))
  const seeds = seedsOf(project, all, names.hasHiding)
  if (seeds.length === 0) return names
  for (const marker of MARKER_TAGS.keys()) names.addType(marker, true)
  for (const file of seeds) for (const node of nodesInFile(project, file)) names.addTagged(project, node)
  const packages = new Set(seeds.map(packageOf))
  const files = all.filter((file) => !project.isInstalled(file) || packages.has(packageOf(file)))
  const mentions = (file: string): boolean =>
    (project.textOf(file).match(/[\w$]+/g) ?? []).some((word) => names.types.has(word))
  for (let known = ''; known !== String([...names.types]); ) {
    known = String([...names.types])
    for (const node of files.filter(mentions).flatMap((file) => nodesInFile(project, file)))
      if (isIdentifier(node) && names.types.has(node.text)) names.addUser(node)
  }
  for (const file of all.filter((each) => !project.isInstalled(each))) {
    for (const [, from = '', to = ''] of project.textOf(file).matchAll(/(\w+) as (\w+)['"`]/g))
      if (names.secrets.has(nameKey(from))) names.renamed.add(nameKey(to))
  }
  return names
})
