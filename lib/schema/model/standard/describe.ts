// Puts what a library's JSON Schema says on the model that was made from the types. It is shown, and not enforced here.

import type { Direction } from '../../../manifest/manifest.ts'
import { isScalar, type Model, type Notes, type ObjectModel, reachableFrom } from '../model.ts'
import { conceal, mapChildren, type Rewrite, rewriter, withRules } from '../rewrite.ts'
import type { Described } from '../rules.ts'
import { compilePattern } from '../strings/patterns.ts'
import { formatTest } from '../strings/string-formats.ts'
import { idOf, type Schema } from '../typebox/json-schema.ts'
import { isRecord } from '../values.ts'
import { DEFAULTED, PREPROCESSED } from './libraries.ts'

/** Schemas that all hold. */
type Conjunction = Schema[]

const NOTHING: Schema = {}
const BOUNDS = {
  string: ['minLength', 'maxLength'],
  number: ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf'],
  array: ['minItems', 'maxItems'],
} as const

const stated = (parts: Conjunction, keyword: string): Schema[string][] =>
  parts.map((part) => part[keyword]).filter((value) => value !== undefined)

function compiles(pattern: string): boolean {
  try {
    return Boolean(compilePattern(pattern))
  } catch {
    return false
  }
}

function describedBy(parts: Conjunction, { kind }: Model): Described {
  const described: Described = {}
  for (const keyword of Object.hasOwn(BOUNDS, kind) ? BOUNDS[kind as keyof typeof BOUNDS] : []) {
    // Zod spells out the range of a safe integer.
    const values = stated(parts, keyword).filter((value) => Math.abs(value) < Number.MAX_SAFE_INTEGER)
    if (values.length > 0) described[keyword] = /^min|Minimum/.test(keyword) ? Math.max(...values) : Math.min(...values)
  }
  if (kind === 'number' && stated(parts, 'type').includes('integer')) described.integer = true
  const format = kind === 'string' && stated(parts, 'format').find((name) => formatTest(name))
  const patterns = kind === 'string' ? [...new Set(stated(parts, 'pattern').filter(compiles))] : []
  return { ...described, ...(format && { format }), ...(patterns.length > 0 && { patterns }) }
}

function notesIn(parts: Conjunction): Notes {
  const notes = ['description', 'examples', 'deprecated'].map((keyword) => [keyword, stated(parts, keyword)[0]])
  return Object.fromEntries(notes.filter(([, value]) => value !== undefined))
}

function typesOf(parts: Conjunction): string[] {
  const values = [...stated(parts, 'const'), ...stated(parts, 'enum').flat()]
  const types = [...stated(parts, 'type').flat(), ...values.map((value) => (value === null ? 'null' : typeof value))]
  return types.map((type) => (type === 'integer' ? 'number' : type))
}

export class Describer {
  /** The fields that only the schema's metadata calls write-only. */
  readonly writeOnly = new Set<string>()
  readonly #root: Schema
  readonly #direction: Direction

  constructor(root: Schema, direction: Direction) {
    this.#root = root
    this.#direction = direction
  }

  describe(model: Model): Model {
    return rewriter<Schema>((part, schema, describe) => this.#step(part, schema, describe))(model, this.#root)
  }

  /** A schema, with what it refers to and what it joins. */
  #conjunction(schema: Schema): Conjunction {
    return reachableFrom(schema, (part) => {
      const target = part.$ref === '#' ? this.#root : part.$ref && this.#root.$defs?.[idOf(part)]
      return [target, ...(part.allOf ?? [])].filter(isRecord)
    })
  }

  #alternatives(schema: Schema, above: Schema[] = []): Conjunction[] {
    const parts = this.#conjunction(schema)
    const members: Schema[] | undefined = [...stated(parts, 'anyOf'), ...stated(parts, 'oneOf')][0]
    if (!members) return [parts]
    return members
      .filter((member) => !above.includes(member))
      .flatMap((member) => this.#alternatives(member, [...above, member]))
      .map((alternative) => [...alternative, ...parts])
  }

  #property(parts: Conjunction, name: string): Schema | undefined {
    return stated(parts, 'properties').find((properties) => Object.hasOwn(properties, name))?.[name]
  }

  #fits(model: Model, parts: Conjunction): boolean {
    const types = typesOf(parts)
    if (model.kind === 'enum') return model.values.some((value) => types.includes(typeof value))
    if (!types.includes(model.kind === 'tuple' ? 'array' : model.kind)) return false
    const fields = model.kind === 'object' ? model.fields.filter((field) => field.model.kind !== 'never') : []
    return fields.every(({ name, model: field }) => {
      const property = this.#property(parts, name)
      const [tag] = property ? stated(this.#conjunction(property), 'const') : []
      return property !== undefined && (tag === undefined || field.kind !== 'enum' || field.values.includes(tag))
    })
  }

  /** The one alternative that a model stands for. Of several, none holds for all its values. */
  #partsFor(model: Model, alternatives: Conjunction[]): Conjunction {
    const size = (parts: Conjunction): number => stated(parts, 'properties').flatMap(Object.keys).length
    const fitting = alternatives.length > 1 ? alternatives.filter((parts) => this.#fits(model, parts)) : alternatives
    const least = Math.min(...fitting.map(size))
    const [only, ...others] = fitting.filter((parts) => size(parts) === least)
    return only && others.length === 0 ? only : []
  }

  #object(model: ObjectModel, parts: Conjunction, describe: Rewrite<Schema>): ObjectModel {
    const [values] = stated(parts, 'additionalProperties').filter(isRecord)
    const index = values &&
      model.index &&
      !model.index.signatures && { ...model.index, values: describe(model.index.values, values) }
    const fields = model.fields.map((field) => {
      const property = this.#property(parts, field.name)
      if (!property) return field
      const own = this.#conjunction(property)
      const described = describe(field.model, property)
      const [fallback] = field.defaulted && isScalar(field.model) ? stated(own, 'default') : []
      const shown = withRules(described, { described: { ...described.rules?.described, default: fallback } })
      const isShown = ['string', 'number', 'boolean'].includes(typeof fallback) && described.kind !== 'ref'
      const isUnmarked = !field.writeOnly && stated(own, 'writeOnly').includes(true)
      if (isUnmarked) this.writeOnly.add(field.name)
      const writeOnly = field.writeOnly || isUnmarked
      const statesDefault = stated(own, 'default').length + stated(own, DEFAULTED).length > 0
      return { ...field, writeOnly, statesDefault, model: isShown ? shown : described }
    })
    const secrets = this.#direction === 'output' ? fields.filter((field) => field.writeOnly) : []
    const object: ObjectModel = { ...model, fields, index: index || model.index }
    return secrets.reduce((sofar, { name }) => conceal(sofar, name, false), object)
  }

  #step(model: Model, schema: Schema, describe: Rewrite<Schema>): Model {
    if (schema === NOTHING) return model
    const alternatives = this.#alternatives(schema)
    const parts = model.kind === 'union' || model.kind === 'custom' ? [] : this.#partsFor(model, alternatives)
    const inner = (part: unknown): Schema => (isRecord(part) ? part : NOTHING)
    const [items] = stated(parts, 'items')
    let copy: Model
    if (model.kind === 'object') copy = this.#object(model, parts, describe)
    else if (model.kind === 'tuple') {
      const [leading = []] = stated(parts, 'prefixItems')
      const rest = model.rest && describe(model.rest, inner(items))
      copy = { ...model, items: model.items.map((item, at) => describe(item, inner(leading[at]))), rest }
    } else copy = mapChildren(model, (part) => describe(part, model.kind === 'array' ? inner(items) : schema))

    const described = describedBy(parts, model)
    if (Object.keys(described).length > 0) copy = withRules(copy, { described })
    // A schema that coerces or catches takes anything by its type, and still means one kind of value.
    const all = alternatives.flat()
    if (copy.rules?.verbatim && typesOf(all).length > 0 && !stated(all, PREPROCESSED).includes(true))
      copy = withRules(copy, { verbatim: false })
    const notes = model.kind === 'null' ? {} : notesIn(parts)
    // A model's own notes are completed later, so they are not copied.
    return model.notes || Object.keys(notes).length === 0 ? copy : { ...copy, notes }
  }
}
