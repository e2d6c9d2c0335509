// Follows a type as it was written. The checker drops the tags of aliases, and `Static<typeof Schema>`.
import { isInterfaceDeclaration, isTypeOperatorNode, type Node, SyntaxKind } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type } from 'typescript/sync'
import { type Doc, ITEM, type Shape } from '../../manifest/manifest.ts'
import { IGNORE_TAGS, VALUE_GUARDS } from '../../manifest/tags.ts'
import { writtenParents } from '../heritage.ts'
import { isPlatformFile, type Project } from '../project.ts'
import { impliedDoc, markerOf } from '../secrets/markers.ts'
import { declarationsOf, fileOf, symbolAt } from '../symbols.ts'
import { readDoc, saysSomething } from '../tags/docs.ts'
import { type Inference, inferenceAt, inferenceByAlias, inferenceByMember } from './inference.ts'
import { isNullish, referenced, syntaxOf } from './syntax.ts'
import { staticSchema } from './typebox.ts'

/** What each type parameter stands for, by the id of its symbol. */
export type Bindings = ReadonlyMap<number, Hint>

/** How a type was written. */
export interface Hint {
  node?: Node | undefined
  bindings: Bindings
  /** The Standard Schema that it is inferred from. */
  inference?: Inference | undefined
}

/** A hint, followed through its aliases to the syntax that gives the structure. */
export interface ResolvedHint extends Hint {
  aliases: { symbol: TsSymbol; doc: Doc }[]
  schema?: Shape
  /** Some members of the written type were taken away on the way. */
  isNarrowed?: boolean
  /** The innermost alias that stands for all of it. */
  title?: TsSymbol
  /** It is the type of a field that has no link to its declaration. */
  lostField?: { symbol: TsSymbol; holder: Type }
  /** Where the inference is written. */
  inferredAt?: Node
  /** The references to aliases that were followed. */
  passed: Hint[]
}

export const NO_HINT: Hint = { bindings: new Map() }

/** The platform's types that keep the fields of their first argument, or some of them. */
export const RESHAPING = ['Readonly', 'Partial', 'Required', 'Pick', 'Omit']
const NARROWING = ['NonNullable', 'Exclude', 'Extract']
export const TRANSPARENT = new Set(['Promise', 'PromiseLike', 'Awaited', ...NARROWING])
const WRAPPERS = new Set([
  SyntaxKind.ParenthesizedType,
  SyntaxKind.TypeOperator,
  SyntaxKind.NamedTupleMember,
  SyntaxKind.OptionalType,
  SyntaxKind.RestType,
])

/** Binds the type parameters of whatever a reference names, and of what that extends. */
export function bindTypeParameters(project: Project, { node, bindings }: Hint, depth = 0): Bindings {
  if (!node || depth > 8) return bindings
  const symbol = referenced(project, node)
  const { typeArguments = [], types = [] } = syntaxOf(node)
  let bound = bindings
  // `Partial<Box<Email>>` and `Box<Email> & Other` have the fields that Box declares.
  const utility = symbol !== undefined && symbol.flags & SymbolFlags.TypeAlias ? typeArguments.slice(0, 1) : []
  for (const part of [...types, ...utility]) {
    const inner = bindTypeParameters(project, resolveHint(project, { node: part, bindings }), depth + 1)
    if (inner !== bindings) bound = new Map([...bound, ...inner])
  }
  if (!symbol || isPlatformFile(fileOf(symbol))) return bound
  const given = typeArguments.map((argument) => ({ node: argument, bindings }))
  return bindDeclarations(project, symbol, given, bound, depth)
}

export function bindDeclarations(
  project: Project,
  symbol: TsSymbol,
  given: Hint[],
  from: Bindings,
  depth = 0,
): Bindings {
  let bound = from
  for (const declaration of declarationsOf(symbol)) {
    const { typeParameters = [] } = syntaxOf(declaration)
    typeParameters.forEach(({ name, defaultType }, index) => {
      const parameter = symbolAt(project, name)
      if (parameter) bound = new Map(bound).set(parameter.id, given[index] ?? { node: defaultType, bindings: bound })
    })
    for (const base of writtenParents([declaration]))
      bound = bindTypeParameters(project, { node: base, bindings: bound }, depth + 1)
  }
  return bound
}

/** These belong to a field as a part of its type. `User['id']` has the constraints of an id, and is not read-only. */
const OF_THE_FIELD = [...VALUE_GUARDS, ...IGNORE_TAGS, 'default', 'field']

function stepIntoField(project: Project, owner: ResolvedHint, holder: Type, key: string, resolved: ResolvedHint): Hint {
  const field = holder.getProperty(key)
  const [declaration] = declarationsOf(field)
  if (field && owner.schema?.kind === 'schema')
    resolved.schema = { ...owner.schema, path: [...(owner.schema.path ?? []), field.name] }
  if (field && owner.inference) resolved.inference = inferenceAt(project, owner.inference, field.name)
  if (field && !declaration && !resolved.inference) resolved.lostField = { symbol: field, holder }
  if (!field || !declaration || resolved.schema) return NO_HINT
  const { at, tags = [] } = readDoc(project, declaration, 'field')
  const kept = tags.filter(({ name }) => !OF_THE_FIELD.includes(name))
  if (kept.length > 0) resolved.aliases.push({ symbol: field, doc: { at, tags: kept } })
  return resolved.inference
    ? NO_HINT
    : { node: syntaxOf(declaration).type, bindings: bindTypeParameters(project, owner) }
}

/** `Readonly<Email[]>` and `Partial<Record<Key, Email>>` have no declared fields, so their parts are as written inside. */
function keepsParts(project: Project, utility: string, inner: Hint): boolean {
  if (!RESHAPING.includes(utility)) return false
  const { node, schema, inference } = resolveHint(project, inner)
  if (!node) return utility === 'Readonly' && (schema ?? inference) !== undefined
  const { elementType, elements, typeName } = syntaxOf(node)
  const name = typeName?.getText() ?? ''
  if (name === 'Record') return true
  const isList = (elementType ?? elements) !== undefined || /^(?:Readonly)?(?:Array|Set|Map)$/.test(name)
  return isList && utility !== 'Pick' && utility !== 'Omit'
}

const extending = new Set<TsSymbol>()

/** `interface User extends z.infer<typeof S> {}` is a way to name that type. */
function inferredBase(project: Project, symbol: TsSymbol, hint: Hint): Hint | undefined {
  const [only, ...others] = symbol.flags & SymbolFlags.Interface ? declarationsOf(symbol) : []
  const isBare = only && others.length === 0 && isInterfaceDeclaration(only) && only.members.length === 0
  const [node, ...more] = (isBare && only.heritageClauses?.[0]?.types) || []
  if (!node || more.length > 0 || extending.has(symbol)) return undefined
  extending.add(symbol)
  const base = { node, bindings: bindTypeParameters(project, hint) }
  const { inference } = resolveHint(project, base)
  extending.delete(symbol)
  return inference && base
}

/** The hint that this one merely stands for, if any. */
function nextHint(project: Project, hint: Hint, node: Node, resolved: ResolvedHint): Hint | undefined {
  const { bindings } = hint
  const { type, types, typeArguments, objectType, indexType } = syntaxOf(node)
  if (isTypeOperatorNode(node) && node.operator === SyntaxKind.KeyOfKeyword) return NO_HINT
  if (WRAPPERS.has(node.kind)) return { node: type, bindings }
  if (types && node.kind !== SyntaxKind.TemplateLiteralType) {
    const present = types.filter((member) => !isNullish(member))
    return present.length === 1 ? { node: present[0], bindings } : undefined
  }
  const symbol = referenced(project, node)
  const follow = (part: Node): Node | undefined => resolveHint(project, { node: part, bindings }).node
  const inference = symbol ? inferenceByAlias(project, symbol, node, follow) : inferenceByMember(project, node, follow)
  if (inference) {
    Object.assign(resolved, { inference, inferredAt: node })
    return NO_HINT
  }
  if (objectType) {
    const key = indexType?.literal?.text
    const owner = resolveHint(project, { node: objectType, bindings })
    if (key !== undefined)
      return stepIntoField(project, owner, project.checker.getTypeAtLocation(objectType), key, resolved)
    if (owner.inference) resolved.inference = inferenceAt(project, owner.inference, ITEM)
    if (owner.schema?.kind === 'schema')
      resolved.schema = { ...owner.schema, path: [...(owner.schema.path ?? []), ITEM] }
    return argumentHint(owner, 0)
  }
  if (!symbol) return undefined
  if (symbol.flags & SymbolFlags.TypeParameter) return bindings.get(symbol.id) ?? NO_HINT
  if (isPlatformFile(fileOf(symbol))) {
    resolved.isNarrowed ||= NARROWING.includes(symbol.name)
    const inner = { node: typeArguments?.[0], bindings }
    return TRANSPARENT.has(symbol.name) || keepsParts(project, symbol.name, inner) ? inner : undefined
  }
  if (!(symbol.flags & SymbolFlags.TypeAlias)) return inferredBase(project, symbol, hint)
  const marker = markerOf(symbol)
  if (marker) {
    resolved.aliases.push({ symbol, doc: impliedDoc(project.at(node), marker) })
    return { node: typeArguments?.[0], bindings }
  }
  const schema = staticSchema(project, symbol, typeArguments?.[0], follow)
  if (schema) {
    resolved.schema = schema
    return NO_HINT
  }
  const declaration = declarationsOf(symbol).find(({ kind }) => kind !== SyntaxKind.VariableDeclaration)
  if (!declaration) return undefined
  const doc = readDoc(project, declaration, 'type')
  if (saysSomething(doc)) resolved.aliases.push({ symbol, doc })
  if (typeArguments) resolved.passed.push(hint)
  else if (!resolved.isNarrowed) resolved.title = symbol
  return { node: syntaxOf(declaration).type, bindings: bindTypeParameters(project, hint) }
}

export function resolveHint(project: Project, start: Hint): ResolvedHint {
  const resolved: ResolvedHint = { ...start, aliases: [], passed: [] }
  // The bound guards against an alias that names itself.
  for (let steps = 0; resolved.node && steps < 100; steps++) {
    const next = nextHint(project, { node: resolved.node, bindings: resolved.bindings }, resolved.node, resolved)
    if (!next) break
    resolved.node = next.node
    resolved.bindings = next.bindings
  }
  return resolved
}

/** The hint for a type argument; the element of `T[]` counts as the first. */
export function argumentHint({ node, bindings }: Hint, index: number): Hint {
  const { elementType, typeArguments } = syntaxOf(node)
  return { node: elementType ?? typeArguments?.at(index), bindings }
}
