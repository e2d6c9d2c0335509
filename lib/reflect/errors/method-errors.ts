// The `ServiceError`s of one method, as the manifest has them.
import { isNewExpression, type Node } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import type { Problem } from '../../errors.ts'
import type { ErrorInfo, Shape, Warning } from '../../manifest/manifest.ts'
import { shapesWithin } from '../../manifest/shapes.ts'
import { nearest } from '../../manifest/spelling.ts'
import { WITHHELD } from '../../manifest/tags.ts'
import { superclassesOf, writtenParents } from '../heritage.ts'
import type { Project } from '../project.ts'
import { impliedDoc } from '../secrets/markers.ts'
import { withoutSecretNames } from '../secrets/result-guards.ts'
import { declarationsOf, nameOf, unaliased } from '../symbols.ts'
import { commentedOf } from '../tags/accounting.ts'
import { readDoc } from '../tags/docs.ts'
import { bindDeclarations, NO_HINT } from '../types/hints.ts'
import { OPEN_TYPE } from '../types/primitives.ts'
import type { TypeReader } from '../types/reader.ts'
import { syntaxOf } from '../types/syntax.ts'
import { extendsServiceError } from '../types/well-known.ts'
import {
  classNameOf,
  classNodeOf,
  constantsOf,
  errorTypesOf,
  isAbstract,
  statedCodeOf,
  thrownTypesOf,
} from './error-classes.ts'
import { type Injected, type NamedThrow, namedThrowsOf, throwsFrom } from './throws.ts'

export interface MethodErrors {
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

const isOfClass = (type: Type) => (thrown: Thrown) => thrown.type.getSymbol() === type.getSymbol()

/** A name that only a comment uses is seldom imported, so it is also sought among the project's errors. */
function typesNamed(project: Project, { name, node }: NamedThrow, found: MethodErrors): Type[] {
  const { checker } = project
  const inScope = name.includes('.') ? undefined : checker.resolveName(name, SymbolFlags.Type | SymbolFlags.Alias, node)
  // A constant that holds a class is no type.
  if (inScope && !(unaliased(project, inScope).flags & SymbolFlags.Variable))
    return [checker.getDeclaredTypeOfSymbol(unaliased(project, inScope))].filter(extendsServiceError)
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
    superclassesOf(project, declarationsOf(each.getSymbol())).some((node) => node === classNodeOf(type))
  // `ServiceError` itself would stand for every error there is.
  if (symbol.name === 'ServiceError') return []
  return errorTypesOf(project).filter((each) => !isAbstract(each.getSymbol() as TsSymbol) && extendsIt(each))
}

/** A thrown error shows its class and not its type arguments, so it may hold other data than the method declares. */
function isAmbiguous(project: Project, type: Type): boolean {
  const namesakes = errorTypesOf(project).filter((other) => classNameOf(other) === classNameOf(type))
  return namesakes.length > 1 || Boolean(syntaxOf(classNodeOf(type)).typeParameters?.length)
}

function dataOf(
  reader: TypeReader,
  { type, typeArguments = [] }: Thrown,
  at: string,
  found: MethodErrors,
): Shape | undefined {
  const { project, catalogue } = reader
  const [symbol, node, field] = [type.getSymbol(), classNodeOf(type), type.getProperty('data')]
  const held = field && project.checker.getTypeOfSymbol(field)
  if (!symbol || !node || !held || held.flags & (TypeFlags.Undefined | TypeFlags.Void)) return undefined
  const given = typeArguments.map((each) => ({ node: each, bindings: NO_HINT.bindings }))
  const bindings = bindDeclarations(project, symbol, given, NO_HINT.bindings)
  const parents = writtenParents([node, ...superclassesOf(project, [node])])
  const written = [...typeArguments, ...parents.flatMap((each) => syntaxOf(each).typeArguments ?? [])]
  const data = reader.within(written, () =>
    reader.read(held, { node: syntaxOf(declarationsOf(field)[0]).type, bindings }),
  )
  const name = classNameOf(type)
  const fix = `Throw a subclass of ${name} that has a name of its own and no type parameter.`
  if (
    shapesWithin([data], catalogue.types).some((part) => part.kind === 'invalid' && part.message.startsWith(OPEN_TYPE))
  ) {
    found.warnings.push({
      message: `${at}: a method leaves the type of ${name}'s data open, so that data is not sent. ${fix}`,
    })
    return undefined
  }
  found.written.push(...written)
  if (!isAmbiguous(project, type)) return data
  const reason = `a field of that name is secret elsewhere, and another ${name} could hold it. ${fix}`
  return withoutSecretNames(catalogue, data, impliedDoc(at, WITHHELD, reason))
}

function describe(reader: TypeReader, thrown: Thrown, found: MethodErrors): void {
  const { project } = reader
  const { type } = thrown
  const node = classNodeOf(type)
  if (!node) return
  thrownTypesOf(project).set(node, type)
  project.errorFiles.add(node.getSourceFile().fileName)
  const name = classNameOf(type)
  const { at, description: own } = readDoc(project, commentedOf(node), 'type')
  const stated = statedCodeOf(type)
  const codes = stated ? constantsOf(project, stated) : [name]
  if (codes.length === 0 || name === '') {
    const fault = name ? `the code of ${name} is no constant` : 'this error class has no name'
    found.warnings.push({ message: `${at}: ${fault}, so callers are not told of it and get no data.` })
    return
  }
  const statuses = constantsOf(project, type.getProperty('statusCode')).map(Number)
  if (!statuses.every((each) => each >= 400 && each < 600))
    found.problems.push({
      code: 'FST_SVC_UNSUPPORTED_TYPE',
      message: `The statusCode of ${name} must be from 400 to 599.`,
      at,
    })
  const status = statuses.length === 1 ? statuses[0] : undefined
  const data = Number(status) >= 500 ? undefined : dataOf(reader, thrown, at, found)
  const description = thrown.description || own
  const bases = superclassesOf(project, [node]).map(nameOf)
  const known = {
    bases,
    ...(status && { status }),
    ...(data && { data }),
    ...(data && isAmbiguous(project, type) && { isAmbiguous: true as const }),
    ...(description && { description }),
  }
  for (const code of codes) found.errors.push({ name, code: String(code), at, ...known })
}

/** `declarations` are the method's own. `commented` may state more: what it overrides or implements, and its classes. */
export function errorsOf(
  reader: TypeReader,
  service: Type,
  declarations: Node[],
  commented: Node[],
  injected: Injected = new Map(),
): MethodErrors {
  const { project } = reader
  const found: MethodErrors = { errors: [], problems: [], warnings: [], written: [] }
  const { members, thrown: expressions } = throwsFrom(project, declarations, service, injected)
  const named = [...new Set([...members, ...commented])].flatMap(namedThrowsOf).flatMap((each) =>
    typesNamed(project, each, found)
      .flatMap((type) => concreteTypesOf(project, type))
      .map((type): Thrown => ({ type, description: each.description })),
  )
  const typed = expressions
    .map((node) => ({ node, type: project.checker.getTypeAtLocation(node) }))
    .filter(({ type }) => extendsServiceError(type))
  const thrown = typed.flatMap(({ node, type }): Thrown | [] =>
    isNewExpression(node) ? { type, typeArguments: node.typeArguments } : [],
  )
  // A comment can't say what a generic error holds, and a `throw` can.
  const all = [
    ...thrown.map((each) => ({ ...each, description: named.find(isOfClass(each.type))?.description })),
    ...named.filter(({ type }) => !thrown.some(isOfClass(type))),
  ]
  for (const [index, each] of all.entries())
    if (all.findIndex(({ type }) => type === each.type) === index) describe(reader, each, found)
  for (const { node, type } of typed) {
    const [symbol, name] = [type.getSymbol(), classNameOf(type)]
    if (!symbol || isAbstract(symbol) || all.some(isOfClass(type))) continue
    found.warnings.push({
      message: `${project.at(node)}: ${name} is thrown without new, so callers are not told of it and get no data. Add @throws ${name}.`,
    })
  }
  return found
}
