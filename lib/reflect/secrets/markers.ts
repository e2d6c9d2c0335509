// Recognises `Hidden<T>` and `WriteOnly<T>`: by their brands in a type, and by their names where they are written.

import type { Symbol as TsSymbol, Type } from 'typescript/sync'
import type { Doc } from '../../manifest/manifest.ts'
import { isPluginFile } from '../project.ts'
import { fileOf } from '../symbols.ts'

const BRAND = /^~fastify-services\/(hidden|writeOnly)$/

export const MARKER_TAGS: ReadonlyMap<string, string> = new Map([
  ['Hidden', 'hidden'],
  ['WriteOnly', 'writeOnly'],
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

/** A spread or a mapped type moves a marker's brand among the fields. */
export function brandsAmongFields(type: Type): string[] {
  const fields = type.isObjectType() && !type.isTypeReference() ? type.getProperties() : []
  return fields.flatMap((field) => brandOf(field) ?? [])
}
