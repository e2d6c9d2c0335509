// Reads a service's constructor, and that of each class that it names, and so on.
import { isClassLikeDeclaration, isConstructorDeclaration, SyntaxKind } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type } from 'typescript/sync'
import type { Problem } from '../../errors.ts'
import { type ClassInfo, type Dependency, injectedInto } from '../../manifest/constructors.ts'
import type { Link } from '../../manifest/link.ts'
import { tagText } from '../../manifest/tags.ts'
import { isAbstract } from '../errors/error-classes.ts'
import { superclassesOf } from '../heritage.ts'
import { linkTo } from '../links.ts'
import { isOwn, isPlatformFile, type Project } from '../project.ts'
import { declarationsOf, hasModifier } from '../symbols.ts'
import { commentedOf } from '../tags/accounting.ts'
import { keepTags, readDoc } from '../tags/docs.ts'
import {
  type Bound,
  declaredNameOf,
  declaredTypeOf,
  identityOf,
  textOfType,
  typeArgumentsOf,
  unbound,
  wantedBy,
} from './bound-types.ts'
import {
  builtinFor,
  constructorParametersOf,
  constructorsOf,
  expectationOf,
  isDestructured,
  type Parameter,
  typeNamesOf,
} from './parameters.ts'

/** `Tree<T>` may take a `Tree<T[]>`, and so on without end. At this depth that counts as a circle. */
const MOST_NESTED = 8

function scopeOf(project: Project, symbol: TsSymbol): Pick<ClassInfo, 'isScoped' | 'problems'> {
  const own = declarationsOf(symbol).filter(isClassLikeDeclaration)
  const docs = [...own, ...superclassesOf(project, own)].map((node) =>
    keepTags(readDoc(project, commentedOf(node), 'service'), ['scope']),
  )
  const problems = docs.flatMap((doc): Problem[] => {
    const scope = tagText(doc, 'scope') ?? 'request'
    const message = `@scope can only be request, not "${scope}".`
    return scope === 'request' ? (doc.problems ?? []) : [{ code: 'FST_SVC_INVALID_TAG', message, at: doc.at }]
  })
  return { ...(docs.some(({ tags }) => tags) && { isScoped: true }), ...(problems.length > 0 && { problems }) }
}

/** Most classes have no constructor, which their syntax shows without asking the compiler. */
const mayHaveParameters = (symbol: TsSymbol): boolean =>
  declarationsOf(symbol)
    .filter(isClassLikeDeclaration)
    .some(({ heritageClauses, members }) => heritageClauses !== undefined || members.some(isConstructorDeclaration))

export class ClassReader {
  readonly classes: ClassInfo[] = []
  readonly #project: Project
  readonly #exported: Map<TsSymbol, Link>
  readonly #classIds = new Map<string, number>()
  readonly #typeIds = new Map<string, number>()
  /** The classes and interfaces that each constructor names. */
  readonly #named = new Map<ClassInfo, Type[]>()
  /** The classes that are being read, the innermost last. */
  readonly #open: { symbol: TsSymbol; id: number }[] = []

  /** `exported` are the classes in the folder of services. */
  constructor(project: Project, exported: Map<TsSymbol, Link>) {
    this.#project = project
    this.#exported = exported
  }

  /** Reads a class in the folder, and gives its index. */
  read(symbol: TsSymbol, link: Link): number {
    return this.#add(unbound(this.#project.checker.getDeclaredTypeOfSymbol(symbol)), symbol, link)
  }

  /** The types of all that a class is given, at any depth. */
  typesGivenTo(id: number): Type[] {
    const roots = this.classes.slice(id, id + 1)
    const all = new Set([...roots, ...injectedInto(roots, this.classes).keys()])
    return [...new Set([...all].flatMap((each) => this.#named.get(each) ?? []))]
  }

  #add(bound: Bound, symbol: TsSymbol, link: Link): number {
    const project = this.#project
    const identity = identityOf(project, bound)
    const known = this.#classIds.get(identity) ?? this.#open.filter((each) => each.symbol === symbol)[MOST_NESTED]?.id
    if (known !== undefined) return known
    const [declaration] = declarationsOf(symbol)
    const at = declaration ? project.at(declaration) : ''
    const info: ClassInfo = { name: textOfType(project, bound), link, at, ...scopeOf(project, symbol), parameters: [] }
    const id = this.classes.push(info) - 1
    this.#classIds.set(identity, id)
    this.#open.push({ symbol, id })
    const given = typeArgumentsOf(project, bound)
    for (const parameter of mayHaveParameters(symbol) ? constructorParametersOf(project, symbol) : [])
      info.parameters.push(this.#dependencyOf(info, parameter, given))
    this.#open.pop()
    return id
  }

  #dependencyOf(owner: ClassInfo, parameter: Parameter, given: Bound['given']): Dependency {
    const project = this.#project
    const { name, node, isOptional } = parameter
    const bound = wantedBy({ type: parameter.type, given })
    const { type } = bound
    const identity = identityOf(project, bound)
    if (!this.#typeIds.has(identity)) this.#typeIds.set(identity, this.#typeIds.size)
    const isFirst = owner.parameters.length === 0
    const isUsers = node !== undefined && isOwn(project, node)
    const dependency: Dependency = {
      name: isDestructured(parameter) ? '{ … }' : name,
      at: isUsers ? project.at(node) : owner.at,
      type: textOfType(project, bound),
      typeId: this.#typeIds.get(identity) as number,
      typeNames: typeNamesOf(project, parameter.node?.type, type),
      ...(isOptional && { optional: true }),
      ...(node?.initializer && { hasDefault: true }),
      ...(isFirst && (name === 'deps' || isDestructured(parameter)) && { takesDeps: true }),
      ...builtinFor(project, parameter, type),
    }
    if (dependency.builtin) return dependency
    const symbol = declaredTypeOf(type)?.getSymbol()
    if (symbol && !dependency.takesDeps) this.#named.set(owner, [...(this.#named.get(owner) ?? []), type])
    const isClass = symbol !== undefined && Boolean(symbol.flags & SymbolFlags.Class)
    if (isFirst && isUsers && (!isClass || dependency.takesDeps)) dependency.expects = expectationOf(type)
    // What `extends Map` inherits was never meant for the Fastify instance.
    if (isFirst && node && isPlatformFile(node.getSourceFile().fileName)) dependency.expects = 'primitive'
    if (!isClass) return dependency
    dependency.className = declaredNameOf(type)
    const isTaken = dependency.takesDeps || dependency.hasDefault
    return isTaken ? dependency : { ...dependency, ...this.#injectable(bound, symbol) }
  }

  #injectable(bound: Bound, symbol: TsSymbol): Pick<Dependency, 'classId' | 'obstacle'> {
    const project = this.#project
    if (!declarationsOf(symbol).some((node) => isClassLikeDeclaration(node) && isOwn(project, node)))
      return { obstacle: 'is of an installed package, or of Node' }
    if (isAbstract(symbol)) return { obstacle: 'is abstract' }
    const link = this.#exported.get(symbol) ?? linkTo(project, symbol)
    if (!link || link.module === 'global') return { obstacle: 'is not exported' }
    const declaration = mayHaveParameters(symbol)
      ? constructorsOf(project, symbol)[0]?.declaration?.resolve()
      : undefined
    if (declaration && hasModifier(declaration, SyntaxKind.PrivateKeyword, SyntaxKind.ProtectedKeyword))
      return { obstacle: 'has no public constructor' }
    return { classId: this.#add(bound, symbol, link) }
  }
}
