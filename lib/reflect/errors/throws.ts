// Where a method says how it fails: its `throw new` statements and `@throws` tags, and those of the methods that it uses.

import {
  findAncestor,
  isAssertionExpression,
  isBinaryExpression,
  isClassLikeDeclaration,
  isConditionalExpression,
  isParenthesizedExpression,
  isPropertyAccessExpression,
  isSatisfiesExpression,
  isThrowStatement,
  type Node,
  type PropertyAccessExpression,
  SyntaxKind,
} from 'typescript/ast'
import type { Symbol as TsSymbol, Type } from 'typescript/sync'
import { ancestorsOf } from '../heritage.ts'
import { memoize } from '../memoize.ts'
import { isOwn, type Project } from '../project.ts'
import { declarationsOf, nameOf, symbolAt } from '../symbols.ts'
import { leadingComments } from '../tags/comments.ts'
import { parseComment } from '../tags/parse-tags.ts'
import { nodesWithin } from '../trace.ts'
import { syntaxOf } from '../types/syntax.ts'

/** One name in a `@throws`. */
export interface NamedThrow {
  name: string
  description: string
  /** Where the name is to be looked up. */
  node: Node
}

/** The expressions that may be what is thrown. */
function outcomesOf(thrown: Node): Node[] {
  if (isConditionalExpression(thrown)) return [thrown.whenTrue, thrown.whenFalse].flatMap(outcomesOf)
  if (isBinaryExpression(thrown)) return [thrown.left, thrown.right].flatMap(outcomesOf)
  const isWrapped = isParenthesizedExpression(thrown) || isAssertionExpression(thrown) || isSatisfiesExpression(thrown)
  return isWrapped ? outcomesOf(thrown.expression) : [thrown]
}

/** `this.x` is the service's own `x`, also where a base class says it. */
function membersBehind(project: Project, access: PropertyAccessExpression, service: Type): Node[] {
  const { expression: holder, name } = access
  const isThis = holder.kind === SyntaxKind.ThisKeyword
  const isStatic = (): boolean => holder.getText() === nameOf(findAncestor(access, isClassLikeDeclaration) ?? access)
  if (!isThis && holder.kind !== SyntaxKind.SuperKeyword && !isStatic()) return []
  const own = isThis && name.kind === SyntaxKind.Identifier ? service.getProperty(name.text) : undefined
  return declarationsOf(own ?? symbolAt(project, name))
}

/** The types of what a service is given, by their own classes or interfaces and by those that they extend. */
export type Injected = Map<TsSymbol, Type[]>

export function injectedBySymbol(project: Project, types: Type[]): Injected {
  const injected: Injected = new Map()
  for (const type of types) {
    const symbols = [type, ...ancestorsOf(project, declarationsOf(type.getSymbol()))].map((each) => each.getSymbol())
    for (const symbol of symbols)
      if (symbol && declarationsOf(symbol).some((node) => isOwn(project, node)))
        injected.set(symbol, [...(injected.get(symbol) ?? []), type])
  }
  return injected
}

/** Only these names are worth asking the compiler about. */
const memberNamesOf = memoize(
  (_, injected: Injected) =>
    new Set([...injected.values()].flat().flatMap((type) => type.getProperties().map(({ name }) => name))),
)

const typeAt = memoize(({ checker }, node: Node) => checker.getTypeAtLocation(node))

/** What may be injected where `holder` stands. A base class knows `this.store` by a wider type than its heir does. */
function injectedAt(project: Project, holder: Node, self: Type, injected: Injected): Type[] {
  const isField = isPropertyAccessExpression(holder) && holder.expression.kind === SyntaxKind.ThisKeyword
  const field = isField ? self.getProperty(holder.name.text) : undefined
  const type = field ? project.checker.getTypeOfSymbol(field) : typeAt(project, holder)
  const symbol = type.getNonNullableType().getSymbol()
  return (symbol && injected.get(symbol)) ?? []
}

/** The members that are reached from these, and what they throw. */
export function throwsFrom(
  project: Project,
  start: Node[],
  service: Type,
  injected: Injected,
): { members: Node[]; thrown: Node[] } {
  const reached = start.map((member) => ({ member, self: service }))
  const reach = (members: Node[], self: Type): void => {
    for (const member of members)
      if (!reached.some((each) => each.member === member && each.self === self)) reached.push({ member, self })
  }
  const thrown = new Set<Node>()
  const names = memberNamesOf(project, injected)
  for (const { member, self } of reached) {
    const { body, initializer } = syntaxOf(member)
    const code = isOwn(project, member) ? (body ?? initializer) : undefined
    for (const node of code ? nodesWithin(code, (each) => !isClassLikeDeclaration(each)) : []) {
      if (isThrowStatement(node)) for (const each of outcomesOf(node.expression)) thrown.add(each)
      if (!isPropertyAccessExpression(node)) continue
      reach(membersBehind(project, node, self), self)
      const isOfAnother = ![SyntaxKind.ThisKeyword, SyntaxKind.SuperKeyword].includes(node.expression.kind)
      for (const type of isOfAnother && names.has(node.name.text)
        ? injectedAt(project, node.expression, self, injected)
        : [])
        reach(declarationsOf(type.getProperty(node.name.text)), type)
    }
  }
  return { members: [...new Set(reached.map(({ member }) => member))], thrown: [...thrown] }
}

const NAME = String.raw`(?:\{(?:@link\s+)?)?[\w$.]+\}?`
const NAMES = new RegExp(String.raw`^${NAME}(?:\s*[|,]\s*(?=[{A-Z])${NAME})*`)

/** `@throws A`, `@throws {A | B} why` and `@throws {@link A} - why`. */
export function namedThrowsOf(node: Node): NamedThrow[] {
  return leadingComments(node)
    .filter(({ text, trailing }) => !trailing && text.startsWith('/**'))
    .flatMap(({ text }) => parseComment(text).tags.filter(({ name }) => name === 'throws'))
    .flatMap(({ text }) => {
      const [list = ''] = NAMES.exec(text) ?? []
      const description = text
        .slice(list.length)
        .replace(/^[\s:-]+/, '')
        .replace(/\s+/g, ' ')
      const names = list.replaceAll('@link', '').match(/[\w$]+(?:\.[\w$]+)*/g) ?? []
      return names.map((name) => ({ name, description, node }))
    })
}
