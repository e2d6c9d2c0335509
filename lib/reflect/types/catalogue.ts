import { isTypeAliasDeclaration, type Node, SyntaxKind } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import type { Trail } from '../../manifest/cache.ts'
import type { Member, ObjectShape, Shape, Title } from '../../manifest/manifest.ts'
import { alternatives, shapesWithin, tagged } from '../../manifest/shapes.ts'
import { capitalized } from '../../manifest/wording.ts'
import { isOwn, isPlatformFile, type Project } from '../project.ts'
import { declarationsOf, fileOf } from '../symbols.ts'
import { readDoc, saysSomething } from '../tags/docs.ts'
import { unsupported } from './primitives.ts'

type Origins = Trail['types']

const MAX_DEPTH = 200

/** The alias, interface or class that names a type. */
export function namingSymbol(type: Type): TsSymbol | undefined {
  const symbol = type.getAliasSymbol() ?? type.getSymbol()
  const named = SymbolFlags.TypeAlias | SymbolFlags.Interface | SymbolFlags.Class
  return symbol && symbol.flags & named && !isPlatformFile(fileOf(symbol)) ? symbol : undefined
}

/** Collects the named and the recursive types, and remembers what each shape was read from. */
export class Catalogue {
  readonly project: Project
  readonly types: Record<string, Shape> = Object.create(null)
  readonly origins: Origins = Object.create(null)
  readonly holders = new WeakMap<ObjectShape, Type>()
  readonly symbols = new WeakMap<Member, TsSymbol>()
  /** The declarations in which a field's guards were sought. */
  readonly consulted = new WeakMap<Member, Node[]>()
  readonly #known = new Map<string, Shape>()
  readonly #open = new Map<string, { name?: string }>()
  #endless = false
  #earlier: Origins = {}
  #expected: string[] = []
  #claimed: string[] = []

  constructor(project: Project) {
    this.project = project
  }

  /** The user's declarations of the types whose fields these shapes have. */
  declarationsWithin(shapes: Shape[]): Node[] {
    return shapesWithin(shapes, this.types)
      .flatMap((shape) => (shape.kind === 'object' ? shape.fields : []))
      .flatMap((field) => this.consulted.get(field) ?? [])
      .filter((node) => isOwn(this.project, node))
      .map(({ parent }) => (isTypeAliasDeclaration(parent.parent) ? parent.parent : parent))
  }

  /** Describes a type once, if it has a name or refers to itself. `variant` tells apart what is one type to the checker. */
  shared(type: Type, variant: string, describe: () => Shape): Shape {
    const key = `${type.id} ${variant}`
    const known = this.#known.get(key)
    if (known) return known
    const entered = this.#open.get(key)
    if (entered) {
      entered.name ??= this.#claimFor(type)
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
    const bare = shape.kind === 'tagged' && alternatives(shape)[0]?.kind === 'class' ? 'class' : shape.kind
    if (symbol && (bare === 'object' || bare === 'class')) slot.name ??= this.#claimFor(type)
    if (!slot.name) return shape
    const declarations = type.isUnionType() ? [] : declarationsOf(symbol)
    const docs = declarations
      .filter(({ kind }) => kind !== SyntaxKind.VariableDeclaration)
      .map((node) => readDoc(this.project, node, 'type'))
    this.types[slot.name] = docs.filter(saysSomething).reduce(tagged, shape)
    this.#known.set(key, { kind: 'ref', name: slot.name })
    return { kind: 'ref', name: slot.name }
  }

  /** After the alias that was written, or else the checker's enum or alias. Null and undefined are no part of it. */
  titleOf(union: Type, written: TsSymbol | undefined): Title | undefined {
    if (union.flags & TypeFlags.Boolean) return undefined
    const symbolOf = (type: Type): TsSymbol | undefined =>
      (type.getSymbol()?.flags ?? 0) & SymbolFlags.Enum ? type.getSymbol() : namingSymbol(type)
    const named = written ? undefined : [union.getNonNullableType(), union].find(symbolOf)
    const symbol = named ? symbolOf(named) : written
    if (!symbol) return undefined
    const declaration = declarationsOf(symbol).find(({ kind }) => kind !== SyntaxKind.VariableDeclaration)
    const description = declaration && readDoc(this.project, declaration, 'type').description
    return { name: named ? this.#stemOf(named) : symbol.name, ...(description && { description }) }
  }

  /** `Page<Order>` is `PageOrder`. */
  #stemOf(type: Type): string {
    const isGeneric: boolean = type.isTypeReference()
    const plainName = type.isClassOrInterface() && !isGeneric ? type.getSymbol()?.name : undefined
    const words =
      (plainName ?? this.project.checker.typeToString(type)).replaceAll('[]', ' List').match(/[A-Za-z_]\w*/g) ?? []
    return words.map(capitalized).join('').slice(0, 60) || 'Type'
  }

  /** Gives the types of an earlier reading their names again, and keeps those from others. */
  reserve(earlier: Origins): void {
    this.#earlier = earlier
  }

  /** `known` are the names that the next class had in that reading. It gives the list of those that it will claim. */
  beginClass(known: string[]): string[] {
    this.#expected = known
    this.#claimed = []
    return this.#claimed
  }

  #claimFor(type: Type): string {
    return this.claimName(this.#stemOf(type), fileOf(type.getAliasSymbol() ?? type.getSymbol()))
  }

  claimName(stem: string, file = ''): string {
    const earlierOf = (name: string): Origins[string] | undefined =>
      Object.hasOwn(this.#earlier, name) ? this.#earlier[name] : undefined
    const wasItsOwn = (name: string): boolean =>
      !(name in this.types) && earlierOf(name)?.stem === stem && earlierOf(name)?.file === file
    let name = this.#expected.find(wasItsOwn) ?? stem
    for (let count = 2; !wasItsOwn(name) && (name in this.types || earlierOf(name)); count++) name = `${stem}${count}`
    this.types[name] = { kind: 'never' }
    this.origins[name] = { stem, file }
    this.#claimed.push(name)
    return name
  }
}
