import { join } from 'node:path'
import { type Node, SyntaxKind } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, TypeFlags } from 'typescript/sync'
import type { Problem } from '../errors.ts'
import { type Link, type MethodInfo, SERVICE_SUFFIX, type ServiceInfo } from '../manifest/manifest.ts'
import { hasTag, isIgnored } from '../manifest/tags.ts'
import { readDoc, strandedAccessTags, unclaimedAccessTags } from './docs.ts'
import { ancestorsOf, basesOf, commentedOf, inheritedDoc, mixinsOf } from './heritage.ts'
import { type Callable, callableOf, readMethod } from './methods.ts'
import { type Asking, isPlatformFile, type Project } from './project.ts'
import type { TypeReader } from './shapes.ts'
import { declarationsOf, fileOf, hasModifier, isPublic } from './symbols.ts'
import { bindDeclarations, NO_HINT } from './trail.ts'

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
  const own = readDoc(project, commentedOf(declaration), 'service')
  const meantAsService = hasTag(own, 'service') || own.problems?.some(({ message }) => message.includes('@service'))
  if (isIgnored(own) || !(SERVICE_SUFFIX.test(name) || meantAsService)) return undefined

  const ancestors = ancestorsOf(project, declarations)
  const owners = [
    ...new Set([
      declaration,
      ...declarations.filter(({ kind }) => kind === SyntaxKind.InterfaceDeclaration),
      ...ancestors.flatMap(basesOf),
    ]),
  ]
  const doc = inheritedDoc(project, owners, 'service')
  const problems: Problem[] = [...(doc.problems ?? [])]
  if (ancestors.some((ancestor) => ancestor.isErrorType() || ancestor.flags & TypeFlags.Any)) {
    const message =
      "What this class extends or implements can't be resolved, so its tags would be lost. Check the import."
    problems.push({ code: 'FST_SVC_UNRESOLVED_TYPE', message, at: doc.at })
  }

  const bindings = bindDeclarations(project, symbol, [], NO_HINT.bindings)
  const claimants: Node[] = owners.map(commentedOf)
  const methods: MethodInfo[] = []
  const otherMembers: string[] = []
  for (const [member, callable] of known ?? project.batch(membersOf(project, symbol))[0]) {
    const nodes = nodesOf(member)
    const overridden = callable
      ? ancestors.flatMap((ancestor) => declarationsOf(ancestor.getProperty(member.name)))
      : []
    const memberDoc = callable && inheritedDoc(project, [...nodes, ...overridden], 'method')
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
  const exporter = project.program.getSourceFile(join(project.dir, link.module))
  const sources = [...owners.map((node) => node.getSourceFile()), ...(exporter ? [exporter] : [])]
  for (const owner of [...owners, ...mixinsOf(project, owners)])
    problems.push(...unclaimedAccessTags(project, owner, claimants))
  for (const source of new Set(sources)) problems.push(...strandedAccessTags(project, source))
  return { name, link, doc: problems.length > 0 ? { ...doc, problems } : doc, methods, otherMembers }
}
