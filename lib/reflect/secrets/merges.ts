// To the compiler, `guest ?? user` is just a Guest if a User has all that a Guest has. This finds where that happened.
import {
  isArrayLiteralExpression,
  isAwaitExpression,
  isBinaryExpression,
  isCallExpression,
  isCallOrNewExpression,
  isConditionalExpression,
  isFunctionLikeDeclaration,
  isMemberName,
  isNonNullExpression,
  isParenthesizedExpression,
  isPropertyAccessExpression,
  isPropertyAssignment,
  isShorthandPropertyAssignment,
  isSpreadElement,
  isVariableDeclaration,
  type Node,
  SyntaxKind,
} from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import type { Doc } from '../../manifest/manifest.ts'
import { isOwn, type Project } from '../project.ts'
import { declarationsOf, nameOf, symbolAt } from '../symbols.ts'
import { definitionsOf, reachedFrom, resultsOf, traceValues, valueSymbolOf } from '../trace.ts'
import { syntaxOf } from '../types/syntax.ts'
import { isScalarType, leavesOf, markersIn } from './declared.ts'
import { guardedNamesOf } from './guarded-names.ts'

const CHOOSING = [
  SyntaxKind.QuestionQuestionToken,
  SyntaxKind.BarBarToken,
  SyntaxKind.AmpersandAmpersandToken,
  SyntaxKind.QuestionQuestionEqualsToken,
  SyntaxKind.BarBarEqualsToken,
]

/** The expressions whose value, or whose items, this one passes on as they are. */
function operandsOf(node: Node): Node[] {
  if (isConditionalExpression(node)) return [node.whenTrue, node.whenFalse]
  if (isArrayLiteralExpression(node))
    return node.elements.map((item) => (isSpreadElement(item) ? item.expression : item))
  if (!isBinaryExpression(node) || !CHOOSING.includes(node.operatorToken.kind)) return []
  return node.operatorToken.kind === SyntaxKind.AmpersandAmpersandToken ? [node.right] : [node.left, node.right]
}

/** The syntax that an expression or a declaration takes its value from, without choosing. */
function sourcesOf(project: Project, node: Node): Node[] {
  if (isParenthesizedExpression(node) || isNonNullExpression(node) || isAwaitExpression(node)) return [node.expression]
  if (isFunctionLikeDeclaration(node) || isVariableDeclaration(node) || isPropertyAssignment(node))
    return syntaxOf(node).type ? [] : definitionsOf(node)
  if (isShorthandPropertyAssignment(node)) return declarationsOf(valueSymbolOf(project, node))
  if (isCallExpression(node))
    return ['map', 'flatMap', 'then'].includes(nameOf(node.expression)) ? [...node.arguments] : [node.expression]
  const name = isPropertyAccessExpression(node) ? node.name : node
  return isMemberName(name) ? declarationsOf(symbolAt(project, name)).filter((each) => isOwn(project, each)) : []
}

/** A marker is lost where its value meets a plain one, as in `user.token ?? ''` and `[user.name, user.hash]`. */
export function mergedMarkers(project: Project, declaration: Node): Doc[] {
  if (!guardedNamesOf(project).types.has('Hidden')) return []
  const reached = reachedFrom([declaration], (node) => [...operandsOf(node), ...sourcesOf(project, node)])
  const choices = reached.flatMap((each) =>
    isFunctionLikeDeclaration(each) ? sourcesOf(project, each) : operandsOf(each),
  )
  const types = choices.length > 0 ? project.checker.getTypeAtLocation(choices) : []
  return types.flatMap((type) => markersIn(project, type, project.at(declaration)))
}

/** A value of one type, used as one of another. */
interface Use {
  node: Node
  source: Type
  target: Type
  /** The other type is written, so it may be meant to show more. */
  isStated: boolean
}

function usesAt({ checker }: Project, node: Node, type: Type): Use[] {
  const uses = (sources: readonly Node[], target: Type, isStated: boolean): Use[] =>
    sources.map((each) => ({ node: each, source: checker.getTypeAtLocation(each), target, isStated }))
  if (isFunctionLikeDeclaration(node))
    return uses(resultsOf(node), checker.getSignatureFromDeclaration(node).getReturnType(), node.type !== undefined)
  if (isBinaryExpression(node) && node.operatorToken.kind === SyntaxKind.EqualsToken)
    return uses([node.right], checker.getTypeAtLocation(node.left), false)
  if (!isCallOrNewExpression(node)) return uses(operandsOf(node), type, false)
  // Only through a generic parameter, as that of `concat`, can an argument come back as another type.
  const signature = node.arguments?.length ? checker.getResolvedSignature(node) : undefined
  if (!signature?.getTarget()) return []
  return (node.arguments ?? []).flatMap((given, index) => {
    const source = isSpreadElement(given) ? given.expression : given
    const target = checker.getParameterType(signature, index)
    const callback = target.getNonNullableType().getCallSignatures()[0]
    if (callback) return isFunctionLikeDeclaration(given) ? uses(resultsOf(given), callback.getReturnType(), false) : []
    return uses([source], target.getNumberIndexType() ?? target, false)
  })
}

/** A field, or a name in a record, that was given the value of a secret field. */
export interface Leak {
  holder: Type
  name: string
  field: TsSymbol | undefined
  isStated: boolean
  /** It went into a value of the type `unknown`, which is sent whole. */
  isOpen?: true
  /** Where it happened, and what the secret is. */
  reason: string
}

/** The guard that keeps a field from being sent, if there is one. */
export type SecrecyOf = (field: TsSymbol, type: Type, holder: Type) => Doc | undefined

const MAX_DEPTH = 8

function leaksIn(project: Project, use: Use, secrecyOf: SecrecyOf): Leak[] {
  const { checker } = project
  const objectsIn = (type: Type): Type[] =>
    leavesOf(project, type).filter((leaf) => leaf.isObjectType() || leaf.isIntersectionType())
  const found: Leak[] = []
  const seen = new Set<string>()
  const reasonFor = ({ at }: Doc): string => `at ${project.at(use.node)} it gets the value of the secret field at ${at}`
  const pass = (sourceType: Type, holder: Type, depth: number): void => {
    const addOpen = (name: string, guard: Doc): void => {
      found.push({ holder, name, field: undefined, isStated: true, isOpen: true, reason: reasonFor(guard) })
    }
    const [marker] = markersIn(project, sourceType, project.at(use.node))
    if (marker) addOpen('a secret', marker)
    for (const source of marker ? [] : objectsIn(sourceType).filter((each) => !isScalarType(each))) {
      const values = source.getStringIndexType()
      if (values) compare(values, holder, depth + 1)
      for (const from of source.getProperties().filter(({ flags }) => flags & SymbolFlags.Property)) {
        const type = checker.getTypeOfSymbol(from)
        const guard = secrecyOf(from, type, source)
        if (guard) addOpen(from.name, guard)
        else compare(type, holder, depth + 1)
      }
    }
  }
  const compare = (sourceType: Type, targetType: Type, depth: number): void => {
    const pair = `${sourceType.id} ${targetType.id}`
    if (sourceType === targetType || depth > MAX_DEPTH || seen.has(pair)) return
    seen.add(pair)
    if (leavesOf(project, targetType).some(({ flags }) => flags & TypeFlags.Unknown)) {
      pass(sourceType, targetType, depth)
      return
    }
    const targets = objectsIn(targetType)
    // A member that the union kept is dealt with as a member.
    for (const source of objectsIn(sourceType).filter((each) => !targets.includes(each))) {
      for (const holder of targets.filter((each) => checker.isTypeAssignableTo(source, each))) {
        const values = holder.getStringIndexType()
        const sourceValues = values && source.getStringIndexType()
        if (values && sourceValues) compare(sourceValues, values, depth + 1)
        for (const from of source.getProperties()) {
          const field = holder.getProperties().find(({ name }) => name === from.name)
          const into = field ? checker.getTypeOfSymbol(field) : values
          if (!into) continue
          const type = checker.getTypeOfSymbol(from)
          const guard = secrecyOf(from, type, source)
          if (!guard) compare(type, into, depth + 1)
          else found.push({ holder, name: from.name, field, isStated: use.isStated, reason: reasonFor(guard) })
        }
      }
    }
  }
  compare(use.source, use.target, 0)
  return found
}

/** Where a secret field's value takes on another type, on its way to a method's result. */
export function findLeaks(project: Project, method: Node, secrecyOf: SecrecyOf): Leak[] {
  const stated: { node: Node; initializer: Node | undefined }[] = []
  const enters = (node: Node): boolean => {
    const { type, initializer } = syntaxOf(node)
    if (type) stated.push({ node, initializer })
    return type === undefined
  }
  const { types } = traceValues(project, [method, ...resultsOf(method)], enters)
  const inferred = [...types].flatMap(([node, type]) => usesAt(project, node, type))
  const written = stated.flatMap(({ node, initializer }): Use[] => {
    if (isFunctionLikeDeclaration(node)) return usesAt(project, node, project.checker.getTypeAtLocation(node))
    const [target, source] = initializer ? project.checker.getTypeAtLocation([node, initializer]) : []
    return target && source ? [{ node, source, target, isStated: true }] : []
  })
  const isDeclared = syntaxOf(method).type !== undefined
  return [...inferred, ...written].flatMap((use) =>
    leaksIn(project, { ...use, isStated: use.isStated || isDeclared }, secrecyOf),
  )
}
