// Walks the syntax that a type or a value is made from.
import {
  findAncestor,
  isAssertionExpression,
  isBinaryExpression,
  isBindingElement,
  isBlock,
  isCallExpression,
  isClassLikeDeclaration,
  isConstTypeReference,
  isElementAccessExpression,
  isExportAssignment,
  isExpression,
  isExpressionStatement,
  isForOfStatement,
  isFunctionLikeDeclaration,
  isIdentifier,
  isMemberName,
  isNonNullExpression,
  isObjectBindingPattern,
  isObjectTypeDeclaration,
  isParenthesizedExpression,
  isPrivateIdentifier,
  isPropertyAccessExpression,
  isPropertyDeclaration,
  isReturnStatement,
  isShorthandPropertyAssignment,
  isSourceFile,
  isStringLiteralLikeNode,
  isTypeParameterDeclaration,
  isVariableDeclaration,
  isVariableOrParameterDeclaration,
  isYieldExpression,
  type Node,
  NodeFlags,
  SyntaxKind,
} from 'typescript/ast'
import { type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import { memoize } from './memoize.ts'
import { isOwn, isPlatformFile, type Project } from './project.ts'
import { declarationsOf, hasModifier, lookUpAll, nameOf, symbolAt, unaliased } from './symbols.ts'
import { syntaxOf } from './types/syntax.ts'

export const childNodes = (node: Node): Node[] => [...node.childrenIter()]

/** These, and all that `next` leads to from them: each once, the nearest first. */
export function reachedFrom(starts: Node[], next: (node: Node) => Node[]): Node[] {
  const found = new Set(starts)
  for (const node of found) for (const other of next(node)) found.add(other)
  return [...found]
}

/** A node and all below it. The children of a node are listed only if `enters` says so. */
export function nodesWithin(node: Node, enters: (node: Node) => boolean = () => true): Node[] {
  const found = [node]
  for (const each of found) if (enters(each)) for (const child of childNodes(each)) found.push(child)
  return found
}

/** All the syntax in a file of the program. */
export const nodesInFile = memoize((project, file: string): Node[] => {
  const source = project.program.getSourceFile(file)
  return source ? nodesWithin(source).slice(1) : []
})

/** The expressions that a function returns or yields. */
export function resultsOf(declaration: Node): Node[] {
  const body = isFunctionLikeDeclaration(declaration) ? declaration.body : undefined
  if (!body || !isBlock(body)) return body ? [body] : []
  return nodesWithin(body, (node) => !isFunctionLikeDeclaration(node) && !isClassLikeDeclaration(node)).flatMap(
    (node) => ((isReturnStatement(node) || isYieldExpression(node)) && node.expression) || [],
  )
}

/** What `{ name }` stands for, in an object literal or in a pattern. */
export function valueSymbolOf(project: Project, node: Node): TsSymbol | undefined {
  if (isBindingElement(node) && isObjectBindingPattern(node.parent))
    return project.checker.getTypeAtLocation(node.parent).getProperty(node.propertyName?.getText() ?? nameOf(node))
  const symbol = isShorthandPropertyAssignment(node)
    ? project.checker.getShorthandAssignmentValueSymbol(node)
    : undefined
  return symbol && unaliased(project, symbol)
}

/** The declarations in the user's own files that a name refers to. */
function referentsOf(project: Project, name: Node): Node[] {
  const isShorthand = isShorthandPropertyAssignment(name.parent)
  if (!isShorthand && syntaxOf(name.parent).name === name && !isPropertyAccessExpression(name.parent)) return []
  const symbol = isShorthand ? valueSymbolOf(project, name.parent) : symbolAt(project, name)
  const own = symbol?.declarations.filter(({ path }) => !isPlatformFile(path) && !project.isInstalled(path)) ?? []
  return own.flatMap((handle) => handle.resolve() ?? [])
}

const ASSIGNING = [SyntaxKind.EqualsToken, SyntaxKind.QuestionQuestionEqualsToken, SyntaxKind.BarBarEqualsToken]

/** `x = …` and `x.push(…)`, which give a local variable without a written type its values. */
function fillingsOf(variable: Node): Node[] {
  const scope = findAncestor(variable, isBlock)
  const isVariable = (node: Node): boolean => isIdentifier(node) && node.text === nameOf(variable)
  return (scope ? nodesWithin(scope) : []).filter((node) => {
    if (isBinaryExpression(node)) return isVariable(node.left) && ASSIGNING.includes(node.operatorToken.kind)
    if (!isCallExpression(node) || !isPropertyAccessExpression(node.expression)) return false
    return (
      isVariable(node.expression.expression) && ['push', 'unshift', 'add', 'set'].includes(node.expression.name.text)
    )
  })
}

/** `this.list`, however it is spaced, wrapped or indexed. */
function pathOf(node: Node): string {
  if (isParenthesizedExpression(node) || isAssertionExpression(node) || isNonNullExpression(node))
    return pathOf(node.expression)
  if (isPropertyAccessExpression(node)) return `${pathOf(node.expression)}.${node.name.text}`
  if (isElementAccessExpression(node) && isStringLiteralLikeNode(node.argumentExpression))
    return `${pathOf(node.expression)}.${node.argumentExpression.text}`
  return isIdentifier(node) ? node.text : node.kind === SyntaxKind.ThisKeyword ? 'this' : '?'
}

const assignments = new WeakMap<Node, Map<string, Node[]>>()

/** The right sides of `… = value` below a node, where the left side is this path. */
export function assignedIn(scope: Node, target: string): Node[] {
  let found = assignments.get(scope)
  if (!found) {
    found = new Map()
    for (const { left, operatorToken, right } of nodesWithin(scope).filter(isBinaryExpression))
      if (ASSIGNING.includes(operatorToken.kind)) found.set(pathOf(left), [...(found.get(pathOf(left)) ?? []), right])
    assignments.set(scope, found)
  }
  return found.get(target) ?? []
}

/** A declaration's initializer, and what is assigned to it later in its scope. */
export function valuesGivenTo(declaration: Node): Node[] {
  const { initializer, right } = declaration as { initializer?: Node; right?: Node }
  const first = [initializer ?? right].filter((node) => node !== undefined)
  if (isPropertyDeclaration(declaration))
    return [...first, ...assignedIn(declaration.parent, `this.${nameOf(declaration)}`)]
  if (!isVariableDeclaration(declaration) || declaration.parent.flags & NodeFlags.Const) return first
  const scope = findAncestor(declaration, isBlock) ?? declaration.getSourceFile()
  return [...first, ...assignedIn(scope, nameOf(declaration))]
}

/** The syntax that gives a declaration its type: what is written, or else what it is inferred from. */
export function definitionsOf(declaration: Node): Node[] {
  const { type, initializer, heritageClauses = [] } = syntaxOf(declaration)
  if (type) return [type]
  if (isFunctionLikeDeclaration(declaration)) return resultsOf(declaration)
  if (isExportAssignment(declaration)) return [declaration.expression]
  if (isShorthandPropertyAssignment(declaration)) return [declaration.name]
  if (isBindingElement(declaration))
    return definitionsOf(findAncestor(declaration, isVariableOrParameterDeclaration) as Node)
  if (!isVariableDeclaration(declaration)) return initializer ? [initializer] : [...heritageClauses]
  const loop = declaration.parent.parent
  if (isForOfStatement(loop)) return [loop.expression]
  return [...(initializer ? [initializer] : []), ...fillingsOf(declaration)]
}

/** The parts of some syntax that bear on its type. A function's other statements do not, nor a class's methods. */
function typedPartsOf(node: Node): Node[] {
  if (isFunctionLikeDeclaration(node)) return definitionsOf(node)
  // A written type takes the place of the value's own.
  const isTyped = isAssertionExpression(node) || isVariableDeclaration(node) || isPropertyDeclaration(node)
  if (isTyped && node.type && !isConstTypeReference(node.type)) return [node.type]
  const isData = (member: Node): boolean =>
    !hasModifier(member, SyntaxKind.PrivateKeyword, SyntaxKind.ProtectedKeyword, SyntaxKind.StaticKeyword) &&
    (!isFunctionLikeDeclaration(member) || nameOf(member) === 'toJSON')
  return isClassLikeDeclaration(node) ? childNodes(node).filter(isData) : childNodes(node)
}

/** All the syntax in the user's own files that these types or values are made from, however remotely. */
export function madeFrom(project: Project, starts: Node[]): Set<Node> {
  const found = new Set<Node>()
  for (let wave = starts; wave.length > 0; ) {
    const fresh = new Set(wave.filter((node) => !found.has(node)))
    for (const node of fresh) for (const part of typedPartsOf(node)) if (!found.has(part)) fresh.add(part)
    for (const node of fresh) found.add(node)
    const names = [...fresh].filter(isMemberName)
    lookUpAll(project, names)
    // Of `schema.users`, only the member matters.
    const isQualifier = (name: Node, target: Node): boolean =>
      isSourceFile(target) && childNodes(name.parent).length > 1 && childNodes(name.parent)[0] === name
    wave = names.flatMap((name) => referentsOf(project, name).filter((target) => !isQualifier(name, target)))
    // `const { db } = this` names that member.
    const members = wave.filter(isBindingElement).flatMap((node) => declarationsOf(valueSymbolOf(project, node)))
    wave.push(...members.filter((node) => isOwn(project, node)))
    wave.push(...wave.filter((node) => isBindingElement(node) || isVariableDeclaration(node)).flatMap(definitionsOf))
  }
  return found
}

/** The expressions and written types that a value comes from, as far as they can hold an object. */
export interface Trace {
  starts: Node[]
  types: Map<Node, Type>
  /** The text of each string and name on the way, in which a query builder's tables and columns are named. */
  texts: Set<string>
  /** It depends on a type parameter, so the place that gives the argument has a say. */
  isOpen: boolean
}

const isStructured = (type: Type): boolean =>
  type.isUnionType()
    ? type.getTypes().some(isStructured)
    : (type.flags & (TypeFlags.Object | TypeFlags.Intersection | TypeFlags.Instantiable)) !== 0

/** Follows names to the declarations that `enters` allows. */
export function traceValues(project: Project, starts: Node[], enters: (declaration: Node) => boolean): Trace {
  const trace: Trace = { starts, types: new Map(), texts: new Set(), isOpen: false }
  const seen = new Set<Node>()
  for (let wave = starts; wave.length > 0; ) {
    const nodes = [...new Set(wave)].filter((node) => !seen.has(node))
    for (const node of nodes) seen.add(node)
    const types = nodes.length > 0 ? project.checker.getTypeAtLocation(nodes) : []
    for (const node of nodes) if (isIdentifier(node) || isStringLiteralLikeNode(node)) trace.texts.add(node.text)
    // A number or a string that goes into a query brings no fields along.
    const typed = nodes.map((node, index) => ({ node, type: types[index] as Type }))
    const kept = typed.filter(
      ({ node, type }) =>
        !isExpression(node) || isPrivateIdentifier(node) || isExpressionStatement(node.parent) || isStructured(type),
    )
    for (const { node, type } of kept) trace.types.set(node, type)
    const names = kept.map(({ node }) => node).filter(isMemberName)
    lookUpAll(project, names)
    const referents = names.flatMap((name) => referentsOf(project, name))
    trace.isOpen ||= referents.some(isTypeParameterDeclaration)
    wave = [
      ...kept.flatMap(({ node }) => (isObjectTypeDeclaration(node) ? [] : typedPartsOf(node))),
      ...referents.filter(enters).flatMap((node) => (isFunctionLikeDeclaration(node) ? [node] : definitionsOf(node))),
    ]
  }
  return trace
}
