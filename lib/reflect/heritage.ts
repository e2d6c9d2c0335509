import { type Node, SyntaxKind } from 'typescript/ast'
import type { Type } from 'typescript/sync'
import type { Problem } from '../errors.ts'
import type { Doc } from '../manifest/manifest.ts'
import { hasTag, type Place } from '../manifest/tags.ts'
import { readDoc } from './docs.ts'
import { isPlatformFile, type Project } from './project.ts'
import { declarationsOf, fileOf, symbolAt } from './symbols.ts'
import { syntax } from './trail.ts'

const ACCESS = ['roles', 'public', 'auth']
const NOT_INHERITED = ['service', 'path', 'parent', 'ignore', 'internal', 'private', 'protected']
const OWNERS = [SyntaxKind.ClassDeclaration, SyntaxKind.ClassExpression, SyntaxKind.InterfaceDeclaration]

const writtenParents = (nodes: Node[]): Node[] =>
  nodes.flatMap((node) => [...(syntax(node).heritageClauses ?? [])]).flatMap((clause) => [...clause.types])

/** The classes and interfaces that a class extends or implements, nearest first. */
export function ancestorsOf(project: Project, declarations: Node[]): Type[] {
  const parents = writtenParents(declarations)
    .map((node) => project.checker.getTypeAtLocation(node))
    .flatMap((type) => (type.isIntersectionType() ? [...type.getTypes()] : [type]))
    // A mapped type such as Pick is declared by the platform, and its members by the user.
    .filter((type) => !isPlatformFile(fileOf(type.getSymbol())) || type.getAliasSymbol() !== undefined)
  return parents.flatMap((parent) => [parent, ...ancestorsOf(project, declarationsOf(parent.getSymbol()))])
}

/** The declarations whose class-level tags an ancestor brings. */
export function basesOf(ancestor: Type): Node[] {
  const owners = ancestor
    .getProperties()
    .flatMap(declarationsOf)
    .map(({ parent }) => parent)
  const isOwn = (node: Node): boolean => OWNERS.includes(node.kind) && !isPlatformFile(node.getSourceFile().fileName)
  return [...declarationsOf(ancestor.getSymbol()), ...owners].filter(isOwn)
}

/** The functions that make a base class, as in `extends Audited(Base)`. Their types may not show all that they add. */
export function mixinsOf(project: Project, declarations: Node[]): Node[] {
  const callees = (node: Node | undefined): Node[] => {
    const { expression, arguments: given } = (node ?? {}) as { expression?: Node; arguments?: readonly Node[] }
    if (!expression) return []
    return given ? [...declarationsOf(symbolAt(project, expression)), ...given.flatMap(callees)] : callees(expression)
  }
  return writtenParents(declarations).flatMap(callees)
}

/** The comment of `const X = class {}` stands before the statement. */
export function commentedOf(node: Node): Node {
  return node.parent.kind === SyntaxKind.VariableDeclaration ? node.parent.parent.parent : node
}

/** Keeps each tag of `base` that `own` does not state. The access tags count as one, and `@use` adds up. */
function inherit(own: Doc, base: Doc, except: string[]): Doc {
  const kept = (base.tags ?? []).filter(({ name, text }) => {
    if (name === 'use') return !own.tags?.some((tag) => tag.name === name && tag.text === text)
    return !except.includes(name) && !hasTag(own, ...(ACCESS.includes(name) ? ACCESS : [name]))
  })
  const tags = [...kept, ...(own.tags ?? [])]
  const problems = [...(own.problems ?? []), ...(base.problems ?? [])]
  const description = own.description ?? base.description
  return {
    at: own.at,
    ...(description && { description }),
    ...(tags.length > 0 && { tags }),
    ...(problems.length > 0 && { problems }),
  }
}

/** Where two ancestors state different access and neither overrides the other, neither may win by its place in a list. */
function rivalry(project: Project, stating: { node: Node; doc: Doc }[]): Problem[] {
  const ownerOf = (node: Node): Node => (OWNERS.includes(node.kind) ? node : node.parent)
  const textOf = ({ tags = [] }: Doc): string => JSON.stringify(tags.filter(({ name }) => ACCESS.includes(name)))
  const [nearest, ...others] = stating
  if (!nearest || others.length === 0) return []
  const overridden = ancestorsOf(project, [ownerOf(nearest.node)]).flatMap(basesOf)
  const rival = others.find(
    ({ node, doc }) => textOf(doc) !== textOf(nearest.doc) && !overridden.includes(ownerOf(node)),
  )
  if (!rival) return []
  const message = `The access tags at ${nearest.doc.at} and ${rival.doc.at} are both inherited, and differ. State @roles, @auth or @public on the service's own class or method.`
  return [{ code: 'FST_SVC_INVALID_TAG', message, at: nearest.doc.at }]
}

/** The doc of the first declaration, with what it inherits from the others. */
export function inheritedDoc(project: Project, nodes: Node[], place: Place): Doc {
  const all = [...new Set(nodes)].map((node) => ({ node, doc: readDoc(project, commentedOf(node), place) }))
  const docs = all.map(({ doc }) => doc)
  const doc = docs.reduce((own, base) =>
    inherit(own, base, place === 'service' || hasTag(own, 'route', 'name') ? NOT_INHERITED : []),
  )
  const problems = hasTag(docs[0], ...ACCESS)
    ? []
    : rivalry(
        project,
        all.filter((each) => hasTag(each.doc, ...ACCESS)),
      )
  return problems.length > 0 ? { ...doc, problems: [...(doc.problems ?? []), ...problems] } : doc
}
