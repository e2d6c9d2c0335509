// Every guard tag on what a service is made from must be claimed by what it protects.
import {
  findAncestor,
  isAnyImportSyntax,
  isBinaryExpression,
  isBindingElement,
  isExportAssignment,
  isExportDeclaration,
  isExpressionStatement,
  isFunctionLikeDeclaration,
  isIdentifier,
  isObjectLiteralElement,
  isObjectTypeDeclaration,
  isReturnStatement,
  isSourceFile,
  isStatement,
  isTypeAliasDeclaration,
  isVariableDeclaration,
  isVariableStatement,
  type Node,
  SyntaxKind,
} from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol } from 'typescript/sync'
import type { Problem } from '../../errors.ts'
import type { Doc, Warning } from '../../manifest/manifest.ts'
import { IGNORE_TAGS, VALUE_GUARDS } from '../../manifest/tags.ts'
import { memoize } from '../memoize.ts'
import { isOwn, type Project } from '../project.ts'
import { declarationsOf, symbolAt, unaliased } from '../symbols.ts'
import { childNodes, nodesWithin } from '../trace.ts'
import { leadingComments } from './comments.ts'
import { OPENING_TAGS } from './docs.ts'
import { type LooseTag, looseTagsOf } from './loose-tags.ts'
import { intendedTag } from './parse-tags.ts'

/** What one service is made from. */
interface Ledger {
  service: TsSymbol
  doc: Doc
  /** The classes and interfaces whose tags it has, and the functions that make its base classes. */
  owners: Node[]
  mixins: Node[]
  /** The files that declare or export it. */
  sources: Node[]
  /** The declarations whose route tags were read. */
  claimants: Node[]
  /** The syntax behind its heritage and its assigned methods. */
  makers: Set<Node>
  /** The syntax behind its arguments and results. */
  types(): Set<Node>
}

/** The syntax whose comment counts as a declaration's: that of `const X = …` stands before the statement. */
export function commentedOf(node: Node): Node {
  if (isSourceFile(node)) return node
  const holder = isVariableDeclaration(node.parent) ? node.parent : node
  if (isVariableDeclaration(holder) || isBindingElement(holder)) return findAncestor(holder, isStatement) ?? node
  if (isBinaryExpression(node.parent) && node.parent.right === node) return commentedOf(node.parent)
  const isReturned = isReturnStatement(node.parent) && isFunctionLikeDeclaration(node)
  return isReturned || isExpressionStatement(node.parent) ? node.parent : node
}

interface Mention {
  name: string
  position: number
  /** Where its comment starts. */
  start: number
}

function mentionsIn(project: Project, node: Node, names: string[]): Mention[] {
  if (!isOwn(project, node)) return []
  const { text } = node.getSourceFile()
  return [...text.slice(node.pos, node.end).matchAll(/(?:\/\/+|\/\*+|^[ \t]*\*)[ \t]*@([\w-]+)/gm)].flatMap((match) => {
    const name = match[1] as string
    const position = node.pos + match.index
    const start = match[0].startsWith('/') ? position : text.lastIndexOf('/*', position)
    return names.includes(intendedTag(name, project.featureTags) ?? '') ? { name, position, start } : []
  })
}

function misplaced(name: string, at: string): Problem {
  const home = VALUE_GUARDS.includes(name)
    ? 'of the field that it is for, or use Hidden<T> or WriteOnly<T>'
    : `of the class or of a served method, where the service's type shows it${IGNORE_TAGS.includes(name) ? ', or of a field' : ''}`
  return {
    code: 'FST_SVC_MISPLACED_TAG',
    message: `@${name} has no effect here. Put it in the doc comment ${home}.`,
    at,
  }
}

function holdersIn(node: Node): Node[] {
  if (!isObjectTypeDeclaration(node)) return childNodes(node).flatMap(holdersIn)
  return [node.kind === SyntaxKind.TypeLiteral ? node : commentedOf(node)]
}

/** The comment of a function or a type may be for other code. If a service is made from it, it is accounted for there. */
function standaloneComment(statement: Node): { pos: number; end: number }[] {
  const values = isVariableStatement(statement)
    ? statement.declarationList.declarations.map(({ initializer }) => initializer)
    : [statement]
  const isStandalone = values.every((node) => node && (isFunctionLikeDeclaration(node) || isTypeAliasDeclaration(node)))
  return isStandalone ? [{ pos: statement.pos, end: statement.getStart() }] : []
}

/** Access tags in the service's own classes that no method claims, and those in its files that stand on no class. */
function unclaimedNearby(project: Project, { owners, mixins, sources, claimants }: Ledger): Problem[] {
  const inClasses = [...owners, ...mixins].map((node) => ({
    node,
    found: mentionsIn(project, node, ['roles', 'public', 'auth', 'use', ...project.featureTags]),
  }))
  const inFiles = [...new Set(sources)].map((node) => {
    const found = mentionsIn(project, node, ['roles', 'auth', ...project.featureTags])
    const holders = found.length > 0 ? [...holdersIn(node), ...childNodes(node).flatMap(standaloneComment)] : []
    return {
      node,
      found: found.filter(({ position }) => !holders.some(({ pos, end }) => pos <= position && position < end)),
    }
  })
  return [...inClasses, ...inFiles].flatMap(({ node, found }) => {
    const inFile = found.length > 0 ? claimants.filter((each) => each.getSourceFile() === node.getSourceFile()) : []
    const claimed = new Set(inFile.flatMap(leadingComments).map(({ start }) => start))
    return found
      .filter(({ start }) => !claimed.has(start))
      .map(({ name, position }) => misplaced(name, project.at(node, position)))
  })
}

/** What uses a class, and is not another name for it. */
const USES = [
  SyntaxKind.NewExpression,
  SyntaxKind.CallExpression,
  SyntaxKind.ArrayLiteralExpression,
  SyntaxKind.TypeReference,
]

/** The declarations that a statement only passes on: an import, an export, or another name for a class. */
function passedOnBy(project: Project, host: Node): Node[] {
  const { checker } = project
  if (isExportDeclaration(host) && !host.exportClause && host.moduleSpecifier) {
    const module = checker.getSymbolAtLocation(host.moduleSpecifier)
    const exported = module ? checker.getExportsOfModule(module) : []
    return exported.flatMap((each) => declarationsOf(unaliased(project, each)))
  }
  const isModular = findAncestor(host, (node) => isAnyImportSyntax(node) || isExportDeclaration(node)) !== undefined
  const isAssigned =
    isVariableStatement(host) || isExportAssignment(host) || isExpressionStatement(host) || isObjectLiteralElement(host)
  if (!isModular && !isAssigned) return []
  const isPassed = (node: Node): boolean => !isFunctionLikeDeclaration(node) && !USES.includes(node.kind)
  return nodesWithin(host, isPassed)
    .filter(isIdentifier)
    .flatMap((name) => {
      if (isModular || isExportAssignment(name.parent)) return declarationsOf(symbolAt(project, name))
      const type = checker.getTypeAtLocation(name)
      const isClass = (type.getSymbol()?.flags ?? 0) & SymbolFlags.Class && type.getProperty('prototype')
      return isClass ? declarationsOf(type.getSymbol()) : []
    })
}

const subjectsOf = memoize(passedOnBy)

/** Several guard tags are also those of documentation tools, which put them on any statement. */
function verdictOn(tag: LooseTag, isOnService: boolean): 'stop' | 'warn' | undefined {
  const { name, text, host, isFirstComment } = tag
  const isOnDeclaration = isStatement(host) && tag.isBefore
  if (IGNORE_TAGS.includes(name)) {
    const isForDocs = isOnService ? isAnyImportSyntax(host) : isOnDeclaration || host.kind === SyntaxKind.EnumMember
    return isForDocs ? undefined : 'stop'
  }
  if (name === 'module' && isOnDeclaration && !/^\d+$/.test(text)) return isFirstComment ? undefined : 'warn'
  return OPENING_TAGS.includes(name) ? 'warn' : 'stop'
}

/** The nodes, and the statements whose comments stand before them. */
function withStatements(nodes: Node[]): Set<Node> {
  const returns = nodes.flatMap(({ parent }) => (parent && isReturnStatement(parent) ? parent : []))
  return new Set([...nodes, ...nodes.map(commentedOf), ...returns])
}

/** The tags that are left over: those that would close stop start-up, and those that would open are warned of. */
export function accountFor(project: Project, ledger: Ledger): { problems: Problem[]; warnings: Warning[] } {
  const problems = unclaimedNearby(project, ledger)
  const warnings: Warning[] = []
  const loose = looseTagsOf(project)
  if (loose.length === 0) return { problems, warnings }
  const routeSide = withStatements([...ledger.owners, ...ledger.makers])
  const valueSide = withStatements([...ledger.types()])
  const claimed = new Set(ledger.claimants)
  for (const tag of loose) {
    const { name, text, at, host } = tag
    const isValueTag = VALUE_GUARDS.includes(name)
    const isSettled =
      (tag.isBefore && claimed.has(host) && !isValueTag) ||
      ledger.doc.tags?.some((own) => own.name === name && own.text === text)
    if (isSettled || problems.some((problem) => problem.at === at)) continue
    const nodes = [host, ...(tag.isBefore ? subjectsOf(project, host) : [])]
    const isOnTypes = nodes.some((node) => valueSide.has(node)) && (isValueTag || !isStatement(host) || !tag.isBefore)
    if (!isOnTypes && !nodes.some((node) => routeSide.has(node))) continue
    const isOnService = declarationsOf(ledger.service).some((node) => nodes.includes(node))
    const verdict = verdictOn(tag, isOnService)
    const problem = misplaced(name, at)
    if (verdict === 'stop') problems.push(problem)
    if (verdict === 'warn') warnings.push({ message: `${at}: ${problem.message}` })
  }
  return { problems, warnings }
}
