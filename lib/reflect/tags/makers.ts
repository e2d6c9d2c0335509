// Follows what a class extends or implements, and what is assigned to its methods, to the declarations behind them.
import {
  isAssertionExpression,
  isAwaitExpression,
  isBindingElement,
  isCallExpression,
  isCallOrNewExpression,
  isCallSignatureDeclaration,
  isClassLikeDeclaration,
  isElementAccessExpression,
  isExportAssignment,
  isExpressionWithTypeArguments,
  isFunctionLikeDeclaration,
  isImportTypeNode,
  isIndexedAccessTypeNode,
  isInterfaceDeclaration,
  isLiteralTypeNode,
  isMemberName,
  isNewExpression,
  isObjectLiteralExpression,
  isParameterDeclaration,
  isParenthesizedExpression,
  isPropertyAccessExpression,
  isPropertyAssignment,
  isQualifiedName,
  isShorthandPropertyAssignment,
  isSignatureDeclaration,
  isSourceFile,
  isStringLiteralLikeNode,
  isTypeLiteralNode,
  isTypeReferenceNode,
  type Node,
} from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol } from 'typescript/sync'
import { writtenParents } from '../heritage.ts'
import { isPlatformFile, type Project } from '../project.ts'
import { declarationsOf, fileOf, symbolAt } from '../symbols.ts'
import { childNodes, reachedFrom, resultsOf, valueSymbolOf, valuesGivenTo } from '../trace.ts'
import { syntaxOf } from '../types/syntax.ts'

/** `value`: it is the class or the function. `wrapped`: it is passed to what makes that. `factory`: it is what makes that. */
type Role = 'value' | 'wrapped' | 'factory'

/** Where a holder's value comes from, one step back. `declarations` are those of its name, or of what it calls. */
function sourcesOf(value: Node, declarations: Node[]): Node[] {
  if (isParenthesizedExpression(value) || isAssertionExpression(value) || isAwaitExpression(value))
    return [value.expression]
  const givers = isFunctionLikeDeclaration(value) ? [value] : declarations
  return givers.flatMap((node) => (isFunctionLikeDeclaration(node) ? resultsOf(node) : valuesGivenTo(node)))
}

export class Makers {
  /** Each declaration that was reached, the nearest first. */
  readonly declarations = new Map<Node, Role>()
  /** The syntax that was passed on the way, the declarations included. */
  readonly passed = new Set<Node>()
  readonly #project: Project

  constructor(project: Project, starts: (Node | undefined)[]) {
    this.#project = project
    for (const start of starts) this.#visit(start, 'value')
  }

  #visit(node: Node | undefined, role: Role): void {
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
    else if (isAssertionExpression(node)) this.#visit(node.expression, role)
    else if (isTypeLiteralNode(node)) this.#callSignatures(node.members, role)
    else if (isShorthandPropertyAssignment(node) || isPropertyAssignment(node)) this.#declaration(node, role)
    else if (!isSignatureDeclaration(node)) for (const child of childNodes(node)) this.#visit(child, role)
  }

  #call(callee: Node, given: readonly Node[], role: Role): void {
    if (isPropertyAccessExpression(callee) && callee.name.text === 'bind') this.#visit(callee.expression, role)
    else {
      for (const argument of given) this.#visit(argument, 'wrapped')
      this.#visit(callee, 'factory')
    }
  }

  #member(holder: Node, name: Node, role: Role): void {
    this.#symbol(symbolAt(this.#project, name), role)
    const key = isMemberName(name) || isStringLiteralLikeNode(name) ? name.text : ''
    // The holder's written type may hide the declaration that its value has.
    for (const value of this.#valuesOf(holder)) {
      if (isCallOrNewExpression(value))
        for (const argument of value.arguments ?? []) if (this.#isFunction(argument)) this.#visit(argument, 'wrapped')
      if (isObjectLiteralExpression(value) || isNewExpression(value))
        this.#symbol(this.#project.checker.getTypeAtLocation(value).getProperty(key), role)
    }
  }

  #isFunction(value: Node): boolean {
    return this.#project.checker.getTypeAtLocation(value).getCallSignatures().length > 0
  }

  /** The expressions that a holder's value comes from. A comment on the way may be meant for all its members. */
  #valuesOf(holder: Node): Node[] {
    return reachedFrom([holder], (value) => {
      const target = isCallExpression(value) ? value.expression : value
      const name = isPropertyAccessExpression(target) ? target.name : target
      const declarations = isMemberName(name)
        ? declarationsOf(symbolAt(this.#project, name)).filter((each) => !isSourceFile(each))
        : []
      if (target === value) for (const declaration of declarations) this.passed.add(declaration)
      return sourcesOf(value, declarations)
    })
  }

  #callSignatures(members: readonly Node[], role: Role): void {
    for (const signature of members.filter(isCallSignatureDeclaration)) this.declarations.set(signature, role)
  }

  /** An alias such as `Pick` is made from its arguments. A generic class only uses them. */
  #reference(node: Node, role: Role): void {
    const { typeName, qualifier, expression, typeArguments = [] } = syntaxOf(node)
    const name = typeName ?? qualifier ?? expression
    this.#visit(name, role)
    const isAlias = name && (symbolAt(this.#project, name)?.flags ?? 0) & SymbolFlags.TypeAlias
    if (isAlias) for (const argument of typeArguments) this.#visit(argument, role)
  }

  #symbol(symbol: TsSymbol | undefined, role: Role): void {
    if (!symbol) return
    const isValue = symbol.flags & (SymbolFlags.Class | SymbolFlags.Function)
    if (!isValue && symbol.flags & (SymbolFlags.ValueModule | SymbolFlags.TypeParameter)) return
    if (!isPlatformFile(fileOf(symbol)))
      for (const declaration of declarationsOf(symbol)) this.#declaration(declaration, role)
  }

  #declaration(node: Node, role: Role): void {
    if (this.declarations.has(node) || isParameterDeclaration(node)) return
    this.declarations.set(node, role)
    this.passed.add(node)
    if (isFunctionLikeDeclaration(node)) {
      // An object that a factory gives is a holder, and only the member that is taken from it matters.
      const results = role === 'factory' ? resultsOf(node).filter((result) => !isObjectLiteralExpression(result)) : []
      for (const result of results) this.#visit(result, 'wrapped')
    } else if (isClassLikeDeclaration(node) || isInterfaceDeclaration(node)) {
      for (const parent of writtenParents([node])) this.#visit(parent, role)
      this.#callSignatures(node.members, role)
    } else if (isShorthandPropertyAssignment(node) || isBindingElement(node)) {
      this.#symbol(valueSymbolOf(this.#project, node), role)
    } else if (isExportAssignment(node)) this.#visit(node.expression, role)
    else {
      for (const value of valuesGivenTo(node)) this.#visit(value, role)
      // A package's aliases lead deep into its own machinery.
      if (!this.#project.isInstalled(node.getSourceFile().fileName) || !syntaxOf(node).typeParameters)
        this.#visit(syntaxOf(node).type, role)
    }
  }
}
