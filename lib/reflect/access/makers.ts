// Follows what a class extends or implements, and what is assigned to its methods, to the declarations behind them.
import {
  isAssertionExpression,
  isBindingElement,
  isCallOrNewExpression,
  isClassLikeDeclaration,
  isElementAccessExpression,
  isExportAssignment,
  isExpressionWithTypeArguments,
  isFunctionLikeDeclaration,
  isIdentifier,
  isImportTypeNode,
  isIndexedAccessTypeNode,
  isInterfaceDeclaration,
  isLiteralTypeNode,
  isMemberName,
  isObjectLiteralExpression,
  isParameterDeclaration,
  isPropertyAccessExpression,
  isQualifiedName,
  isShorthandPropertyAssignment,
  isSignatureDeclaration,
  isSourceFile,
  isTypeLiteralNode,
  isTypeReferenceNode,
  type Node,
} from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol } from 'typescript/sync'
import { childrenOf, resultsOf, valueSymbolOf } from '../flow.ts'
import { isPlatformFile, type Project } from '../project.ts'
import { declarationsOf, fileOf, symbolAt } from '../symbols.ts'
import { syntax } from '../trail.ts'

/** `value`: it is the class or the function. `wrapped`: it is passed to what makes that. `factory`: it is what makes that. */
export type Role = 'value' | 'wrapped' | 'factory'

export interface Makers {
  /** Each declaration that was reached, the nearest first. */
  declarations: Map<Node, Role>
  /** The syntax that was passed on the way, the declarations included. */
  passed: Set<Node>
}

class Walk implements Makers {
  readonly declarations = new Map<Node, Role>()
  readonly passed = new Set<Node>()
  readonly #project: Project

  constructor(project: Project) {
    this.#project = project
  }

  visit(node: Node | undefined, role: Role): void {
    if (!node || this.passed.has(node)) return
    this.passed.add(node)
    if (isClassLikeDeclaration(node) || isFunctionLikeDeclaration(node)) this.#declaration(node, role)
    else if (isMemberName(node)) this.#symbol(symbolAt(this.#project, node), role)
    else if (isCallOrNewExpression(node)) this.#call(node.expression, node.arguments ?? [], role)
    else if (isPropertyAccessExpression(node)) this.#member(node.expression, node.name, role)
    else if (isElementAccessExpression(node)) this.#member(node.expression, node.argumentExpression, role)
    else if (isQualifiedName(node)) this.#member(node.left, node.right, role)
    else if (isIndexedAccessTypeNode(node) && isLiteralTypeNode(node.indexType))
      this.#member(node.objectType, node.indexType.literal, role)
    else if (isTypeReferenceNode(node) || isExpressionWithTypeArguments(node) || isImportTypeNode(node))
      this.#reference(node, role)
    else if (isAssertionExpression(node)) this.visit(node.expression, role)
    else if (
      !isTypeLiteralNode(node) &&
      !isSignatureDeclaration(node) &&
      (role !== 'wrapped' || !isObjectLiteralExpression(node))
    )
      for (const child of childrenOf(node)) this.visit(child, role)
  }

  #call(callee: Node, given: readonly Node[], role: Role): void {
    if (isPropertyAccessExpression(callee) && callee.name.text === 'bind') this.visit(callee.expression, role)
    else {
      for (const argument of given) this.visit(argument, 'wrapped')
      this.visit(callee, 'factory')
    }
  }

  /** The holder's own comment may be meant for all its members. Its other members are none of our business. */
  #member(holder: Node, name: Node, role: Role): void {
    const holderName = isPropertyAccessExpression(holder) ? holder.name : holder
    const holders = isIdentifier(holderName) ? declarationsOf(symbolAt(this.#project, holderName)) : []
    for (const declaration of holders.filter((each) => !isSourceFile(each))) this.passed.add(declaration)
    this.#symbol(symbolAt(this.#project, name), role)
  }

  /** An alias such as `Pick` is made from its arguments. A generic class only uses them. */
  #reference(node: Node, role: Role): void {
    const { typeName, qualifier, expression, typeArguments = [] } = syntax(node)
    const name = typeName ?? qualifier ?? expression
    this.visit(name, role)
    const isAlias = name && (symbolAt(this.#project, name)?.flags ?? 0) & SymbolFlags.TypeAlias
    if (isAlias) for (const argument of typeArguments) this.visit(argument, role)
  }

  #symbol(symbol: TsSymbol | undefined, role: Role): void {
    if (
      !symbol ||
      (symbol.flags & (SymbolFlags.ValueModule | SymbolFlags.TypeParameter) &&
        !(symbol.flags & (SymbolFlags.Class | SymbolFlags.Function)))
    )
      return
    if (!isPlatformFile(fileOf(symbol)))
      for (const declaration of declarationsOf(symbol)) this.#declaration(declaration, role)
  }

  #declaration(node: Node, role: Role): void {
    if (this.declarations.has(node) || isParameterDeclaration(node)) return
    this.declarations.set(node, role)
    this.passed.add(node)
    if (isFunctionLikeDeclaration(node)) {
      if (role === 'factory') for (const result of resultsOf(node)) this.visit(result, 'wrapped')
    } else if (isClassLikeDeclaration(node) || isInterfaceDeclaration(node)) {
      for (const parent of node.heritageClauses?.flatMap((clause): Node[] => [...clause.types]) ?? [])
        this.visit(parent, role)
    } else if (isShorthandPropertyAssignment(node) || isBindingElement(node)) {
      this.#symbol(valueSymbolOf(this.#project, node), role)
    } else if (isExportAssignment(node)) this.visit(node.expression, role)
    else {
      const { initializer, right } = node as { initializer?: Node; right?: Node }
      this.visit(initializer ?? right, role)
      // A package's aliases lead deep into its own machinery.
      if (!this.#project.isInstalled(node.getSourceFile().fileName) || !syntax(node).typeParameters)
        this.visit(syntax(node).type, role)
    }
  }
}

export function makersOf(project: Project, starts: (Node | undefined)[]): Makers {
  const walk = new Walk(project)
  for (const start of starts) walk.visit(start, 'value')
  return walk
}
