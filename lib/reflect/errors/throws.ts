// Where a method says how it fails: its `throw new` statements and `@throws` tags, and those of its class's methods that it uses.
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
import type { Type } from 'typescript/sync'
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

/** The members that are reached from these, and what they throw. */
export function throwsFrom(project: Project, start: Node[], service: Type): { members: Node[]; thrown: Node[] } {
  const members = new Set(start)
  const thrown: Node[] = []
  for (const member of members) {
    const { body, initializer } = syntaxOf(member)
    const code = isOwn(project, member) ? (body ?? initializer) : undefined
    for (const node of code ? nodesWithin(code, (each) => !isClassLikeDeclaration(each)) : []) {
      if (isThrowStatement(node)) thrown.push(...outcomesOf(node.expression))
      if (isPropertyAccessExpression(node)) for (const each of membersBehind(project, node, service)) members.add(each)
    }
  }
  return { members: [...members], thrown }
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
