// The `ServiceError`s of one method, as the manifest has them.
import type { Node } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import type { Problem } from '../../errors.ts'
import type { ErrorInfo, Warning } from '../../manifest/manifest.ts'
import { nearest } from '../../manifest/spelling.ts'
import { superclassesOf, writtenParents } from '../heritage.ts'
import type { Project } from '../project.ts'
import { declarationsOf, nameOf, unaliased } from '../symbols.ts'
import { readDoc } from '../tags/docs.ts'
import { bindDeclarations, NO_HINT } from '../types/hints.ts'
import type { TypeReader } from '../types/reader.ts'
import { syntaxOf } from '../types/syntax.ts'
import { extendsServiceError } from '../types/well-known.ts'
import { constantsOf, errorTypesOf, isAbstract, statedCodeOf } from './error-classes.ts'
import { type NamedThrow, namedThrowsOf, throwsFrom } from './throws.ts'

interface MethodErrors {
  errors: ErrorInfo[]
  problems: Problem[]
  warnings: Warning[]
  /** The types that are written for their data. */
  written: Node[]
}

interface Thrown {
  type: Type
  typeArguments?: readonly Node[] | undefined
  description?: string
}

const classNodesOf = (type: Type): Node[] => declarationsOf(type.getSymbol())
const classNameOf = (type: Type): string => classNodesOf(type).map(nameOf).find(Boolean) ?? type.getSymbol()?.name ?? ''

/** A name that only a comment uses is seldom imported, so it is also sought among the project's errors. */
function typesNamed(project: Project, { name, node }: NamedThrow, found: MethodErrors): Type[] {
  const { checker } = project
  const inScope = name.includes('.') ? undefined : checker.resolveName(name, SymbolFlags.Type | SymbolFlags.Alias, node)
  if (inScope) return [checker.getDeclaredTypeOfSymbol(unaliased(project, inScope))].filter(extendsServiceError)
  const all = errorTypesOf(project)
  const named = all.filter((type) => classNameOf(type) === name.split('.').at(-1))
  if (named.length === 1) return named
  const meant = /^[A-Z]/.test(name) && nearest(name, all.map(classNameOf))
  const fix =
    named.length > 1 ? 'Several errors have that name. Import the one that is meant.' : `Did you mean ${meant}?`
  if (meant) found.warnings.push({ message: `${project.at(node)}: @throws ${name} has no effect. ${fix}` })
  return []
}

/** An abstract class stands for those that extend it. */
function concreteTypesOf(project: Project, type: Type): Type[] {
  const symbol = type.getSymbol()
  if (!symbol || !isAbstract(symbol)) return [type]
  const extendsIt = (each: Type): boolean =>
    superclassesOf(project, classNodesOf(each)).some((node) => classNodesOf(type).includes(node))
  // `ServiceError` itself would stand for every error there is.
  if (symbol.name === 'ServiceError') return []
  return errorTypesOf(project).filter((each) => !isAbstract(each.getSymbol() as TsSymbol) && extendsIt(each))
}

function describe(reader: TypeReader, { type, typeArguments = [], description }: Thrown, found: MethodErrors): void {
  const { project } = reader
  const symbol = type.getSymbol()
  const [declaration] = classNodesOf(type)
  if (!symbol || !declaration) return
  const name = classNameOf(type)
  const { at, description: own } = readDoc(project, declaration, 'type')
  const stated = statedCodeOf(type)
  const codes = stated ? constantsOf(project, stated) : [name]
  if (codes.length === 0)
    found.warnings.push({
      message: `${at}: the code of ${name} is no constant, so callers are not told of it and get no data.`,
    })
  const [status, ...otherStatuses] = constantsOf(project, type.getProperty('statusCode')).map(Number)
  if (status !== undefined && !(status >= 400 && status < 600))
    found.problems.push({
      code: 'FST_SVC_UNSUPPORTED_TYPE',
      message: `The statusCode of ${name} must be from 400 to 599.`,
      at,
    })

  const field = type.getProperty('data')
  const held = field && project.checker.getTypeOfSymbol(field)
  const isSent = held && !(held.flags & (TypeFlags.Undefined | TypeFlags.Void)) && !(Number(status) >= 500)
  const given = typeArguments.map((node) => ({ node, bindings: NO_HINT.bindings }))
  const hint = {
    node: syntaxOf(declarationsOf(field)[0]).type,
    bindings: bindDeclarations(project, symbol, given, NO_HINT.bindings),
  }
  const parents = writtenParents([declaration, ...superclassesOf(project, [declaration])])
  const written = [...typeArguments, ...parents.flatMap((node) => syntaxOf(node).typeArguments ?? [])]
  const data = isSent ? reader.within(written, () => reader.read(held, hint)) : undefined
  if (data) found.written.push(...written)
  for (const code of codes.map(String)) {
    const text = description || own
    const fixed = otherStatuses.length === 0 && status !== undefined
    found.errors.push({
      name,
      code,
      ...(fixed && { status }),
      ...(data && { data }),
      ...(text && { description: text }),
      at,
    })
  }
}

/** `declarations` are the method's own. `commented` may state more: what it overrides or implements, and its classes. */
export function errorsOf(reader: TypeReader, service: Type, declarations: Node[], commented: Node[]): MethodErrors {
  const { project } = reader
  const found: MethodErrors = { errors: [], problems: [], warnings: [], written: [] }
  const { members, created } = throwsFrom(project, declarations, service)
  const named = [...new Set([...members, ...commented])].flatMap(namedThrowsOf).flatMap((each) =>
    typesNamed(project, each, found)
      .flatMap((type) => concreteTypesOf(project, type))
      .map((type): Thrown => ({ type, description: each.description })),
  )
  const thrown = created
    .map((node): Thrown => ({ type: project.checker.getTypeAtLocation(node), typeArguments: node.typeArguments }))
    .filter(({ type }) => extendsServiceError(type))
  // A comment can't say what a generic error holds, and a `throw` can.
  const isThrown = ({ type }: Thrown): boolean => thrown.some((each) => each.type.getSymbol() === type.getSymbol())
  const descriptionOf = ({ type }: Thrown): string | undefined =>
    named.find((each) => each.type.getSymbol() === type.getSymbol())?.description
  const all = [
    ...thrown.map((each) => ({ ...each, description: descriptionOf(each) })),
    ...named.filter((each) => !isThrown(each)),
  ]
  for (const [index, each] of all.entries())
    if (all.findIndex(({ type }) => type === each.type) === index) describe(reader, each, found)
  return found
}
