// Records the Standard Schema that a type, or a field of a derived type, is inferred from.
import { isTypeAliasDeclaration, isTypeNode, type Node, SyntaxKind } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import type { SchemaOrigin, Shape } from '../../manifest/manifest.ts'
import { writtenParents } from '../heritage.ts'
import { isOwn, type Project, perProject } from '../project.ts'
import { declarationsOf, symbolAt } from '../symbols.ts'
import { bindTypeParameters, type Hint, type ResolvedHint, resolveHint } from './hints.ts'
import { type Inference, inferenceAt } from './inference.ts'
import { constituents } from './primitives.ts'
import type { TypeReader } from './reader.ts'
import { syntaxOf } from './syntax.ts'

const has = (type: Type, flag: TypeFlags): boolean => constituents(type).some(({ flags }) => flags & flag)

/** A shape without some alternatives. */
function without(shape: Shape, kinds: Shape['kind'][]): Shape {
  if (shape.kind === 'tagged') return { ...shape, type: without(shape.type, kinds) }
  if (shape.kind !== 'union') return shape
  const [only, ...others] = shape.members.filter(({ kind }) => !kinds.includes(kind))
  return only && others.length === 0 ? only : { ...shape, members: only ? [only, ...others] : [] }
}

/** `shape` is that of `type`, but for null and undefined, which stay outside where all else looks for them. */
export function withOrigin(
  reader: TypeReader,
  shape: Shape,
  type: Type,
  inference: Inference,
  more: Partial<SchemaOrigin>,
): Shape {
  const { project } = reader
  const { name, link, parts, side, input, typebox } = inference
  const whole = inference[side]
  const origin: SchemaOrigin = { name, link, ...(parts.length > 0 && { parts }), typebox, ...more }
  const isOpen = has(whole, TypeFlags.AnyOrUnknown | TypeFlags.Instantiable)
  const losesNull = has(whole, TypeFlags.Null) && !has(type, TypeFlags.Null)
  if (losesNull || (!isOpen && !project.checker.isTypeAssignableTo(whole.getNonNullableType(), type)))
    origin.narrowed = true
  if (has(whole, TypeFlags.Null) && !losesNull && has(input, TypeFlags.Null | TypeFlags.AnyOrUnknown))
    origin.nullable = true
  if (side === 'input') origin.unparsed = true
  else if (link && !typebox && input.id !== type.id) {
    const taken = without(reader.read(input), has(type, TypeFlags.Null) ? ['null', 'undefined'] : ['undefined'])
    if (JSON.stringify(taken) !== JSON.stringify(shape)) origin.input = taken
    if (has(input, TypeFlags.Undefined) && !has(type, TypeFlags.Undefined) && !has(whole, TypeFlags.Undefined))
      origin.defaulted = true
  }
  const written = reader.surroundings.findLast((node) => isOwn(project, node) && isTypeNode(node))
  return { kind: 'tagged', doc: { at: written ? project.at(written) : '' }, type: shape, origin }
}

/** `type User = z.infer<typeof UserSchema>` names the type. Otherwise the schema does. */
export function schemaTitle({ inferredAt, inference }: ResolvedHint): string | undefined {
  const alias = inferredAt?.parent
  if (alias && isTypeAliasDeclaration(alias) && !alias.typeParameters) return alias.name.text
  if (inference?.parts.length || inference?.link?.members || !/^\w+$/.test(inference?.name ?? '')) return undefined
  return inference?.side === 'input' ? `${inference.name}Input` : inference?.name
}

const hasSchemaLibrary = perProject((project) =>
  project.files.some((file) => /~standard|~kind/.test(project.textOf(file))),
)

/** The schemas that a type is put together from: by a utility such as `Omit`, an intersection, or `extends`. */
export function schemasBehind(project: Project, resolved: ResolvedHint, type?: Type, depth = 0): Inference[] {
  if (!hasSchemaLibrary(project) || depth > 8) return []
  const { node, bindings, inference, passed } = resolved
  if (inference) return [inference]
  const { types = [], typeName, expression } = syntaxOf(node)
  const name = typeName ?? (node?.kind === SyntaxKind.ExpressionWithTypeArguments ? expression : undefined)
  const symbol = name ? symbolAt(project, name) : type?.getSymbol()
  const inner = bindTypeParameters(project, { node, bindings })
  const interfaces = symbol && symbol.flags & SymbolFlags.Interface ? declarationsOf(symbol) : []
  const parents = writtenParents(interfaces.filter((declaration) => isOwn(project, declaration)))
  const bases = parents.map((base): Hint => ({ node: base, bindings: inner }))
  const isUtility = symbol !== undefined && symbol.flags & SymbolFlags.TypeAlias && symbol.name !== 'Record'
  const given = [...passed, ...(isUtility ? [{ node, bindings }] : [])].flatMap((each) =>
    (syntaxOf(each.node).typeArguments ?? []).map((argument): Hint => ({ node: argument, bindings: each.bindings })),
  )
  const members = types.map((member: Node): Hint => ({ node: member, bindings }))
  return [...members, ...bases, ...given].flatMap((part) =>
    schemasBehind(project, resolveHint(project, part), undefined, depth + 1),
  )
}

/** The part of a schema that gives a field of a derived type. `lost` if the field is the schema's, with another type. */
export function fieldInference(
  project: Project,
  schemas: Inference[],
  field: TsSymbol,
  type: Type,
): Inference | 'lost' | undefined {
  const declarations = declarationsOf(field)
  const owners = schemas.filter((schema) => {
    const own = schema[schema.side].getNonNullableType().getProperty(field.name)
    const theirs = declarationsOf(own)
    return own && (theirs.length === 0 ? declarations.length === 0 : theirs.some((node) => declarations.includes(node)))
  })
  const parts = owners.flatMap((schema) => inferenceAt(project, schema, field.name) ?? [])
  const [part] = parts
  const isSame = ({ name, parts }: Inference): boolean => name === part?.name && String(parts) === String(part.parts)
  if (!part || !parts.every(isSame)) return owners.length > 0 ? 'lost' : undefined
  const present = type.getNonNullableType()
  return has(type, TypeFlags.AnyOrUnknown) || project.checker.isTypeAssignableTo(present, part[part.side])
    ? part
    : 'lost'
}
