// Reads the syntax of a type or a declaration.
import { type HeritageClause, type Node, SyntaxKind } from 'typescript/ast'
import type { Symbol as TsSymbol } from 'typescript/sync'
import type { Project } from '../project.ts'
import { symbolAt } from '../symbols.ts'

/** The children that the different kinds of node have. */
interface Syntax {
  name?: Node
  modifiers?: readonly Node[]
  initializer?: Node
  body?: Node
  type?: Node
  types?: readonly Node[]
  typeName?: Node
  qualifier?: Node
  expression?: Node
  typeArguments?: readonly Node[]
  typeParameters?: readonly { name: Node; defaultType?: Node }[]
  heritageClauses?: readonly HeritageClause[]
  elementType?: Node
  elements?: readonly Node[]
  objectType?: Node
  indexType?: { literal?: { text?: string } }
  literal?: Node
}

export const syntaxOf = (node: Node | undefined): Syntax => (node ?? {}) as Syntax

export function referenced(project: Project, node: Node): TsSymbol | undefined {
  const { typeName, qualifier, expression } = syntaxOf(node)
  const name = typeName ?? qualifier ?? (node.kind === SyntaxKind.ExpressionWithTypeArguments ? expression : undefined)
  return name && symbolAt(project, name)
}

export function isNullish(node: Node): boolean {
  const kind = syntaxOf(node).literal?.kind ?? node.kind
  return kind === SyntaxKind.NullKeyword || kind === SyntaxKind.UndefinedKeyword || kind === SyntaxKind.VoidKeyword
}
