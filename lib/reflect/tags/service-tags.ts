// Gathers the route tags of one service and its methods. Tags that close count from anywhere; those that open do not.
import {
  findAncestor,
  isClassLikeDeclaration,
  isFunctionLikeDeclaration,
  isInterfaceDeclaration,
  isPropertyDeclaration,
  isSignatureDeclaration,
  isStatement,
  isTypeAliasDeclaration,
  isTypeLiteralNode,
  type Node,
} from 'typescript/ast'
import type { Type } from 'typescript/sync'
import type { Doc, Warning } from '../../manifest/manifest.ts'
import { hasTag, IGNORE_TAGS, isIgnored, mergeDocs, type Place } from '../../manifest/tags.ts'
import { ancestorsOf, basesOf, isOwner, mixinsOf, superclassesOf, writtenParents } from '../heritage.ts'
import type { Project } from '../project.ts'
import { declarationsOf, nameOf } from '../symbols.ts'
import { assignedIn } from '../trace.ts'
import { commentedOf } from './accounting.ts'
import { keepTags, readDoc } from './docs.ts'
import { inheritedDoc, type Statement, statesAccess } from './inheritance.ts'
import { Makers } from './makers.ts'

const CLOSING = ['roles', 'auth', 'use']
const LABELS = ['module', 'action']

export class ServiceTags {
  readonly doc: Doc
  readonly ancestors: Type[]
  /** The class, and the classes and interfaces that its type shows. */
  readonly owners: Node[]
  /** The functions that make its base classes, and the classes inside them that its type does not show. */
  readonly mixins: Node[]
  /** The declarations whose route tags were read. */
  readonly claimants: Node[] = []
  /** About members that are no routes, and so have no doc to carry them. */
  readonly warnings: Warning[] = []
  /** The syntax behind the heritage and the assigned methods. */
  readonly makers: Set<Node>
  readonly #project: Project
  /** Ancestors that only the syntax shows, as behind `Pick`, a cast or a mixin. */
  readonly #remote: Node[]
  /** The type literals that the heritage is computed from. */
  readonly #literals: Node[]
  /** Interfaces and aliases tagged `@public`, and classes so tagged that are only implemented. */
  readonly #openers = new Set<Node>()
  /** The nearest class that states its access, if that closes it. `below` are that class and those that extend it. */
  readonly #closer: { below: Node[]; superclasses: Node[]; ancestors: Node[] } | undefined

  constructor(project: Project, declaration: Node, declarations: Node[]) {
    this.#project = project
    this.ancestors = ancestorsOf(project, declarations)
    const merged = declarations.filter(isInterfaceDeclaration)
    this.owners = [...new Set([declaration, ...merged, ...this.ancestors.flatMap(basesOf)])]
    const heritage = new Makers(project, writtenParents(declarations))
    this.makers = heritage.passed
    this.#literals = [...heritage.passed].filter(isTypeLiteralNode)
    const reached = [...heritage.declarations.keys()]
    // A mixin may choose among its classes as it runs, so one that its type does not show must have no tags.
    const isLocal = (node: Node): boolean => findAncestor(node, isFunctionLikeDeclaration) !== undefined
    const unseen = reached.filter((node) => isOwner(node) && !this.owners.includes(node))
    this.#remote = unseen.filter((node) => !isLocal(node))
    this.mixins = [...mixinsOf(project, this.owners), ...unseen.filter(isLocal).map(commentedOf)]
    for (const alias of reached.filter(isTypeAliasDeclaration))
      if (hasTag(readDoc(project, alias, 'service'), 'public')) this.#openers.add(alias)
    const classes = [declaration, ...superclassesOf(project, [declaration])]
    const stated = this.owners.map((node) => this.#whole(node, 'service'))
    const nearest = stated.find(({ node, doc }) => classes.includes(node) && statesAccess(doc))
    if (nearest && !hasTag(nearest.doc, 'public')) {
      const superclasses = superclassesOf(project, [nearest.node])
      const below = classes.filter((node) => !superclasses.includes(node))
      this.#closer = { below, superclasses, ancestors: ancestorsOf(project, [nearest.node]).flatMap(basesOf) }
    }
    const shown = stated.map((each) => (classes.includes(each.node) ? each : this.#narrowed(each)))
    const remote = this.#remote.map((node) => this.#closing(node, 'service'))
    this.doc = inheritedDoc(project, [...shown, ...remote], 'service')
  }

  /** The doc of a method, given its own declarations. */
  methodDoc(name: string, own: Node[]): Doc {
    const project = this.#project
    const overridden = this.ancestors.flatMap((ancestor) => declarationsOf(ancestor.getProperty(name)))
    const declared = [...new Set([...own, ...overridden])]
    const remote = [...this.#remote, ...this.#literals]
      .flatMap((owner) => declarationsOf(project.checker.getTypeAtLocation(owner).getProperty(name)))
      .filter((node) => !declared.includes(node))
    const assigned = this.#assigned([...declared, ...remote], name)
    const shown = declared.map((node) => this.#overruled(this.#whole(node, 'method'), own))
    const closing = [...new Set(remote)].map((node) => this.#closing(node, 'method'))
    const doc = inheritedDoc(project, [...shown, ...closing, ...assigned], 'method')
    const ignored = isIgnored(doc) ? assigned.find((each) => isIgnored(each.doc))?.doc : undefined
    const tag = ignored?.tags?.find((each) => IGNORE_TAGS.includes(each.name))?.name
    if (ignored) {
      const message = `${doc.at}: ${name} is no route, since the function assigned to it is tagged @${tag} at ${ignored.at}. To serve it, give it a @route. To say that this is meant, tag it @ignore.`
      if (!own.some((node) => isIgnored(readDoc(project, node, 'method')))) this.warnings.push({ message })
    }
    const isOpened = declared.some((node) =>
      this.#openers.has(findAncestor(node, (each) => isOwner(each) || isStatement(each)) as Node),
    )
    if (!isOpened || statesAccess(doc) || statesAccess(this.doc)) return doc
    return { ...mergeDocs(doc, { at: doc.at, tags: [{ name: 'public', text: '' }] }), ignoredPublic: undefined }
  }

  #whole(node: Node, place: Place): Statement {
    this.claimants.push(commentedOf(node))
    return { node, doc: readDoc(this.#project, commentedOf(node), place) }
  }

  /** A class that closes itself closes what it inherits, whose author could not know of it. */
  #overruled({ node, doc }: Statement, own: Node[]): Statement {
    const closer = this.#closer
    const isAbove = closer?.ancestors.includes(node.parent) && !closer.below.includes(node.parent)
    // An interface's tag is a part of the contract that the class's own method has taken on.
    const isContract =
      !closer?.superclasses.includes(node.parent) && own.some(({ parent }) => closer?.below.includes(parent))
    if (!isAbove || isContract || !hasTag(doc, 'public')) return { node, doc }
    return { node, doc: { ...doc, tags: doc.tags?.filter(({ name }) => name !== 'public'), ignoredPublic: doc.at } }
  }

  /** Its `@public` is for the members that it declares, and not for the class. */
  #narrowed({ node, doc }: Statement): Statement {
    if (!hasTag(doc, 'public')) return { node, doc }
    this.#openers.add(node)
    return { node, doc: { ...doc, tags: doc.tags?.filter(({ name }) => name !== 'public'), ignoredPublic: doc.at } }
  }

  /** A comment that was not written on the service itself can close it, and do nothing else. */
  #closing(node: Node, place: Place, also: string[] = []): Statement {
    const { doc } = this.#whole(node, place)
    const labels = this.#project.isInstalled(node.getSourceFile().fileName) ? [] : LABELS
    const kept = keepTags(doc, [...CLOSING, ...this.#project.featureTags, ...labels, ...also])
    // A bare or a file's `@module` is JSDoc's.
    const problems = kept.problems?.filter(({ tag }) => tag !== 'module')
    const warnings: Warning[] = (doc.tags ?? [])
      .filter(({ name }) => name === 'public' || name === 'skip')
      .map(({ name }) => ({
        message: `${doc.at}: @${name} does not count here. To use it, put it on the service's class or method.`,
      }))
    return { node, doc: { ...kept, problems, warnings: [...warnings, ...(doc.warnings ?? [])] } }
  }

  /** The functions behind `list = listKeys` or `list = cached(listKeys)`, and the class that one is borrowed from. */
  #assigned(declared: Node[], name: string): Statement[] {
    const project = this.#project
    const properties = declared.filter(isPropertyDeclaration)
    const assigned = this.owners
      .filter(isClassLikeDeclaration)
      .flatMap((owner) => [
        ...assignedIn(owner, `this.${name}`),
        ...assignedIn(owner.getSourceFile(), `${nameOf(owner)}.prototype.${name}`),
      ])
    const { declarations, passed } = new Makers(project, [
      ...properties.flatMap(({ initializer, type }) => [initializer, type]),
      ...assigned,
    ])
    for (const node of passed) this.makers.add(node)
    const isCallable = (node: Node): boolean =>
      isSignatureDeclaration(node) || project.checker.getTypeAtLocation(node).getCallSignatures().length > 0
    const isInline = (node: Node): boolean => properties.some(({ initializer }) => initializer === node)
    const functions = [...declarations].filter(
      ([node]) => !declared.includes(node) && !isInline(node) && !isClassLikeDeclaration(node) && isCallable(node),
    )
    return functions.flatMap(([node, role]) => {
      const isFunction = role === 'value' && !isTypeAliasDeclaration(node) && !isInterfaceDeclaration(node)
      const lender = node.parent
      const isForeign = !this.owners.includes(lender)
      const statement = this.#closing(node, 'method', isFunction && isForeign ? IGNORE_TAGS : [])
      const isLent = role !== 'factory' && isOwner(lender) && isForeign
      const isOpen = hasTag(readDoc(project, commentedOf(node), 'method'), 'public')
      return isLent && !isOpen ? [statement, this.#closing(lender, 'service')] : [statement]
    })
  }
}
