// A constructor's parameters, and what the type of each says of its value.
import {
  isIdentifier,
  isNamedTupleMember,
  isQualifiedName,
  isUnionTypeNode,
  type Node,
  SyntaxKind,
} from 'typescript/ast'
import {
  ElementFlags,
  type Signature,
  SymbolFlags,
  type Symbol as TsSymbol,
  type Type,
  TypeFlags,
} from 'typescript/sync'
import type { Dependency } from '../../manifest/constructors.ts'
import { isUserType, type ParameterSyntax } from '../methods.ts'
import { isPlatformFile, type Project } from '../project.ts'
import { providedWordOf } from '../secrets/markers.ts'
import { declarationsOf, fileOf, nameOf } from '../symbols.ts'
import { NO_HINT } from '../types/hints.ts'
import { constituents } from '../types/primitives.ts'
import { isNullish, referenced, syntaxOf } from '../types/syntax.ts'
import { baseTypesOf, wellKnown } from '../types/well-known.ts'
import { declaredNameOf, declaredTypeOf } from './bound-types.ts'

export interface Parameter {
  name: string
  node: (Node & ParameterSyntax) | undefined
  type: Type
  isOptional: boolean
}

const takesUndefined = (type: Type): boolean => constituents(type).some(({ flags }) => flags & TypeFlags.Undefined)

/** `...args: ConstructorParameters<typeof Base>` stands for the parameters of that class. */
function spreadOut({ checker }: Project, rest: Parameter): Parameter[] {
  if (!rest.type.isTupleType()) return [{ ...rest, isOptional: true }]
  const { labeledElementDeclarations: labels = [], elementFlags } = rest.type.getTarget()
  const types = checker.getTypeArguments(rest.type)
  return elementFlags.map((flags, index) => {
    const node = labels[index]?.resolve() ?? rest.node
    const type = types[index] as Type
    const isOptional = !(flags & ElementFlags.Required) || takesUndefined(type)
    return { name: nameOf(node as Node), node, type, isOptional }
  })
}

function parametersOf(project: Project, signature: Signature): Parameter[] {
  return signature.getParameters().flatMap((symbol) => {
    const node: Parameter['node'] = declarationsOf(symbol)[0]
    const type = project.checker.getTypeOfSymbol(symbol)
    const parameter = {
      name: symbol.name,
      node,
      type,
      isOptional: takesUndefined(type) || Boolean(node?.questionToken),
    }
    return node?.dotDotDotToken ? spreadOut(project, parameter) : parameter
  })
}

export const constructorsOf = ({ checker }: Project, symbol: TsSymbol): readonly Signature[] =>
  checker.getTypeOfSymbol(symbol).getConstructSignatures()

/** Of several overloads the longest counts, and what another does without is optional. */
export function constructorParametersOf(project: Project, symbol: TsSymbol): Parameter[] {
  const all = constructorsOf(project, symbol).map((signature) => parametersOf(project, signature))
  const [shortest = [], ...longer] = all.sort((a, b) => a.length - b.length)
  return (longer.at(-1) ?? shortest).map((each, index) =>
    index < shortest.length ? each : { ...each, isOptional: true },
  )
}

export const isDestructured = ({ node }: Parameter): boolean =>
  node?.name !== undefined && !isNamedTupleMember(node) && !isIdentifier(node.name)

const OF_FASTIFY = new Map<string, Dependency['builtin']>([
  ['FastifyInstance', 'fastify'],
  ['FastifyBaseLogger', 'logger'],
])

function partOfFastify(type: Type): Dependency['builtin'] {
  const symbol = type.getSymbol()
  const own = symbol && fileOf(symbol).includes('/fastify/types/') ? OF_FASTIFY.get(symbol.name) : undefined
  return own ?? (type.isIntersectionType() ? type.getTypes() : baseTypesOf(type)).map(partOfFastify).find(Boolean)
}

/** What the plugin itself has for a parameter. `type` is without null and undefined. */
export function builtinFor(
  project: Project,
  { name, node }: Parameter,
  type: Type,
): Pick<Dependency, 'builtin' | 'word'> {
  const word = providedWordOf(type)
  if (word !== undefined) return { builtin: 'provided', word }
  if (name === 'currentUser' || isUserType(project, type, { ...NO_HINT, node: node?.type })) return { builtin: 'user' }
  return { builtin: wellKnown(type) === 'request' ? 'request' : partOfFastify(type) }
}

/** The compiler forgets an alias of a primitive, and the name that an import has given a type. */
function writtenNamesOf(project: Project, written: Node | undefined): string[] {
  const members = written && isUnionTypeNode(written) ? written.types.filter((each) => !isNullish(each)) : [written]
  const [only, other] = members
  const symbol = only && !other ? referenced(project, only) : undefined
  if (!symbol || symbol.flags & SymbolFlags.TypeParameter) return []
  const [declaration] = declarationsOf(symbol)
  const isAlias = declaration?.kind === SyntaxKind.TypeAliasDeclaration
  // `Pick` and `Readonly` are no names for what they make.
  if (isAlias && isPlatformFile(fileOf(symbol))) return []
  const { typeName, qualifier = typeName } = syntaxOf(only)
  const local = qualifier && (isQualifiedName(qualifier) ? qualifier.right : qualifier).getText()
  const names = [local, declaration && nameOf(declaration)].flatMap((name) => name || [])
  return isAlias ? [...names, ...writtenNamesOf(project, syntaxOf(declaration).type)] : names
}

export function typeNamesOf(project: Project, written: Node | undefined, type: Type): string[] {
  const alias = type.getAliasSymbol()
  const aliased = alias && !isPlatformFile(fileOf(alias)) ? [alias.name] : []
  const declared = declaredTypeOf(type) ? [declaredNameOf(type)] : []
  return [...new Set([...writtenNamesOf(project, written), ...aliased, ...declared])]
}

/** What an object needs to pass for this type. */
export function expectationOf(type: Type): Dependency['expects'] {
  const isObject = (each: Type): boolean => Boolean(each.flags & (TypeFlags.Object | TypeFlags.Intersection))
  const isOpen = type.flags & (TypeFlags.AnyOrUnknown | TypeFlags.NonPrimitive | TypeFlags.TypeParameter)
  if (isOpen) return undefined
  if (!constituents(type).some(isObject) || type.getCallSignatures().length > 0) return 'primitive'
  const namesOf = (isOptional: boolean): string[] =>
    type
      .getProperties()
      .filter(
        ({ flags, escapedName }) =>
          Boolean(flags & SymbolFlags.Optional) === isOptional && !escapedName.startsWith('__@'),
      )
      .map(({ name }) => name)
  return { required: namesOf(false), optional: namesOf(true) }
}
