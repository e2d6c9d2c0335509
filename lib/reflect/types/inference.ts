// Recognises where a type is written as inferred from a Standard Schema: `z.infer<typeof S>`, `typeof S.infer` and the like.
import {
  isIndexedAccessTypeNode,
  isLiteralTypeNode,
  isParenthesizedTypeNode,
  isQualifiedName,
  isStringLiteral,
  isTypeQueryNode,
  type Node,
} from 'typescript/ast'
import type { Symbol as TsSymbol, Type } from 'typescript/sync'
import type { Link } from '../../manifest/link.ts'
import { ITEM, type SchemaOrigin } from '../../manifest/manifest.ts'
import { linkToName, withMembers } from '../links.ts'
import { isPlatformFile, type Project } from '../project.ts'
import { fileOf } from '../symbols.ts'

/** A schema, or a part of one, with the types that it takes and gives. */
export interface Inference {
  /** As it is written. */
  name: string
  link: Link | undefined
  parts: string[]
  input: Type
  output: Type
  /** Which of the two the written type is. */
  side: 'input' | 'output'
  typebox?: SchemaOrigin['typebox']
}

const SIDES: Record<string, Inference['side']> = {
  infer: 'output',
  inferOut: 'output',
  _output: 'output',
  _type: 'output',
  inferIn: 'input',
  _input: 'input',
}
const PARSERS = ['parse', 'parseAsync', 'assert']

/** A value that a type names, as `typeof S.shape` or `(typeof S)['shape']` does: an entity, then keys. */
interface Named {
  entity: Node
  keys: string[]
}

/** Follows aliases and type parameters to the syntax that they stand for. */
type Follow = (node: Node) => Node | undefined

function namedBy(node: Node | undefined, follow: Follow): Named | undefined {
  if (!node) return undefined
  if (isTypeQueryNode(node)) return { entity: node.exprName, keys: [] }
  if (isParenthesizedTypeNode(node)) return namedBy(node.type, follow)
  if (!isIndexedAccessTypeNode(node)) {
    const target = follow(node)
    return target && isTypeQueryNode(target) ? namedBy(target, follow) : undefined
  }
  const key = isLiteralTypeNode(node.indexType) ? node.indexType.literal : undefined
  if (!key || !isStringLiteral(key)) return undefined
  const owner = namedBy(node.objectType, follow)
  return owner && { entity: owner.entity, keys: [...owner.keys, key.text] }
}

function withoutLast({ entity, keys }: Named): [Named, string] | undefined {
  const key = keys.at(-1)
  if (key !== undefined) return [{ entity, keys: keys.slice(0, -1) }, key]
  return isQualifiedName(entity) ? [{ entity: entity.left, keys }, entity.right.getText()] : undefined
}

function memberType({ checker }: Project, type: Type | undefined, name: string): Type | undefined {
  const member = type?.getNonNullableType().getProperty(name)
  return member && checker.getTypeOfSymbol(member)
}

function typesOf(project: Project, schema: Type | undefined): Pick<Inference, 'input' | 'output'> | undefined {
  const types = memberType(project, memberType(project, schema, '~standard'), 'types')
  const [input, output] = ['input', 'output'].map((side) => memberType(project, types, side))
  return input && output && { input, output }
}

function placeOf(project: Project, { entity, keys }: Named): Pick<Inference, 'name' | 'link'> {
  const link = linkToName(project, entity)
  return { name: [entity.getText(), ...keys].join('.'), link: link && withMembers(link, keys) }
}

function inferenceOf(project: Project, { entity, keys }: Named, side: Inference['side']): Inference | undefined {
  const start = project.checker.getTypeAtLocation(entity)
  const schema = keys.reduce<Type | undefined>((type, key) => memberType(project, type, key), start)
  const types = typesOf(project, schema)
  return types && { ...placeOf(project, { entity, keys }), parts: [], side, ...types }
}

/** `typeof S.infer` and `(typeof S)['_output']`. */
export function inferenceByMember(project: Project, node: Node, follow: Follow): Inference | undefined {
  const written = isIndexedAccessTypeNode(node) ? node.indexType : isTypeQueryNode(node) ? node : undefined
  const last = written && /\w+(?=['"]?$)/.exec(written.getText())?.[0]
  const side = last && Object.hasOwn(SIDES, last) ? SIDES[last] : undefined
  const named = side && namedBy(node, follow)
  const [schema] = (named && withoutLast(named)) ?? []
  return schema && side && inferenceOf(project, schema, side)
}

/** `typebox` 1 has no `~standard`. Its static type stands for both sides, and its schema tells the rest. */
function typeBox1Inference(project: Project, alias: TsSymbol, reference: Node, schema: Named | string): Inference {
  const type = project.checker.getTypeAtLocation(reference)
  const place = typeof schema === 'string' ? { name: schema, link: undefined } : placeOf(project, schema)
  const typebox = alias.name === 'StaticDecode' ? 'decoded' : 'encoded'
  return { ...place, parts: [], input: type, output: type, side: 'output', typebox }
}

/** A library's alias, whose argument is the schema, and `ReturnType<typeof S.parse>`. */
export function inferenceByAlias(
  project: Project,
  alias: TsSymbol,
  reference: Node,
  follow: Follow,
): Inference | undefined {
  const [argument] = (reference as { typeArguments?: readonly Node[] }).typeArguments ?? []
  if (argument && alias.name.startsWith('Static') && /\/node_modules\/typebox\//.test(fileOf(alias)))
    return typeBox1Inference(project, alias, reference, namedBy(argument, follow) ?? argument.getText())
  const isReturnType = alias.name === 'ReturnType' && isPlatformFile(fileOf(alias))
  const infers = /^infer|^(?:TypeOf|output|input)$/i.test(alias.name) && project.isInstalled(fileOf(alias))
  if (!argument || !(isReturnType || infers)) return undefined
  const side = /input$/i.test(alias.name) ? 'input' : 'output'
  const named = namedBy(argument, follow)
  const [owner, method = ''] = (isReturnType && named && withoutLast(named)) || []
  if (isReturnType) return owner && PARSERS.includes(method) ? inferenceOf(project, owner, side) : undefined
  if (named) return inferenceOf(project, named, side)
  // No name leads to the schema, as to one that a function makes.
  const written = follow(argument) ?? argument
  const types = typesOf(project, project.checker.getTypeAtLocation(written))
  return types && { name: written.getText(), link: undefined, parts: [], side, ...types }
}

/** The schema of a field, or of a list's items. */
export function inferenceAt(project: Project, whole: Inference, key: string): Inference | undefined {
  const step = (type: Type): Type | undefined =>
    key === ITEM ? type.getNonNullableType().getNumberIndexType() : memberType(project, type, key)
  const output = step(whole.output)
  const input = step(whole.input) ?? output
  return output && input && { ...whole, parts: [...whole.parts, key], input, output }
}
