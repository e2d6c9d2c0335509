// Finds the exported TypeBox schema that a type stands for. The schema itself is read when it is imported.
import { findAncestor, isIdentifier, isVariableDeclaration, type Node, SyntaxKind } from 'typescript/ast'
import type { Symbol as TsSymbol, Type } from 'typescript/sync'
import type { Shape } from '../../manifest/manifest.ts'
import { linkToName } from '../links.ts'
import { isOwn, type Project, perProject } from '../project.ts'
import { fileOf } from '../symbols.ts'
import { madeFrom } from '../trace.ts'

const STATIC = new Set(['Static', 'StaticEncode', 'StaticDecode'])
const PROPERTIES = [SyntaxKind.PropertyAssignment, SyntaxKind.ShorthandPropertyAssignment, SyntaxKind.PropertySignature]

function untraced(name: string): Shape {
  return {
    kind: 'invalid',
    code: 'FST_SVC_UNTRACED_SCHEMA',
    message: `The TypeBox schema ${name} can't be traced, so its constraints would be lost. Export it as a top-level const, and write Static<typeof Schema>.`,
  }
}

function linked(project: Project, name: Node, path: string[], decoded: boolean): Shape {
  const link = linkToName(project, name)
  if (!link) return untraced(name.getText())
  return { kind: 'schema', link, ...(path.length > 0 && { path }), ...(decoded && { decoded }) }
}

/** The schema behind `Static<typeof Schema>`, when the alias is TypeBox's. */
export function staticSchema(
  project: Project,
  alias: TsSymbol,
  argument: Node | undefined,
  follow: (node: Node) => Node | undefined,
): Shape | undefined {
  if (!STATIC.has(alias.name) || !fileOf(alias).includes('/@sinclair/typebox/')) return undefined
  const name = ((argument && follow(argument)) as { exprName?: Node } | undefined)?.exprName
  return name ? linked(project, name, [], alias.name === 'StaticDecode') : untraced(argument?.getText() ?? '')
}

function libraryOf(type: Type): 'typebox' | 'other' | undefined {
  if (!type.isObjectType() && !type.isIntersectionType()) return undefined
  const names = new Set(type.getProperties().map(({ name }) => name))
  if (names.has('static') && names.has('params')) return 'typebox'
  return ['~standard', '~kind', '_def', '_zod', '__outputType'].some((name) => names.has(name)) ? 'other' : undefined
}

const decodes = perProject((project) =>
  project.files.some((file) => !project.isInstalled(file) && project.textOf(file).includes('StaticDecode')),
)

/** Whether a field comes by way of `StaticDecode`. The nearest code that names one way tells, or else the field's type. */
function isDecoded(project: Project, schema: Type, fieldType: Type, surroundings: readonly Node[]): boolean {
  if (!decodes(project)) return false
  for (const node of surroundings.toReversed().filter((each) => isOwn(project, each))) {
    const names = [...madeFrom(project, [node])].filter(isIdentifier).map(({ text }) => text)
    const ways = new Set(names.filter((name) => STATIC.has(name)).map((name) => name === 'StaticDecode'))
    if (ways.size === 1) return ways.has(true)
    if (ways.size > 1) break
  }
  const encoded = schema.getProperty('static')
  const { checker } = project
  return (
    encoded !== undefined &&
    !checker.isTypeAssignableTo(fieldType.getNonNullableType(), checker.getTypeOfSymbol(encoded))
  )
}

/**
 * A field of `Pick<Static<…>>`, or of an inferred result, is declared by the property that defines its schema.
 * Returns that schema, or `other` when the property belongs to another schema library.
 */
export function fieldSchema(
  project: Project,
  declaration: Node,
  fieldType: Type,
  surroundings: readonly Node[],
): Shape | 'other' | undefined {
  const variable = findAncestor(declaration, isVariableDeclaration)
  if (!variable && declaration.kind === SyntaxKind.PropertySignature) return undefined
  const declared = project.checker.getTypeAtLocation(declaration)
  const library = declared.id === fieldType.id ? undefined : libraryOf(declared)
  if (library !== 'typebox') return library
  const path: string[] = []
  for (let node = declaration; node && node !== variable; node = node.parent)
    if (PROPERTIES.includes(node.kind)) path.unshift((node as Node & { name: { text: string } }).name.text)
  if (!variable) return untraced(`of ${path.join('.')}`)
  const schema = linked(project, variable.name, path, isDecoded(project, declared, fieldType, surroundings))
  return schema.kind === 'schema' ? { ...schema, derived: true } : schema
}
