// A model as one JSON Schema 2020-12 that needs nothing beside it.

import type { Direction } from '../../manifest/manifest.ts'
import { takeName } from '../../plan/routing/caller-names.ts'
import type { Model } from '../../schema/model/model.ts'
import { type Json, mapParts } from '../../schema/model/typebox/dialect.ts'
import { signatureOf } from '../../schema/model/typebox/signature.ts'
import { toTypeBox } from '../../schema/model/typebox/to-typebox.ts'

const DEFS = '#/$defs/'
/** A type of up to this many characters is written out wherever it is used. */
const SMALL = 400

/** Results are not held to these, and a client that checks would refuse a row that is older than its rule. */
const RULES = `minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength pattern format minItems
  maxItems uniqueItems default`.split(/\s+/)

const asJson = (schema: object): Json => JSON.parse(JSON.stringify(schema))

function trimmed({ discriminator: _, ...given }: Json, direction: Direction): Json {
  const schema = mapParts(given, (part) => trimmed(part, direction))
  if (direction === 'input') return schema
  // The format has no room for a year past 9999, which a date has.
  if (schema.format === 'date-time') schema.description ??= 'A date and time, in ISO 8601.'
  for (const rule of RULES) delete schema[rule]
  return schema
}

/** The SDK 1.x knows no `prefixItems`, and would hold every item to `items`. Some hosts refuse a list without `items`. */
function forAnyDraft(given: Json): Json {
  const schema = mapParts(given, forAnyDraft)
  if (!Array.isArray(schema.items)) return schema.type === 'array' ? { items: {}, ...schema } : schema
  const { items: prefixItems, additionalItems: rest, ...others } = schema
  const all: Json[] = [...prefixItems, ...(rest ? [rest] : [])]
  const anyOf = [...new Map(all.map((item) => [JSON.stringify(item), item])).values()]
  return {
    ...others,
    prefixItems,
    items: anyOf.length > 1 ? { anyOf } : anyOf[0],
    ...(!rest && { maxItems: all.length }),
  }
}

/** A schema in which each named type is a reference. */
interface Definition {
  schema: Json
  /** One for each use. */
  references: string[]
  /** In characters, with all that it refers to written out. Infinite if it leads into a cycle. */
  size: number
}

export type ToolSchemas = (model: Model) => Json

/** Writes the schemas of one endpoint's arguments, or of its results. Each named type is converted once for them all. */
export function toolSchemas(direction: Direction): ToolSchemas {
  const bySignature = new Map<string, string>()
  const definitions = new Map<string, Definition>()
  const taken = new Set<string>()
  const definitionAt = (reference: string): Definition => definitions.get(reference) as Definition

  function definitionOf(given: object): Definition {
    const schema = forAnyDraft(trimmed(asJson(given), direction))
    const references: string[] = []
    const collect = (part: Json): Json => {
      if (part.$ref?.startsWith(DEFS) && taken.has(part.$ref.slice(DEFS.length))) references.push(part.$ref)
      return mapParts(part, collect)
    }
    collect(schema)
    const sizes = references.map((reference) => definitions.get(reference)?.size ?? Number.POSITIVE_INFINITY)
    return { schema, references, size: sizes.reduce((sum, size) => sum + size, JSON.stringify(schema).length) }
  }

  function refer(named: Model, define: () => object): string {
    const signature = `${signatureOf(named)} ${named.notes?.description}`
    let reference = bySignature.get(signature)
    if (reference === undefined) {
      reference = DEFS + takeName((named.name ?? 'Recursive').replace(/\W/g, '_'), taken)
      // Noted first, since the type may refer to itself.
      bySignature.set(signature, reference)
      definitions.set(reference, definitionOf(define()))
    }
    return reference
  }

  // Assistants read a type best where it is used, so only those that recur, or are large and repeated, stay in `$defs`.
  return (model) => {
    const root = definitionOf(toTypeBox(model, refer))
    const uses = new Map<string, number>()
    const count = ({ references }: Definition): void => {
      for (const reference of references) uses.set(reference, (uses.get(reference) ?? 0) + 1)
    }
    count(root)
    for (const reference of uses.keys()) count(definitionAt(reference))
    const isKept = (reference: string): boolean => uses.get(reference) !== 1 && definitionAt(reference).size > SMALL
    const written = ({ schema, references }: Definition): Json => (references.every(isKept) ? schema : inlined(schema))
    const inlined = ({ $ref, ...beside }: Json): Json => {
      if (!definitions.has($ref)) return mapParts({ ...($ref && { $ref }), ...beside }, inlined)
      return isKept($ref) ? { $ref, ...beside } : { ...written(definitionAt($ref)), ...beside }
    }
    // The protocol wants the root's own type to be seen.
    const { $ref, ...beside } = root.schema
    const schema = $ref ? { ...written(definitionAt($ref)), ...beside } : written(root)
    const kept = [...uses.keys()].filter(isKept)
    const $defs = kept.map((reference) => [reference.slice(DEFS.length), written(definitionAt(reference))])
    return kept.length > 0 ? { ...schema, $defs: Object.fromEntries($defs) } : schema
  }
}
