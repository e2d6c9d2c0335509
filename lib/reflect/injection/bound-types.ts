// The compiler gives a generic class's constructor with its type parameters open, so they are followed here.
import type { Type } from 'typescript/sync'
import { isPlatformFile, type Project } from '../project.ts'
import { declarationsOf, fileOf, nameOf } from '../symbols.ts'

/** A type, with what the type parameters in it stand for, by their ids. */
export interface Bound {
  type: Type
  given: ReadonlyMap<number, Bound>
}

export const unbound = (type: Type): Bound => ({ type, given: new Map() })

/** What a type parameter stands for. */
function followed(bound: Bound): Bound {
  const meant = bound.given.get(bound.type.id)
  return meant ? followed(meant) : bound
}

/** The type that a value must have, without null and undefined. A class's instance is also a `Pick` of that class. */
export function wantedBy({ type, given }: Bound): Bound {
  // Taking null off a type parameter would make another type of it.
  const open = (type.isUnionType() ? type.getTypes() : [type]).find(({ id }) => given.has(id))
  if (open) return wantedBy(followed({ type: open, given }))
  const present = type.isUnionType() ? type.getNonNullableType() : type
  const alias = present.getAliasSymbol()
  const isView =
    alias !== undefined && ['Pick', 'Omit', 'Readonly'].includes(alias.name) && isPlatformFile(fileOf(alias))
  const [whole] = isView ? present.getAliasTypeArguments() : []
  return whole ? wantedBy({ type: whole, given }) : { type: present, given }
}

/** The declared type of a class or an interface, if this is the type of its instances. */
export function declaredTypeOf(type: Type): Type | undefined {
  const declared = type.isTypeReference() ? type.getTarget() : type
  return declared.isClassOrInterface() ? declared : undefined
}

/** What a generic class or interface is given for each of its type parameters. */
export function typeArgumentsOf({ checker }: Project, { type, given }: Bound): Map<number, Bound> {
  if (!type.isTypeReference() || type.isTupleType()) return new Map()
  const parameters = type.getTarget().getTypeParameters()
  const types = parameters.length > 0 ? checker.getTypeArguments(type) : []
  return new Map(parameters.map(({ id }, index) => [id, followed({ type: types[index] as Type, given })]))
}

/** The symbol of a default export is named `default`. */
export function declaredNameOf(type: Type): string {
  const symbol = type.getSymbol()
  return declarationsOf(symbol).map(nameOf).find(Boolean) ?? symbol?.name ?? ''
}

/** Equal for equal types. */
export function identityOf(project: Project, bound: Bound): string {
  const declared = declaredTypeOf(bound.type)
  const parts = declared ? typeArgumentsOf(project, bound) : bound.given
  const inner = [...parts.values()].map((each) => identityOf(project, each))
  // A type that is written out, as `{ row: T }` is, may hold any of the parameters around it.
  return `${(declared ?? bound.type).id}<${bound.type.isIntrinsicType() ? '' : inner}>`
}

export function textOfType(project: Project, bound: Bound): string {
  if (!declaredTypeOf(bound.type)) return project.checker.typeToString(bound.type)
  const inner = [...typeArgumentsOf(project, bound).values()].map((each) => textOfType(project, each))
  return declaredNameOf(bound.type) + (inner.length > 0 ? `<${inner.join(', ')}>` : '')
}
