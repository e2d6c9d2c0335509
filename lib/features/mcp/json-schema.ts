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

/** Writes the schemas of one endpoint's arguments, or of its results. Each named type is converted once for them all. */
export class ToolSchemas {
  readonly #direction: Direction
  readonly #references = new Map<string, string>()
  readonly #definitions = new Map<string, Definition>()
  readonly #taken = new Set<string>()

  constructor(direction: Direction) {
    this.#direction = direction
  }

  /** Assistants read a type best where it is used, so only those that recur, or are large and repeated, stay in `$defs`. */
  of(model: Model): Json {
    const root = this.#define(toTypeBox(model, (named, define) => this.#refer(named, define)))
    const uses = new Map<string, number>()
    const count = ({ references }: Definition): void => {
      for (const reference of references) uses.set(reference, (uses.get(reference) ?? 0) + 1)
    }
    count(root)
    for (const reference of uses.keys()) count(this.#definitionAt(reference))
    const isKept = (reference: string): boolean =>
      uses.get(reference) !== 1 && this.#definitionAt(reference).size > SMALL
    const written = ({ schema, references }: Definition): Json => (references.every(isKept) ? schema : inlined(schema))
    const inlined = ({ $ref, ...beside }: Json): Json => {
      if (!this.#definitions.has($ref)) return mapParts({ ...($ref && { $ref }), ...beside }, inlined)
      return isKept($ref) ? { $ref, ...beside } : { ...written(this.#definitionAt($ref)), ...beside }
    }
    // The protocol wants the root's own type to be seen.
    const { $ref, ...beside } = root.schema
    const schema = $ref ? { ...written(this.#definitionAt($ref)), ...beside } : written(root)
    const kept = [...uses.keys()].filter(isKept)
    const $defs = kept.map((reference) => [reference.slice(DEFS.length), written(this.#definitionAt(reference))])
    return kept.length > 0 ? { ...schema, $defs: Object.fromEntries($defs) } : schema
  }

  #definitionAt(reference: string): Definition {
    return this.#definitions.get(reference) as Definition
  }

  #define(given: object): Definition {
    const schema = forAnyDraft(trimmed(asJson(given), this.#direction))
    const references: string[] = []
    const collect = (part: Json): Json => {
      if (part.$ref?.startsWith(DEFS) && this.#taken.has(part.$ref.slice(DEFS.length))) references.push(part.$ref)
      return mapParts(part, collect)
    }
    collect(schema)
    const sizes = references.map((reference) => this.#definitions.get(reference)?.size ?? Number.POSITIVE_INFINITY)
    return { schema, references, size: sizes.reduce((sum, size) => sum + size, JSON.stringify(schema).length) }
  }

  #refer(named: Model, define: () => object): string {
    const signature = `${signatureOf(named)} ${named.notes?.description}`
    let reference = this.#references.get(signature)
    if (reference === undefined) {
      reference = DEFS + takeName((named.name ?? 'Recursive').replace(/\W/g, '_'), this.#taken)
      // Noted first, since the type may refer to itself.
      this.#references.set(signature, reference)
      this.#definitions.set(reference, this.#define(define()))
    }
    return reference
  }
}
