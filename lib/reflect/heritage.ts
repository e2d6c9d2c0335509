// What a class extends and implements.
import { isClassLikeDeclaration, type Node, SyntaxKind } from 'typescript/ast'
import type { Type } from 'typescript/sync'
import { isPlatformFile, type Project } from './project.ts'
import { declarationsOf, fileOf, symbolAt } from './symbols.ts'
import { syntaxOf } from './types/syntax.ts'

/** Whether a declaration can have both class-level tags and methods. */
export function isOwner({ kind }: Node): boolean {
  return [SyntaxKind.ClassDeclaration, SyntaxKind.ClassExpression, SyntaxKind.InterfaceDeclaration].includes(kind)
}

/** What these extend or implement. With `keyword`, only the one or the other. */
export function writtenParents(nodes: Node[], keyword?: SyntaxKind): Node[] {
  return nodes
    .flatMap((node) => [...(syntaxOf(node).heritageClauses ?? [])])
    .flatMap(({ token, types }): Node[] => (keyword === undefined || token === keyword ? [...types] : []))
}

function typesOf(project: Project, parents: Node[]): Type[] {
  return parents
    .map((node) => project.checker.getTypeAtLocation(node))
    .flatMap((type) => (type.isIntersectionType() ? [...type.getTypes()] : [type]))
}

/** The classes that these extend, as opposed to those whose shape they only share. */
export function superclassesOf(project: Project, declarations: Node[]): Node[] {
  const extended = writtenParents(declarations.filter(isClassLikeDeclaration), SyntaxKind.ExtendsKeyword)
  const classes = typesOf(project, extended)
    .flatMap((type) => declarationsOf(type.getSymbol()))
    .filter(isClassLikeDeclaration)
  return classes.length === 0 ? [] : [...classes, ...superclassesOf(project, classes)]
}

/** The classes and interfaces that a class extends or implements, nearest first. */
export function ancestorsOf(project: Project, declarations: Node[]): Type[] {
  const parents = typesOf(project, writtenParents(declarations))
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
  const isOwn = (node: Node): boolean => isOwner(node) && !isPlatformFile(node.getSourceFile().fileName)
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
