// Finds the types that a computed type may be made from, by the code that stands nearest to it.
import {
  findAncestor,
  isBlock,
  isExpression,
  isFunctionLikeDeclaration,
  isInterfaceDeclaration,
  isTypeAliasDeclaration,
  type Node,
} from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type } from 'typescript/sync'
import { memoize } from '../memoize.ts'
import { isOwn, isPlatformFile, type Project } from '../project.ts'
import { declarationsOf, fileOf } from '../symbols.ts'
import { type Trace, traceValues } from '../trace.ts'
import type { Bindings } from '../types/hints.ts'
import { syntaxOf } from '../types/syntax.ts'

/** Where a type was met: the written types and the declarations around it, the innermost last. */
export type Surroundings = readonly Node[]

/** A field, with the type that holds it and the place where that is used. */
export interface FieldUse {
  symbol: TsSymbol
  type: Type
  holder: Type
  bindings?: Bindings
  surroundings: Surroundings
}

/** The fields of a type, in one round trip. */
export function fieldUsesOf({ checker }: Project, holder: Type, surroundings: Surroundings): FieldUse[] {
  const symbols = holder.getProperties()
  const types = symbols.length > 0 ? checker.getTypeOfSymbol(symbols) : []
  return symbols.map((symbol, index) => ({ symbol, type: types[index] as Type, holder, surroundings }))
}

/** A constant or a field, such as a database handle, may lead to every table. Its type says which of them matter. */
function isNear(declaration: Node): boolean {
  if (isTypeAliasDeclaration(declaration) || isInterfaceDeclaration(declaration)) return true
  const { initializer } = syntaxOf(declaration)
  return isFunctionLikeDeclaration(initializer ?? declaration) || findAncestor(declaration, isBlock) !== undefined
}

const nearTrace = memoize((project, node: Node) => traceValues(project, [node], isNear))

/** The traces of the surroundings, from the innermost to the first that settles the type by itself. */
export function nearTraces(project: Project, surroundings: Surroundings): Trace[] {
  const found: Trace[] = []
  for (const node of surroundings.toReversed()) {
    if (!isOwn(project, node)) continue
    const trace = nearTrace(project, node)
    found.push(trace)
    if (!trace.isOpen && !isExpression(node)) break
  }
  return found
}

const MOST_TYPES = 400

/** A type that a field may come from, and the name under which a query knows it. */
type Sources = Map<Type, Set<string>>

/** The types at hand, their arguments, and those of their members that the code names, such as a query's tables. */
function sourcesOf({ checker }: Project, types: Type[], words: Set<string>): Sources {
  const sources: Sources = new Map(types.map((type) => [type, new Set()]))
  const add = (type: Type, name?: string): void => {
    if (!sources.has(type) && sources.size < types.length + MOST_TYPES) sources.set(type, new Set())
    if (name) sources.get(type)?.add(name)
  }
  for (const [type] of sources) {
    if (type.isUnionType() || type.isIntersectionType()) for (const part of type.getTypes()) add(part)
    if (!type.isObjectType() && !type.isIntersectionType()) continue
    for (const part of type.getAliasSymbol() ? type.getAliasTypeArguments() : []) add(part)
    for (const part of type.isTypeReference() ? checker.getTypeArguments(type) : []) add(part)
    if (isPlatformFile(fileOf(type.getSymbol())) && !type.isMappedType()) continue
    const named = type.getProperties().filter(({ name, flags }) => words.has(name) && !(flags & SymbolFlags.Method))
    for (const member of named) add(checker.getTypeOfSymbol(member), member.name)
  }
  return sources
}

/** A source that is computed itself leads on to what its own declaration is written with. */
export function nearSources(project: Project, holder: Type, near: Trace[]): Sources {
  const texts = near.flatMap((trace) => [...trace.texts])
  const words = new Set(texts.flatMap((text) => [text, ...text.split(/\s+/), ...(text.match(/\w+/g) ?? [])]))
  const sources = sourcesOf(project, [holder, ...near.flatMap((trace) => [...trace.types.values()])], words)
  const computed = [...sources.keys()].filter((type) => type.isMappedType()).map((type) => type.getSymbol())
  const declarations = computed
    .filter((symbol) => !isPlatformFile(fileOf(symbol)) && !project.isInstalled(fileOf(symbol)))
    .flatMap(declarationsOf)
  const more = declarations.map((node) => nearTrace(project, node)).filter((trace) => !near.includes(trace))
  return more.length > 0 ? nearSources(project, holder, [...near, ...more]) : sources
}

/** The open types that a record was computed from. `Omit` keeps only their index signature, which passes their fields. */
export function openSourcesOf(project: Project, holder: Type, surroundings: Surroundings): Type[] {
  const values = holder.getIndexInfos().map(({ valueType }) => valueType)
  return [...nearSources(project, holder, nearTraces(project, surroundings)).keys()].filter(
    (type) =>
      type !== holder &&
      !values.includes(type) &&
      (type.isObjectType() || type.isIntersectionType()) &&
      type.getIndexInfos().length > 0 &&
      !isPlatformFile(fileOf(type.getSymbol())),
  )
}
