import { SyntaxKind } from 'typescript/ast'
import {
  ElementFlags,
  SymbolFlags,
  type Symbol as TsSymbol,
  type TupleTypeReference,
  type Type,
  TypeFlags,
} from 'typescript/sync'
import type { Doc, Shape } from '../manifest/manifest.ts'
import { readDoc, saysSomething } from './docs.ts'
import { structureShape } from './objects.ts'
import { primitiveShape, unsupported } from './primitives.ts'
import { isPlatformFile, type Project } from './project.ts'
import { wrappedGuards } from './secrecy.ts'
import { declarationsOf, fileOf } from './symbols.ts'
import { argument, follow, type Hint, NO_HINT, signature, syntax, type Trail } from './trail.ts'
import { wellKnown } from './well-known.ts'

const NULLISH = TypeFlags.Null | TypeFlags.Undefined | TypeFlags.Void
const MAX_DEPTH = 200

const constituents = (type: Type): readonly Type[] => (type.isUnionType() ? type.getTypes() : [type])
const tagged = (type: Shape, doc: Doc): Shape => ({ kind: 'tagged', doc, type })
const unionOf = (members: Shape[]): Shape => (members.length === 1 ? (members[0] as Shape) : { kind: 'union', members })

/** The alias, interface or class that names a type. */
function namingSymbol(type: Type): TsSymbol | undefined {
  const symbol = type.getAliasSymbol() ?? type.getSymbol()
  const named = SymbolFlags.TypeAlias | SymbolFlags.Interface | SymbolFlags.Class
  return symbol && symbol.flags & named && !isPlatformFile(fileOf(symbol)) ? symbol : undefined
}

/** Turns the checker's types into shapes, and collects the named and the recursive ones. */
export class TypeReader {
  readonly project: Project
  readonly types: Record<string, Shape> = Object.create(null)
  readonly #known = new Map<string, Shape>()
  readonly #open = new Map<string, { name?: string }>()
  readonly #arguments = new Map<Type, readonly Type[]>()
  #endless = false

  constructor(project: Project) {
    this.project = project
  }

  read(type: Type, hint: Hint = NO_HINT): Shape {
    const trail = this.#trail(type, hint)
    const all = constituents(type)
    const present = all.filter(({ flags }) => !(flags & NULLISH))
    const absent = all
      .filter(({ flags }) => flags & NULLISH)
      .map((member) => primitiveShape(this.project, member) as Shape)
    const [only] = present
    let core: Shape[] = []
    if (trail.schema) core = [trail.schema]
    else if (present.length > 1) core = [this.#shared(type, hint, () => this.#union(present, trail))]
    else if (only)
      core = [primitiveShape(this.project, only) ?? this.#shared(only, hint, () => this.#structure(only, trail))]
    // A named type carries its own doc comment.
    const own = core[0]?.kind === 'ref' && present.length === 1 ? namingSymbol(only as Type) : undefined
    const docs = trail.aliases.filter(({ symbol }) => symbol.id !== own?.id).map(({ doc }) => doc)
    return [...docs, ...wrappedGuards(this.project, trail)].reduceRight(tagged, unionOf([...core, ...absent]))
  }

  /** Where nothing was written, as in an inferred result, the type's own alias leads to its declaration. */
  #trail(type: Type, hint: Hint): Trail {
    const symbol = hint.node || !(type.flags & TypeFlags.StructuredType) ? undefined : namingSymbol(type)
    const name = (declarationsOf(symbol)[0] as { name?: Hint['node'] } | undefined)?.name
    const reference = name && ({ kind: SyntaxKind.TypeReference, typeName: name } as unknown as Hint['node'])
    return follow(this.project, reference ? { node: reference, bindings: hint.bindings } : hint)
  }

  #shared(type: Type, hint: Hint, describe: () => Shape): Shape {
    const key = `${type.id} ${signature(this.project, hint)}`
    const known = this.#known.get(key)
    if (known) return known
    const entered = this.#open.get(key)
    if (entered) {
      entered.name ??= this.#claimName(type)
      return { kind: 'ref', name: entered.name }
    }
    if (this.#open.size === 0) this.#endless = false
    this.#endless ||= this.#open.size > MAX_DEPTH
    if (this.#endless) return unsupported('A generic type that expands without end', 'Give it a fixed depth.')

    const slot: { name?: string } = {}
    this.#open.set(key, slot)
    const shape = describe()
    this.#open.delete(key)
    const symbol = namingSymbol(type)
    if (symbol && (shape.kind === 'object' || shape.kind === 'class')) slot.name ??= this.#claimName(type)
    if (!slot.name) return shape
    const declarations = type.isUnionType() ? [] : declarationsOf(symbol)
    const docs = declarations
      .filter(({ kind }) => kind !== SyntaxKind.VariableDeclaration)
      .map((node) => readDoc(this.project, node, 'type'))
    this.types[slot.name] = docs.filter(saysSomething).reduce(tagged, shape)
    this.#known.set(key, { kind: 'ref', name: slot.name })
    return { kind: 'ref', name: slot.name }
  }

  /** `Page<Order>` is `PageOrder`. */
  #claimName(type: Type): string {
    const isGeneric: boolean = type.isTypeReference()
    const plainName = type.isClassOrInterface() && !isGeneric ? type.getSymbol()?.name : undefined
    const words =
      (plainName ?? this.project.checker.typeToString(type)).replaceAll('[]', ' List').match(/[A-Za-z_]\w*/g) ?? []
    const stem =
      words
        .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
        .join('')
        .slice(0, 60) || 'Type'
    let name = stem
    for (let count = 2; name in this.types; count++) name = `${stem}${count}`
    this.types[name] = { kind: 'never' }
    return name
  }

  /** Members that were written out are read as written, so that each keeps its alias's tags. */
  #union(present: Type[], trail: Trail): Shape {
    const left = new Set(present)
    const members: Shape[] = []
    for (const node of trail.node?.kind === SyntaxKind.UnionType ? (syntax(trail.node).types ?? []) : []) {
      const hint = { node, bindings: trail.bindings }
      const target = follow(this.project, hint).node
      const type = this.project.checker.getTypeAtLocation(target && trail.bindings.size > 0 ? target : node)
      const parts = constituents(type).filter(({ flags }) => !(flags & NULLISH))
      if (parts.length === 0 || !parts.every((part) => present.includes(part))) continue
      members.push(this.read(type, hint))
      for (const part of parts) left.delete(part)
    }
    return unionOf([...members, ...[...left].map((type) => this.read(type, { bindings: trail.bindings }))])
  }

  #tuple(type: TupleTypeReference, trail: Trail): Shape {
    const flags = type.getTarget().elementFlags
    const written = syntax(trail.node).elements
    const items = this.project.checker
      .getTypeArguments(type)
      .slice(0, flags.length)
      .map((item, index) => {
        const hint = { node: written?.length === flags.length ? written[index] : undefined, bindings: trail.bindings }
        return this.read(item, flags[index] === ElementFlags.Rest ? argument(follow(this.project, hint), 0) : hint)
      })
    const restAt = flags.findIndex((flag) => flag & ElementFlags.Variable)
    if (restAt !== -1 && restAt < flags.length - 1)
      return unsupported('A tuple whose rest is not last', 'Use an object.')
    const required = flags.filter((flag) => flag & ElementFlags.Required).length
    return restAt === -1
      ? { kind: 'tuple', items, required }
      : { kind: 'tuple', items: items.slice(0, -1), required, rest: items[restAt] }
  }

  #structure(type: Type, trail: Trail): Shape {
    const { checker } = this.project
    if (type.isIntersectionType()) {
      // A brand adds nothing that is sent.
      const base = type
        .getTypes()
        .find((part) => !part.isObjectType() || checker.isArrayType(part) || wellKnown(part) === 'date')
      const node = syntax(trail.node).types?.find((part) => checker.getTypeAtLocation(part) === base)
      if (base) return this.read(base, { node, bindings: trail.bindings })
    }
    if (type.isTupleType()) return this.#tuple(type, trail)
    const typeArgument = (index: number): Shape => {
      if (!this.#arguments.has(type))
        this.#arguments.set(type, type.isTypeReference() ? checker.getTypeArguments(type) : [])
      const given = this.#arguments.get(type)?.[index]
      return given ? this.read(given, argument(trail, index)) : { kind: 'unknown' }
    }
    if (/^(?:Readonly)?Array$/.test(type.getSymbol()?.name ?? '') && isPlatformFile(fileOf(type.getSymbol())))
      return { kind: 'array', items: typeArgument(0) }
    const known = wellKnown(type)
    switch (known) {
      case 'date':
      case 'unknown':
        return { kind: known }
      case 'bytes':
        return type.getSymbol()?.name === 'Buffer' ? { kind: known, buffer: true } : { kind: known }
      case 'set':
      case 'iterable':
        return { kind: known, items: typeArgument(0) }
      case 'map':
        return { kind: known, keys: typeArgument(0), values: typeArgument(1) }
      case 'respond':
      case 'view':
        return { kind: known, value: typeArgument(0) }
      case 'opaque':
        return unsupported(`A ${type.getSymbol()?.name}`, 'Use plain data, or tag the field @hidden.')
      case 'page':
        return { ...structureShape(this, type, trail), page: true } as Shape
      case undefined:
        break
      default:
        return { kind: 'builtin', name: known }
    }
    const [calls, constructs, properties] = this.project.batch(
      type.getCallSignatures.gen(),
      type.getConstructSignatures.gen(),
      type.getProperties.gen(),
      type.getIndexInfos.gen(),
    )
    if (calls.length > 0 || constructs.length > 0) {
      return unsupported('A function', 'Leave it out of the type, or tag the field @hidden.')
    }
    const isList =
      type.isClassOrInterface() && properties.some(({ name }) => name === 'length') && checker.isArrayLikeType(type)
    const elements = isList ? type.getNumberIndexType() : undefined
    return elements ? { kind: 'array', items: this.read(elements) } : structureShape(this, type, trail)
  }
}
