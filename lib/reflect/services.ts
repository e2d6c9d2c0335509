// Reads one exported class as a service.

import { join } from 'node:path'
import { isClassLikeDeclaration, type Node, SyntaxKind } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import type { Problem } from '../errors.ts'
import type { Link } from '../manifest/link.ts'
import type { Doc, MethodInfo, ServiceInfo, Shape } from '../manifest/manifest.ts'
import { SERVICE_SUFFIX } from '../manifest/service-names.ts'
import { builtinOf, sentShapesOf } from '../manifest/shapes.ts'
import { hasTag, isExposed, isIgnored, isMeantAsService, mergeDocs } from '../manifest/tags.ts'
import { mayHaveErrors } from './errors/error-classes.ts'
import { errorsOf, type MethodErrors } from './errors/method-errors.ts'
import { injectedBySymbol } from './errors/throws.ts'
import { writtenParents } from './heritage.ts'
import type { ClassReader } from './injection/class-reader.ts'
import { type Callable, callableOf, readMethod, writtenTypesOf } from './methods.ts'
import { type Asking, isPlatformFile, type Project } from './project.ts'
import type { RecordReader } from './records.ts'
import { providedWordOf } from './secrets/markers.ts'
import { adviceOnUnresolved } from './sources/unresolved.ts'
import { declarationsOf, fileOf, hasModifier, isPublic } from './symbols.ts'
import { accountFor, commentedOf } from './tags/accounting.ts'
import { readDoc } from './tags/docs.ts'
import { ServiceTags } from './tags/service-tags.ts'
import { madeFrom } from './trace.ts'
import { bindDeclarations, NO_HINT } from './types/hints.ts'
import type { TypeReader } from './types/reader.ts'

function isRouteName({ name, flags }: TsSymbol): boolean {
  return !name.startsWith('_') && name !== 'onReady' && name !== 'onClose' && !(flags & SymbolFlags.Accessor)
}

/** A method, or a property that is written as a function. An injected callback is neither. */
function isFunction(node: Node): boolean {
  const initializer = (node as { initializer?: Node }).initializer
  return (
    node.kind === SyntaxKind.MethodDeclaration ||
    node.kind === SyntaxKind.MethodSignature ||
    (node.kind === SyntaxKind.PropertyDeclaration &&
      (initializer !== undefined || node.getSourceFile().isDeclarationFile))
  )
}

const nodesOf = (member: TsSymbol): Node[] => (isPlatformFile(fileOf(member)) ? [] : declarationsOf(member))

/** A class's members, with the signature of each that could be a route. */
export type Members = Map<TsSymbol, Callable | undefined>

export function* membersOf(project: Project, symbol: TsSymbol): Asking<Members> {
  const type = yield* project.checker.getDeclaredTypeOfSymbol.gen(symbol)
  const members: Members = new Map()
  for (const member of yield* type.getProperties.gen()) {
    const nodes = nodesOf(member)
    const isEligible = nodes.some(isFunction) && isRouteName(member) && isPublic(member, nodes)
    members.set(member, isEligible ? yield* callableOf(project, member) : undefined)
  }
  return members
}

/** An override that gives a `Provided` parameter a plain type would let the client send it. */
function droppedProvided(
  project: Project,
  ancestors: Type[],
  { name, doc, parameters }: MethodInfo,
  own: Node[],
): Problem[] {
  const overridden = ancestors
    .flatMap((each) => each.getProperty(name) ?? [])
    .filter((base) => declarationsOf(base)[0] !== own[0])
  const types = overridden.map((base) => project.batch(callableOf(project, base))[0]?.types ?? [])
  const isProvided = (index: number): boolean =>
    types.some((each) => each[index] && providedWordOf(each[index]) !== undefined)
  return parameters.flatMap((parameter, index) => {
    const message = `${parameter.name} is Provided in the method that ${name} overrides, and here the client would send it. Give it the same type.`
    return isProvided(index) && builtinOf(parameter.type) !== 'provided'
      ? { code: 'FST_SVC_INVALID_ARGUMENT', message, at: doc.at }
      : []
  })
}

/** What reading each class of a project shares. */
export interface Readers {
  reader: TypeReader
  classes: ClassReader
  records: RecordReader | undefined
}

/** An exported class that can have instances. */
export interface NamedClass {
  name: string
  symbol: TsSymbol
  link: Link
  declaration: Node
}

export function namedClassOf(symbol: TsSymbol, link: Link): NamedClass | undefined {
  const declaration = declarationsOf(symbol).find(isClassLikeDeclaration)
  const name = declaration?.name?.text ?? (link.export === 'default' ? undefined : link.export)
  const isConcrete = declaration && !hasModifier(declaration, SyntaxKind.AbstractKeyword)
  return isConcrete && name ? { name, symbol, link, declaration } : undefined
}

export function isService(project: Project, { name, declaration }: NamedClass): boolean {
  const own = readDoc(project, commentedOf(declaration), 'service')
  return !isIgnored(own) && (SERVICE_SUFFIX.test(name) || isMeantAsService(own))
}

export function readService(
  { reader, classes, records }: Readers,
  named: NamedClass,
  members: Members,
  isCompanion = false,
): ServiceInfo {
  const { project } = reader
  const { name, symbol, link, declaration } = named
  const takesRecords = [...members.values()].some((callable) =>
    callable?.types.some((type) => records?.isRecord(type) || records?.rowOf(type)),
  )
  const tagging = records && takesRecords ? records.tagged : project
  const tags = new ServiceTags(tagging, declaration, declarationsOf(symbol))
  const { doc, ancestors, owners, warnings } = tags
  const problems: Problem[] = []
  if (ancestors.some((ancestor) => ancestor.isErrorType() || ancestor.flags & TypeFlags.Any)) {
    const message = `What this class extends or implements can't be resolved, so its tags would be lost. ${adviceOnUnresolved(project)}`
    problems.push({ code: 'FST_SVC_UNRESOLVED_TYPE', message, at: doc.at })
  }

  const bindings = bindDeclarations(project, symbol, [], NO_HINT.bindings)
  const written: Node[] = []
  const methods: MethodInfo[] = []
  const otherMembers: string[] = []
  const classId = classes.read(symbol, link)
  const injected = injectedBySymbol(project, mayHaveErrors(project) ? classes.typesGivenTo(classId) : [])
  const throughInjected = new Map<string, MethodErrors>()
  for (const [member, callable] of members) {
    const nodes = nodesOf(member)
    const memberDoc = callable && tags.methodDoc(member.name, nodes)
    if (!callable || !memberDoc || isIgnored(memberDoc)) {
      const idle = tagging.featureTags.find((tag) => hasTag(memberDoc, tag))
      if (idle)
        warnings.push({ message: `${memberDoc?.at}: @${idle} has no effect, since ${member.name} is not served.` })
      if (isPublic(member, [])) otherMembers.push(member.name)
      continue
    }
    if (callable.isOverloaded || nodes.filter(({ parent }) => parent === nodes[0]?.parent).length > 1) {
      const message = 'An overloaded method has no one schema. Give it one signature, or tag it @ignore.'
      memberDoc.problems = [...(memberDoc.problems ?? []), { code: 'FST_SVC_OVERLOAD', message, at: memberDoc.at }]
    }
    let method = reader.within(writtenParents(owners), () =>
      readMethod(reader, name, member.name, callable, memberDoc, bindings),
    )
    if (records && !isCompanion) method = records.withoutMisuse(method, callable)
    if (records && (takesRecords || isCompanion)) method = records.withTypeIds(method, callable)
    methods.push(method)
    problems.push(...droppedProvided(project, ancestors, method, nodes))
    written.push(...writtenTypesOf(callable, method))
    const overridden = ancestors.flatMap((ancestor) => declarationsOf(ancestor.getProperty(member.name)))
    if (overridden.some((node) => hasModifier(node, SyntaxKind.ProtectedKeyword)) && !isExposed(memberDoc)) {
      const message = `${memberDoc.at}: ${name}.${member.name} is a route, since it overrides a protected method and is not protected itself.`
      const advice = 'Add protected. To say that the route is meant, tag it @expose.'
      method.doc = mergeDocs(method.doc, { at: method.doc.at, warnings: [{ message, advice }] })
    }
    if (!mayHaveErrors(project)) continue
    const commented = [...overridden, ...owners.map(commentedOf)]
    const self = project.checker.getDeclaredTypeOfSymbol(symbol)
    const found = errorsOf(reader, self, nodes, commented)
    const further = injected.size > 0 ? errorsOf(reader, self, nodes, commented, injected) : found
    if (further.errors.length + further.warnings.length > found.errors.length + found.warnings.length)
      throughInjected.set(member.name, further)
    method.doc = mergeDocs(method.doc, { at: method.doc.at, problems: found.problems, warnings: found.warnings })
    if (found.errors.length > 0) method.errors = found.errors
    written.push(...found.written)
  }
  const exporter = project.program.getSourceFile(join(project.dir, link.module))
  const sources = [...owners.map((node) => node.getSourceFile()), ...(exporter ? [exporter] : [])]
  const leftOverIn = (nodes: Node[], shapes: Shape[]): Doc => {
    const types = (): Set<Node> => madeFrom(project, [...nodes, ...reader.catalogue.declarationsWithin(shapes)])
    return { at: doc.at, ...accountFor(tagging, { ...tags, service: symbol, sources, types }) }
  }
  const shapes = methods.flatMap((method) => [...sentShapesOf(method), ...method.parameters.map(({ type }) => type)])
  const whole = mergeDocs(doc, { at: doc.at, problems, warnings }, leftOverIn(written, shapes))
  const service = { name, link, doc: whole, methods, otherMembers, classId, ...(takesRecords && { takesRecords }) }
  if (throughInjected.size === 0) return service
  const further = [...throughInjected.values()]
  const data = further.flatMap(({ errors }) => errors.flatMap((error) => error.data ?? []))
  const leftOver = leftOverIn(
    further.flatMap((each) => each.written),
    data,
  )
  const whenInjected = {
    errors: Object.fromEntries([...throughInjected].map(([method, { errors }]) => [method, errors])),
    doc: mergeDocs(leftOver, ...further.map((each) => ({ at: doc.at, ...each }))),
  }
  return { ...service, whenInjected }
}
