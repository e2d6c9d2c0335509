// The entry for reading a type: takes off null, markers and aliases' tags, and hands the rest on by its kind.
import { type Node, SyntaxKind } from 'typescript/ast'
import { type Type, TypeFlags } from 'typescript/sync'
import type { Doc, Shape } from '../../manifest/manifest.ts'
import { alternatives, shapesWithin, tagged } from '../../manifest/shapes.ts'
import { hasTag, isSecretField } from '../../manifest/tags.ts'
import type { Project } from '../project.ts'
import { wrappedGuards } from '../secrets/declared.ts'
import { brandsAmongFields, impliedDoc, markerOf, unmarked } from '../secrets/markers.ts'
import { guardedSchema } from '../secrets/outline.ts'
import { declarationsOf } from '../symbols.ts'
import { followedDoc } from '../tags/followed-tags.ts'
import { Catalogue, namingSymbol } from './catalogue.ts'
import { compositeShape } from './composites.ts'
import { type Hint, NO_HINT, type ResolvedHint, resolveHint } from './hints.ts'
import { schemaTitle, withOrigin } from './origins.ts'
import { constituents, primitiveShape } from './primitives.ts'
import type { TypeReader } from './reader.ts'
import { syntaxOf } from './syntax.ts'
import { variantKeyOf } from './variant-key.ts'

const NULLISH = TypeFlags.Null | TypeFlags.Undefined | TypeFlags.Void

const unionOf = (members: Shape[]): Shape => (members.length === 1 ? (members[0] as Shape) : { kind: 'union', members })

interface WrittenMember {
  type: Type
  hint: Hint
  parts: Type[]
}

export class ShapeReader implements TypeReader {
  readonly project: Project
  readonly catalogue: Catalogue
  surroundings: readonly Node[] = []

  constructor(project: Project) {
    this.project = project
    this.catalogue = new Catalogue(project)
  }

  within<Result>(nodes: Node[], read: () => Result): Result {
    const outer = this.surroundings
    this.surroundings = [...outer, ...nodes]
    const result = read()
    this.surroundings = outer
    return result
  }

  read(type: Type, hint: Hint = NO_HINT): Shape {
    return this.within(hint.node ? [hint.node] : [], () => this.#read(type, hint))
  }

  #read(type: Type, hint: Hint): Shape {
    const resolved = this.#resolveHint(type, hint)
    const parts = this.#membersOf(type).map(unmarked)
    const all = [...new Set(parts.map((part) => part.type))]
    const present = all.filter(({ flags }) => !(flags & NULLISH))
    const absent = all
      .filter(({ flags }) => flags & NULLISH)
      .flatMap((member) => primitiveShape(this.project, member) ?? [])
    const core = this.#core(type, present, hint, resolved)
    // A named type carries its own doc comment.
    const own =
      core[0] && alternatives(core[0])[0]?.kind === 'ref' && present.length === 1
        ? namingSymbol(present[0] as Type)
        : undefined
    const docs: Doc[] = resolved.aliases.filter(({ symbol }) => symbol.id !== own?.id).map(({ doc }) => doc)
    const { lostField, bindings } = resolved
    const followed =
      lostField && followedDoc(this.project, { ...lostField, type, bindings, surroundings: this.surroundings })
    if (followed) docs.push(followed)
    for (const tag of [...parts.flatMap(({ tags }) => tags), ...present.flatMap(brandsAmongFields)])
      if (!docs.some((doc) => hasTag(doc, tag))) docs.push(impliedDoc('', tag))
    return [...docs, ...wrappedGuards(this.project, resolved)].reduceRight(tagged, unionOf([...core, ...absent]))
  }

  /** The checker finds out late that an intersection such as `{ k: 'a' } & { k: 'b' }` has no values. */
  #membersOf(type: Type): readonly Type[] {
    const members = constituents(type)
    return members.some((member) => member.isIntersectionType()) ? constituents(type.getReducedType()) : members
  }

  /** The shapes of a type's members other than null and undefined. */
  #core(type: Type, present: Type[], hint: Hint, resolved: ResolvedHint): Shape[] {
    const shared = (named: Type, describe: () => Shape): Shape =>
      this.catalogue.shared(named, variantKeyOf(this.project, hint), describe)
    if (resolved.schema) {
      const isNarrowed = resolved.isNarrowed && resolved.schema.kind === 'schema'
      const narrowedTo = isNarrowed ? { narrowedTo: unionOf(this.#plainCore(type, present)) } : {}
      return [guardedSchema(this, { ...resolved.schema, ...narrowedTo }, type)]
    }
    if (resolved.inference && present.length > 0) {
      const shape = unionOf(this.#plainCore(type, present))
      const how = hint.inference ? { derived: true as const } : { title: schemaTitle(resolved) }
      return [withOrigin(this, shape, type, resolved.inference, how)]
    }
    if (type.flags & TypeFlags.AnyOrUnknown && resolved.node?.kind === SyntaxKind.UnionType)
      return this.#swallowed(resolved)
    if (present.length > 1) {
      const written = this.#writtenMembers(type, present, resolved)
      // In `Exclude<string | boolean, string>` one member is all that is left.
      const whole = written.find((member) => member.type.id === type.id)
      return [whole ? this.read(type, whole.hint) : shared(type, () => this.#union(type, present, written, resolved))]
    }
    return present.map(
      (only) => primitiveShape(this.project, only) ?? shared(only, () => compositeShape(this, only, resolved)),
    )
  }

  /** The same by the type alone, whatever schema it is inferred from. */
  #plainCore(type: Type, present: Type[]): Shape[] {
    const resolved = { ...this.#resolveHint(type, NO_HINT), inference: undefined, schema: undefined }
    return this.#core(type, present, NO_HINT, resolved)
  }

  /** Where nothing was written, as in an inferred result, the type's own alias leads to its declaration. */
  #resolveHint(type: Type, hint: Hint): ResolvedHint {
    const symbol =
      hint.node || hint.inference || !(type.flags & TypeFlags.StructuredType) ? undefined : namingSymbol(type)
    if (symbol && markerOf(symbol)) return resolveHint(this.project, hint)
    const { name } = syntaxOf(declarationsOf(symbol)[0])
    const reference = name && ({ kind: SyntaxKind.TypeReference, typeName: name } as unknown as Hint['node'])
    return resolveHint(this.project, reference ? { node: reference, bindings: hint.bindings } : hint)
  }

  /** The members of a union that were written out, and that the type still has. */
  #writtenMembers(whole: Type, present: Type[], { node: union, bindings }: ResolvedHint): WrittenMember[] {
    return (union?.kind === SyntaxKind.UnionType ? (syntaxOf(union).types ?? []) : []).flatMap((node) => {
      const hint = { node, bindings }
      const target = bindings.size > 0 ? resolveHint(this.project, hint).node : undefined
      const written = this.project.checker.getTypeAtLocation(target ?? node)
      // `NonNullable` takes the null out of each member.
      const isLost = (part: Type): boolean =>
        (part.flags & NULLISH) !== 0 && !constituents(whole).some(({ flags }) => flags & part.flags)
      const type = constituents(written).some(isLost) ? written.getNonNullableType() : written
      const parts = this.#membersOf(type)
        .map((part) => unmarked(part).type)
        .filter(({ flags }) => !(flags & NULLISH))
      return parts.length > 0 && parts.every((part) => present.includes(part)) ? { type, hint, parts } : []
    })
  }

  /** Members that were written out are read as written, so that each keeps its alias's tags. */
  #union(whole: Type, present: Type[], written: WrittenMember[], { bindings, title: alias }: ResolvedHint): Shape {
    const left = present.filter((type) => !written.some(({ parts }) => parts.includes(type)))
    const shape = unionOf([
      ...written.map(({ type, hint }) => this.read(type, hint)),
      ...left.map((type) => this.read(type, { bindings })),
    ])
    const title = shape.kind === 'union' ? (shape.title ?? this.catalogue.titleOf(whole, alias)) : undefined
    return shape.kind === 'union' && title ? { ...shape, title } : shape
  }

  /** To the compiler `User | unknown` is `unknown`, which would pass on what a User conceals. */
  #swallowed({ node, bindings }: ResolvedHint): Shape[] {
    const { types } = this.catalogue
    const members = (syntaxOf(node).types ?? []).map((each) =>
      this.read(this.project.checker.getTypeAtLocation(each), { node: each, bindings }),
    )
    const fields = shapesWithin(members, types).flatMap((shape) => (shape.kind === 'object' ? shape.fields : []))
    if (fields.some((field) => isSecretField(field, types))) return members
    const open = members.filter((member) =>
      alternatives(member).some(({ kind }) => ['any', 'unknown', 'invalid'].includes(kind)),
    )
    return open.length > 0 ? open : [{ kind: 'unknown' }]
  }
}
