// TypeBox's `writeOnly: true` is in a schema's value. A type computed from the schema can lose its way back to that.
import {
  findAncestor,
  isIdentifier,
  isObjectLiteralExpression,
  isPropertyAssignment,
  isVariableDeclaration,
  type Node,
  SyntaxKind,
} from 'typescript/ast'
import type { Project } from '../project.ts'
import { declarationsOf, nameOf, symbolAt } from '../symbols.ts'
import { nodesWithin } from '../trace.ts'

export const WRITE_ONLY_OPTION = /\bwriteOnly['"]?\s*:\s*true\b/

export function isWriteOnlyOption(node: Node): boolean {
  return isPropertyAssignment(node) && nameOf(node) === 'writeOnly' && node.initializer.kind === SyntaxKind.TrueKeyword
}

/** The field or the constant whose schema has this option. */
export function holderOfOption(option: Node): Node | undefined {
  return findAncestor(option.parent, (node) => isPropertyAssignment(node) || isVariableDeclaration(node))
}

/** Whether the schema that an expression builds, or that of its items, has the option. `constants` are those that may. */
export function isWriteOnlySchema(
  project: Project,
  schema: Node | undefined,
  constants: ReadonlyMap<string, unknown>,
): boolean {
  const parts = schema ? nodesWithin(schema, (node) => !isObjectLiteralExpression(node)) : []
  if (parts.filter(isObjectLiteralExpression).some(({ properties }) => properties.some(isWriteOnlyOption))) return true
  return parts
    .filter((node) => isIdentifier(node) && constants.has(node.text))
    .flatMap((name) => declarationsOf(symbolAt(project, name)).filter(isVariableDeclaration))
    .some(({ initializer }) => isWriteOnlySchema(project, initializer, new Map()))
}
