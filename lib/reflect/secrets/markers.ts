// Recognises `Hidden`, `WriteOnly` and `Provided`: by their brands in a type, and by their names where they are written.

import type { Symbol as TsSymbol, Type } from 'typescript/sync'
import type { Doc } from '../../manifest/manifest.ts'
import { PROVIDED } from '../../manifest/tags.ts'
import { isPluginFile } from '../project.ts'
import { fileOf } from '../symbols.ts'
import { constituents } from '../types/primitives.ts'
import { baseTypesOf } from '../types/well-known.ts'

const BRAND = /^~fastify-services\/(hidden|writeOnly|provided\/.*)$/

export const MARKER_TAGS: ReadonlyMap<string, string> = new Map([
  ['Hidden', 'hidden'],
  ['WriteOnly', 'writeOnly'],
  ['Provided', PROVIDED],
])

export const impliedDoc = (at: string, name: string, text = ''): Doc => ({ at, tags: [{ name, text }] })

/** The tag that a property stands for, if it is a marker's brand. */
export function brandOf({ name }: TsSymbol): string | undefined {
  return BRAND.exec(name)?.[1]
}

/** The tag that an alias stands for, if it is a marker. */
export function markerOf(alias: TsSymbol): string | undefined {
  return MARKER_TAGS.has(alias.name) && isPluginFile(fileOf(alias)) ? MARKER_TAGS.get(alias.name) : undefined
}

function isBrand(part: Type): boolean {
  const properties = part.isObjectType() && part.getSymbol()?.name === '__type' ? part.getProperties() : []
  return properties.length > 0 && properties.every(brandOf)
}

/** A type without its markers, and the tags that they stand for. */
export function unmarked(type: Type): { type: Type; tags: string[] } {
  const parts = type.isIntersectionType() ? type.getTypes() : []
  const brands = parts.filter(isBrand)
  const [only, ...others] = parts.filter((part) => !brands.includes(part))
  const tags = brands.flatMap((brand) => brand.getProperties().flatMap((property) => brandOf(property) ?? []))
  return { type: only && others.length === 0 ? only : type, tags }
}

/** The members of an intersection that are no brands, or else the type itself. */
export function unbrandedPartsOf(type: Type): readonly Type[] {
  return type.isIntersectionType() ? type.getTypes().filter((part) => !isBrand(part)) : [type]
}

/** A spread or a mapped type moves a marker's brand among the fields. */
export function brandsAmongFields(type: Type): string[] {
  const isReference = type.isTypeReference()
  const fields = type.isObjectType() && (!isReference || baseTypesOf(type).length > 0) ? type.getProperties() : []
  // So does an interface that extends a `Provided` type.
  return fields.flatMap((field) => brandOf(field) ?? []).filter((tag) => !isReference || tag.startsWith(PROVIDED))
}

/** The word of a type that is `Provided`, or is made of one. */
export function providedWordOf(type: Type): string | undefined {
  const tags = constituents(type).flatMap((member) => [...unmarked(member).tags, ...brandsAmongFields(member)])
  return tags.find((tag) => tag.startsWith(PROVIDED))?.slice(PROVIDED.length)
}
