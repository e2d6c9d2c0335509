// Reads a method's parameters and result.

import { type Node, SyntaxKind } from 'typescript/ast'
import type { Signature, Symbol as TsSymbol, Type } from 'typescript/sync'
import type { Doc, Member, MethodInfo, Shape } from '../manifest/manifest.ts'
import { builtinOf, shapesWithin } from '../manifest/shapes.ts'
import { hasTag, mergeDocs, tagTexts } from '../manifest/tags.ts'
import type { Asking, Project } from './project.ts'
import { providedWordOf } from './secrets/markers.ts'
import { guardResult } from './secrets/result-guards.ts'
import { declarationsOf } from './symbols.ts'
import { parameterDecoratorDoc } from './tags/decorators.ts'
import { readDoc } from './tags/docs.ts'
import { type Bindings, type Hint, resolveHint } from './types/hints.ts'
import type { TypeReader } from './types/reader.ts'
import { syntaxOf } from './types/syntax.ts'

export interface ParameterSyntax {
  name?: Node
  type?: Node
  questionToken?: Node
  dotDotDotToken?: Node
  initializer?: Node & { text?: string }
}

export function isUserType(project: Project, type: Type, hint: Hint): boolean {
  const isUserPart = (part: Type): boolean => isUserType(project, part, { bindings: hint.bindings })
  const isTagged = (node: Node): boolean =>
    node.getFullText().includes('@currentUser') && hasTag(readDoc(project, node, 'type'), 'currentUser')
  if (resolveHint(project, hint).aliases.some(({ doc }) => hasTag(doc, 'currentUser'))) return true
  if (type.isUnionType() || type.isIntersectionType()) return type.getTypes().some(isUserPart)
  if (!type.isObjectType()) return false
  if (declarationsOf(type.getAliasSymbol() ?? type.getSymbol()).some(isTagged)) return true
  const bases = type.isClassOrInterface() ? (type.getBaseTypes() ?? []) : []
  return bases.some(isUserPart)
}

const LITERALS = [SyntaxKind.NumericLiteral, SyntaxKind.StringLiteral, SyntaxKind.TrueKeyword, SyntaxKind.FalseKeyword]

/** `@param name text` describes a parameter, and a literal initializer is its default. */
function parameterDoc(own: Doc, method: Doc, name: string, { initializer }: ParameterSyntax): Doc {
  const described = tagTexts(method, 'param')
    .map((text) => /^(?:\{.*\}\s*)?\[?([\w$]+)\S*\s+(?:- )?([\s\S]+)/.exec(text))
    .find((match) => match?.[1] === name)?.[2]
  const doc = described && !own.description ? { ...own, description: described } : own
  if (!initializer || !LITERALS.includes(initializer.kind) || hasTag(doc, 'default')) return doc
  const text =
    initializer.kind === SyntaxKind.StringLiteral
      ? JSON.stringify(initializer.text)
      : (initializer.text ?? initializer.getText())
  return { ...doc, tags: [...(doc.tags ?? []), { name: 'initializer', text }] }
}

/** `{ a, b }` and `...rest` without a type are made of `any`. An initializer may bring a written one. */
function isUntyped(
  { catalogue }: TypeReader,
  shape: Shape,
  { initializer, name, dotDotDotToken }: ParameterSyntax,
): boolean {
  const isPattern = dotDotDotToken !== undefined || name?.kind !== SyntaxKind.Identifier
  const isInferred = isPattern && (!initializer || /^[{[]\s*[}\]]$/.test(initializer.getText()))
  return (isInferred ? shapesWithin([shape], catalogue.types) : [shape]).some(({ kind }) => kind === 'any')
}

function readParameter(reader: TypeReader, symbol: TsSymbol, type: Type, method: Doc, bindings: Bindings): Member {
  const { project } = reader
  const [node] = declarationsOf(symbol)
  const written = (node ?? {}) as ParameterSyntax
  const hint = { node: written.type, bindings }
  const destructured = written.name !== undefined && written.name.kind !== SyntaxKind.Identifier
  const name = destructured ? `arg${symbol.name.replace(/\D/g, '')}` : symbol.name
  const nullable = type.isUnionType() && type.getNonNullableType() !== type
  let shape: Shape
  const word = providedWordOf(type)
  if (word !== undefined) shape = { kind: 'builtin', name: 'provided', word }
  else if (name === 'currentUser' || isUserType(project, type, hint)) shape = { kind: 'builtin', name: 'user' }
  else shape = reader.read(type, hint)
  if (node && !written.type && isUntyped(reader, shape, written)) {
    const message = `The parameter ${name} has no type. Declare one; \`unknown\` accepts any JSON.`
    shape = { kind: 'invalid', code: 'FST_SVC_UNRESOLVED_TYPE', message }
  }
  const optional = written.questionToken ?? written.initializer ?? (nullable && shape.kind === 'builtin')
  const isTagged = [...tagTexts(method, 'header'), ...tagTexts(method, 'cookie')].some(
    (text) => text.split(/\s/)[0] === name,
  )
  const sent = Object.values(project.vocabulary.types).flatMap(({ builtin, isSent }) => (isSent ? builtin : []))
  const isSupplied = isTagged || ![undefined, 'file', ...sent].includes(builtinOf(shape))
  const own =
    node &&
    mergeDocs(readDoc(project, node, 'parameter'), { at: '', ...parameterDecoratorDoc(project, node, isSupplied) })
  return {
    name,
    type: shape,
    ...(own && { doc: parameterDoc(own, method, name, written) }),
    ...(optional && { optional: true }),
    ...(written.dotDotDotToken && { rest: true }),
    ...(destructured && { destructured }),
  }
}

/** What the checker knows of a member that can be called. */
export interface Callable {
  signature: Signature
  isOverloaded: boolean
  parameters: readonly TsSymbol[]
  types: readonly Type[]
  result: Type
}

export function* callableOf({ checker }: Project, member: TsSymbol): Asking<Callable | undefined> {
  const declared = yield* checker.getTypeOfSymbol.gen(member)
  const type = declared.isUnionType() ? yield* declared.getNonNullableType.gen() : declared
  const [signature, ...overloads] = yield* type.getCallSignatures.gen()
  if (!signature) return undefined
  const parameters = yield* signature.getParameters.gen()
  const types = parameters.length > 0 ? yield* checker.getTypeOfSymbol.gen(parameters) : []
  const returned = yield* signature.getReturnType.gen()
  const awaited =
    returned.isObjectType() || returned.isUnionType() ? yield* checker.getAwaitedType.gen(returned) : undefined
  return { signature, isOverloaded: overloads.length > 0, parameters, types, result: awaited ?? returned }
}

export function readMethod(
  reader: TypeReader,
  service: string,
  name: string,
  callable: Callable,
  doc: Doc,
  bindings: Bindings,
): MethodInfo {
  const { signature, parameters, types, result } = callable
  const declaration = signature.declaration?.resolve()
  const written = syntaxOf(declaration).type
  const read = parameters.map((symbol, index) => readParameter(reader, symbol, types[index] as Type, doc, bindings))
  const shape = reader.within(declaration && !written ? [declaration] : [], () =>
    reader.read(result, { node: written, bindings }),
  )
  const guarded = declaration
    ? guardResult(reader.catalogue, declaration, shape, `${service}.${name}`)
    : { result: shape, warnings: [] }
  return {
    name,
    doc: mergeDocs(doc, { at: doc.at, warnings: guarded.warnings }),
    parameters: read,
    result: guarded.result,
  }
}

/** The types that a signature writes for what travels. */
export function writtenTypesOf({ signature, parameters }: Callable, method: MethodInfo): Node[] {
  const sent = parameters.filter((_, index) => method.parameters[index]?.type.kind !== 'builtin')
  return [signature.declaration?.resolve(), ...sent.flatMap(declarationsOf)].flatMap(
    (node) => syntaxOf(node).type ?? [],
  )
}
