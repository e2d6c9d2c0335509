// The subclasses of `ServiceError`, and what each says of itself.
import { isClassDeclaration, isPropertyDeclaration, type Node, SyntaxKind } from 'typescript/ast'
import type { Symbol as TsSymbol, Type } from 'typescript/sync'
import type { ErrorClass } from '../../manifest/manifest.ts'
import { descendantsOf } from '../flow.ts'
import { linkTo } from '../links.ts'
import { isPluginFile, type Project, perProject } from '../project.ts'
import { declarationsOf, fileOf, hasModifier } from '../symbols.ts'
import { extendsServiceError } from '../types/well-known.ts'

/** A project that has none is spared the search for them. */
export const mayHaveErrors = perProject((project) =>
  project.files.some((file) => project.textOf(file).includes('ServiceError') && !isPluginFile(file)),
)

export const isAbstract = (symbol: TsSymbol): boolean =>
  declarationsOf(symbol).some((node) => hasModifier(node, SyntaxKind.AbstractKeyword))

/** The types of the user's own error classes. */
export const errorTypesOf = perProject((project): Type[] => {
  const mayDeclare = (file: string): boolean =>
    !project.isInstalled(file) && /\bclass\s.*\bextends\b/s.test(project.textOf(file)) && !isPluginFile(file)
  return (mayHaveErrors(project) ? project.files.filter(mayDeclare) : [])
    .flatMap((file): Node | [] => project.program.getSourceFile(file) ?? [])
    .flatMap((source) => descendantsOf(source).filter(isClassDeclaration))
    .flatMap((node) => (node.heritageClauses?.length ? project.checker.getTypeAtLocation(node) : []))
    .filter(extendsServiceError)
})

const literalsOf = (type: Type): unknown[] =>
  (type.isUnionType() ? type.getTypes() : [type]).map((each) => (each.isLiteralType() ? each.value : undefined))

/** The values that a field can have. None, if they are known only at run time. */
export function constantsOf({ checker }: Project, field: TsSymbol | undefined): unknown[] {
  // Without `readonly`, the type of `statusCode = 409` is `number`.
  const initializer = declarationsOf(field).find(isPropertyDeclaration)?.initializer
  const type = initializer ? checker.getTypeAtLocation(initializer) : field && checker.getTypeOfSymbol(field)
  const values = type ? literalsOf(type) : []
  return values.includes(undefined) ? [] : values
}

/** The class's own `code` or a parent's, and not `ServiceError`'s. */
export function statedCodeOf(type: Type): TsSymbol | undefined {
  const field = type.getProperty('code')
  return isPluginFile(fileOf(field)) ? undefined : field
}

/** Those that take their code from their name. */
export function errorClassesOf(project: Project): ErrorClass[] {
  return errorTypesOf(project).flatMap((type) => {
    const symbol = type.getSymbol()
    const [node] = declarationsOf(symbol).filter(isClassDeclaration)
    if (!symbol || !node?.name || isAbstract(symbol) || statedCodeOf(type)) return []
    const link = linkTo(project, symbol)
    return { name: node.name.text, at: project.at(node), ...(link && { link }) }
  })
}
