// The subclasses of `ServiceError`, and what each says of itself.
import {
  isClassExpression,
  isClassLikeDeclaration,
  isPropertyDeclaration,
  isVariableDeclaration,
  type Node,
  SyntaxKind,
} from 'typescript/ast'
import type { Symbol as TsSymbol, Type } from 'typescript/sync'
import type { ErrorClass } from '../../manifest/manifest.ts'
import { linkTo } from '../links.ts'
import { isOwn, isPluginFile, type Project, perProject } from '../project.ts'
import { declarationsOf, fileOf, hasModifier, nameOf, symbolAt } from '../symbols.ts'
import { nodesInFile } from '../trace.ts'
import { constituents } from '../types/primitives.ts'
import { extendsServiceError } from '../types/well-known.ts'

/** A project that has none is spared the search for them. */
export const mayHaveErrors = perProject((project) =>
  project.files.some((file) => project.textOf(file).includes('ServiceError') && !isPluginFile(file)),
)

export const isAbstract = (symbol: TsSymbol): boolean =>
  declarationsOf(symbol).some((node) => hasModifier(node, SyntaxKind.AbstractKeyword))

function instanceTypeOf({ checker }: Project, node: Node): Type {
  const type = checker.getTypeAtLocation(node)
  const symbol = isClassExpression(node) ? type.getSymbol() : undefined
  return symbol ? checker.getDeclaredTypeOfSymbol(symbol) : type
}

export const classNodeOf = (type: Type): Node | undefined =>
  declarationsOf(type.getSymbol()).find(isClassLikeDeclaration)

/** The name that the class has at run time. `const A = class {}` takes its constant's. */
export function classNameOf(type: Type): string {
  const node = classNodeOf(type)
  return node ? nameOf(node) || (isVariableDeclaration(node.parent) ? nameOf(node.parent) : '') : ''
}

/** The types of the user's own error classes. */
export const errorTypesOf = perProject((project): Type[] => {
  const mayDeclare = (file: string): boolean =>
    !project.isInstalled(file) && /\bclass\s.*\bextends\b/s.test(project.textOf(file)) && !isPluginFile(file)
  return (mayHaveErrors(project) ? project.files.filter(mayDeclare) : [])
    .flatMap((file) => nodesInFile(project, file).filter(isClassLikeDeclaration))
    .flatMap((node) => (node.heritageClauses?.length ? instanceTypeOf(project, node) : []))
    .filter(extendsServiceError)
})

/** The values that a field can have. None, if they are known only at run time. */
export function constantsOf({ checker }: Project, field: TsSymbol | undefined): unknown[] {
  // Without `readonly`, the type of `statusCode = 409` is `number`.
  const initializer = declarationsOf(field).find(isPropertyDeclaration)?.initializer
  const type = initializer ? checker.getTypeAtLocation(initializer) : field && checker.getTypeOfSymbol(field)
  const values = type ? constituents(type).map((each) => (each.isLiteralType() ? each.value : undefined)) : []
  return values.includes(undefined) ? [] : values
}

/** The class's own `code` or a parent's, and not `ServiceError`'s. */
export function statedCodeOf(type: Type): TsSymbol | undefined {
  const field = type.getProperty('code')
  return isPluginFile(fileOf(field)) ? undefined : field
}

/** The errors that some method was found to throw, by their classes. A package's may be among them. */
export const thrownTypesOf = perProject(() => new Map<Node, Type>())

/** Those that can be thrown. A mixin's class only serves as a base. */
export function errorClassesOf(project: Project): ErrorClass[] {
  const ofPackages = [...thrownTypesOf(project)].flatMap(([node, type]) => (isOwn(project, node) ? [] : type))
  return [...errorTypesOf(project), ...ofPackages].flatMap((type) => {
    const node = classNodeOf(type)
    const symbol = node && isVariableDeclaration(node.parent) ? symbolAt(project, node.parent.name) : type.getSymbol()
    if (!node || !symbol || !classNameOf(type) || isAbstract(symbol)) return []
    const link = linkTo(project, symbol)
    return { name: classNameOf(type), at: project.at(node), ...(link && { link }) }
  })
}
