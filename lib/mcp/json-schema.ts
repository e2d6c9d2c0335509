// A model as one JSON Schema 2020-12 that needs nothing beside it.
import { takeName } from '../plan/routing/caller-names.ts'
import type { Direction, Model } from '../schema/model/model.ts'
import { type Json, mapParts, to31 } from '../schema/model/typebox/dialect.ts'
import { toTypeBox } from '../schema/model/typebox/to-typebox.ts'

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

function withDefinitions(model: Model, direction: Direction): [root: Json, definitions: Map<string, Json>] {
  const definitions = new Map<string, Json>()
  const references = new Map<string, string>()
  const taken = new Set<string>()
  const root = toTypeBox(model, (named, define) => {
    const signature = JSON.stringify(toTypeBox(named))
    let reference = references.get(signature)
    if (reference === undefined) {
      reference = DEFS + takeName((named.name ?? 'Recursive').replace(/\W/g, '_'), taken)
      // Noted first, since the type may refer to itself.
      references.set(signature, reference)
      definitions.set(reference, trimmed(asJson(define()), direction))
    }
    return reference
  })
  return [trimmed(asJson(root), direction), definitions]
}

/** Assistants read a type best where it is used, so only those that recur, or are large and repeated, stay in `$defs`. */
export function jsonSchemaOf(model: Model, direction: Direction): Json {
  const [root, definitions] = withDefinitions(model, direction)
  const all = JSON.stringify([root, ...definitions.values()])
  const isShared = (reference: string): boolean =>
    all.split(`"$ref":"${reference}"`).length > 2 && JSON.stringify(definitions.get(reference)).length > SMALL
  const kept = new Set<string>()
  const inlined = (schema: Json, within: string[], isRoot = false): Json => {
    const { $ref, ...beside } = schema
    const definition = definitions.get($ref)
    if (!definition) return mapParts(schema, (part) => inlined(part, within))
    if (isRoot || !(within.includes($ref) || kept.has($ref) || isShared($ref)))
      return { ...inlined(definition, [...within, $ref], isRoot), ...beside }
    kept.add($ref)
    return schema
  }
  const schema = to31(inlined(root, [], true))
  const $defs: Json = {}
  for (const reference of kept)
    $defs[reference.slice(DEFS.length)] = to31(inlined(definitions.get(reference) as Json, [reference]))
  return kept.size > 0 ? { ...schema, $defs } : schema
}
