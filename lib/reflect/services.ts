import { type Node, SyntaxKind } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type } from 'typescript/sync'
import type { Problem } from '../errors.ts'
import { type Doc, type Link, type MethodInfo, SERVICE_SUFFIX, type ServiceInfo } from '../manifest/manifest.ts'
import { hasTag, isIgnored } from '../manifest/tags.ts'
import { readDoc, unclaimedAccessTags } from './docs.ts'
import { type Callable, callableOf, readMethod } from './methods.ts'
import { type Asking, isPlatformFile, type Project } from './project.ts'
import type { TypeReader } from './shapes.ts'
import { declarationsOf, fileOf, hasModifier, isPublic } from './symbols.ts'
import { bindDeclarations, NO_HINT, syntax } from './trail.ts'

const ACCESS = ['roles', 'public', 'auth']
const NOT_INHERITED = ['service', 'path', 'parent', 'ignore', 'internal', 'private', 'protected']

/** The classes and interfaces that a class extends or implements, nearest first. */
function ancestorsOf(project: Project, declarations: Node[]): Type[] {
  const clauses = declarations.flatMap((node) => [...(syntax(node).heritageClauses ?? [])])
  const parents = clauses
    .flatMap((clause) => clause.types.map((node) => project.checker.getTypeAtLocation(node)))
    .flatMap((type) => (type.isIntersectionType() ? [...type.getTypes()] : [type]))
    .filter((type) => !isPlatformFile(fileOf(type.getSymbol())))
  return parents.flatMap((parent) => [parent, ...ancestorsOf(project, declarationsOf(parent.getSymbol()))])
}

/** Keeps each tag of `base` that `own` does not state. The access tags count as one, and `@use` adds up. */
function inherit(own: Doc, base: Doc, except: string[] = []): Doc {
  const kept = (base.tags ?? []).filter(({ name, text }) => {
    if (name === 'use') return !own.tags?.some((tag) => tag.name === name && tag.text === text)
    return !except.includes(name) && !hasTag(own, ...(ACCESS.includes(name) ? ACCESS : [name]))
  })
  const tags = [...kept, ...(own.tags ?? [])]
  const problems = [...(own.problems ?? []), ...(base.problems ?? [])]
  const description = own.description ?? base.description
  return {
    at: own.at,
    ...(description && { description }),
    ...(tags.length > 0 && { tags }),
    ...(problems.length > 0 && { problems }),
  }
}

function methodDoc(project: Project, declarations: Node[], overridden: Node[]): Doc {
  const docs = [...new Set([...declarations, ...overridden])].map((node) => readDoc(project, node, 'method'))
  return docs.reduce((own, base) => inherit(own, base, hasTag(own, 'route', 'name') ? NOT_INHERITED : []))
}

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

/** Describes an exported class, or returns nothing if it is not a service. */
export function readService(
  reader: TypeReader,
  symbol: TsSymbol,
  link: Link,
  known: Members | undefined,
): ServiceInfo | undefined {
  const { project } = reader
  const declarations = declarationsOf(symbol)
  const declaration = declarations.find(
    ({ kind }) => kind === SyntaxKind.ClassDeclaration || kind === SyntaxKind.ClassExpression,
  )
  const name =
    (declaration as { name?: { text: string } } | undefined)?.name?.text ??
    (link.export === 'default' ? undefined : link.export)
  if (!declaration || !name || hasModifier(declaration, SyntaxKind.AbstractKeyword)) return undefined
  // The comment of `export const X = class {}` stands before the statement.
  const commented =
    declaration.parent.kind === SyntaxKind.VariableDeclaration ? declaration.parent.parent.parent : declaration
  const own = readDoc(project, commented, 'service')
  const meantAsService = hasTag(own, 'service') || own.problems?.some(({ message }) => message.includes('@service'))
  if (isIgnored(own) || !(SERVICE_SUFFIX.test(name) || meantAsService)) return undefined

  const ancestors = ancestorsOf(project, declarations)
  const bases = ancestors.flatMap((ancestor) => declarationsOf(ancestor.getSymbol()))
  const doc = bases.reduce((sofar, base) => inherit(sofar, readDoc(project, base, 'service'), NOT_INHERITED), own)
  const problems: Problem[] = [...(doc.problems ?? [])]
  if (ancestors.some((ancestor) => ancestor.isErrorType())) {
    const message =
      "What this class extends or implements can't be resolved, so its tags would be lost. Check the import."
    problems.push({ code: 'FST_SVC_UNRESOLVED_TYPE', message, at: doc.at })
  }

  const bindings = bindDeclarations(project, symbol, [], NO_HINT.bindings)
  const claimants: Node[] = [commented, ...bases]
  const methods: MethodInfo[] = []
  const otherMembers: string[] = []
  for (const [member, callable] of known ?? project.batch(membersOf(project, symbol))[0]) {
    const nodes = nodesOf(member)
    const overridden = callable
      ? ancestors.flatMap((ancestor) => declarationsOf(ancestor.getProperty(member.name)))
      : []
    const memberDoc = callable && methodDoc(project, nodes, overridden)
    if (callable) claimants.push(...nodes, ...overridden)
    if (!callable || !memberDoc || isIgnored(memberDoc)) {
      if (isPublic(member, [])) otherMembers.push(member.name)
      continue
    }
    if (callable.isOverloaded || nodes.filter(({ parent }) => parent === nodes[0]?.parent).length > 1) {
      const message = 'An overloaded method has no one schema. Give it one signature, or tag it @ignore.'
      memberDoc.problems = [...(memberDoc.problems ?? []), { code: 'FST_SVC_OVERLOAD', message, at: memberDoc.at }]
    }
    methods.push(readMethod(reader, member.name, callable, memberDoc, bindings))
  }
  for (const owner of [declaration, ...bases]) {
    const inFile = claimants.filter((node) => node.getSourceFile() === owner.getSourceFile())
    problems.push(...unclaimedAccessTags(project, owner, inFile))
  }
  return { name, link, doc: problems.length > 0 ? { ...doc, problems } : doc, methods, otherMembers }
}
