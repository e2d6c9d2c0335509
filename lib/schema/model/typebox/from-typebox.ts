// Turns a TypeBox schema into a model.
import type { Direction } from '../../../manifest/manifest.ts'
import { joinIndexes } from '../indexes.ts'
import {
  type Field,
  type Index,
  type Model,
  NULL,
  type ObjectModel,
  type Scalar,
  STRING,
  UNKNOWN,
  unionOf,
} from '../model.ts'
import { wrapReference } from '../rewrite.ts'
import type { KeywordFault, Rules } from '../rules.ts'
import { registeredKinds } from '../strings/string-formats.ts'
import { isRecord } from '../values.ts'
import { conjunctsOf, KIND, mergeSchemas, type Schema, SchemaError, TRANSFORM, valuesOf } from './json-schema.ts'
import { compileKeywordCheck, plainSchema, tooFewFields } from './keyword-check.ts'
import { leftOver, notesOfSchema, rulesOf, unknownKeywordsOf } from './keywords.ts'
import { References } from './references.ts'

const NEVER: Model = { kind: 'never' }
const matching = (pattern: string): Model => ({ kind: 'string', rules: { patterns: [pattern] } })

function enumModel(values: unknown[], { type }: Schema): Model {
  if (values.some((value) => typeof value === 'bigint'))
    throw new SchemaError("A bigint literal can't be sent over HTTP.")
  const typeOf = (value: unknown): string[] =>
    value === null ? ['null'] : [typeof value, ...(Number.isInteger(value) ? ['integer'] : [])]
  const allowed = values.filter((value) => !type || [type].flat().some((each) => typeOf(value).includes(each)))
  return unionOf(allowed.map((value) => (value === null ? NULL : { kind: 'enum', values: [value as Scalar] })))
}

/** Converts schemas for one direction. */
export class SchemaReader {
  readonly references: References
  /** The keywords that were met and are not enforced. */
  readonly unknownKeywords = new Set<string>()
  readonly #direction: Direction
  readonly #decoded: boolean
  readonly #models = new Map<Schema, Model | undefined>()
  readonly #reentered = new Set<Schema>()

  /** `siblings` are other schemas that a `$ref` may name. With `decoded`, TypeBox transforms are applied. */
  constructor(direction: Direction, siblings: unknown[] = [], decoded = false) {
    this.#direction = direction
    this.#decoded = decoded
    this.references = new References(siblings)
  }

  conceals(schema: Schema): boolean {
    return this.#isMarked(schema, this.#direction === 'input' ? 'readOnly' : 'writeOnly')
  }

  #isMarked(schema: Schema, keyword: 'readOnly' | 'writeOnly'): boolean {
    // A request may well list things by their read-only ids.
    return this.references.alternatives(schema, keyword === 'writeOnly').some((each) => each[keyword] === true)
  }

  read(schema: Schema | boolean): Model {
    if (typeof schema === 'boolean') return schema ? UNKNOWN : NEVER
    if (this.#models.has(schema)) {
      const done = this.#models.get(schema)
      if (!done) this.#reentered.add(schema)
      return done ?? { kind: 'ref', target: () => this.#models.get(schema) as Model }
    }
    this.references.register(schema)
    this.#models.set(schema, undefined)
    const structure = this.#structure(schema)
    const rules = this.#rules(schema, structure)
    const bare = rules ? wrapReference(structure) : structure
    const notes = notesOfSchema(schema)
    let model: Model =
      rules || notes ? { ...bare, rules: { ...bare.rules, ...rules }, notes: { ...bare.notes, ...notes } } : bare
    if (this.#reentered.has(schema)) model = { ...model, recursive: true }
    const convert = this.#decoded && schema[TRANSFORM]?.[this.#direction === 'input' ? 'Decode' : 'Encode']
    if (convert) model = { kind: 'custom', label: 'value', wire: model, convert, notes }
    this.#models.set(schema, model)
    return model
  }

  #rules(schema: Schema, bare: Model): Rules | undefined {
    const rules = rulesOf(schema, bare)
    if (this.#direction === 'output') return rules
    for (const keyword of unknownKeywordsOf(schema)) this.unknownKeywords.add(keyword)
    const left = leftOver(schema, bare, this.references.joined(schema))
    if (left.length === 0) return rules
    const own = compileKeywordCheck(plainSchema({ allOf: left }, (reference) => this.references.target(reference)))
    const count = (value: unknown): KeywordFault | undefined => tooFewFields(value, bare, schema.minProperties)
    return { ...rules, checkKeywords: (value) => bare.rules?.checkKeywords?.(value) ?? own(value) ?? count(value) }
  }

  #structure(schema: Schema): Model {
    const conjuncts = conjunctsOf(schema)
    if (schema.$ref !== undefined && conjuncts.length === 1) return this.read(this.references.target(schema))
    if (schema.nullable === true) return unionOf([this.read({ ...schema, nullable: false }), NULL])
    const values = valuesOf(schema)
    // Objects and lists among them are left to Ajv.
    if (values?.every((value) => typeof value !== 'object' || value === null)) return enumModel(values, schema)
    if (conjuncts.length > 1) return this.#intersection(conjuncts)
    const members: Schema[] | undefined = schema.anyOf ?? schema.oneOf
    if (members) return unionOf(members.map((member) => this.read(member)))
    if (Array.isArray(schema.type)) return unionOf(schema.type.map((type: string) => this.read({ ...schema, type })))
    switch (schema.type) {
      case 'string':
      case 'number':
      case 'boolean':
      case 'null':
      case 'bigint':
        return { kind: schema.type as 'string' }
      case 'integer':
        return { kind: 'number' }
      case 'RegExp':
        return STRING
      case 'Date':
        return { kind: 'date' }
      case 'Uint8Array':
        return { kind: 'bytes' }
      case 'undefined':
      case 'void':
        return NEVER
      case 'array':
        return this.#list(schema)
      case 'object':
        return this.#object(schema)
      case undefined:
        if (schema[KIND] === 'Never') return NEVER
        if (schema.properties ?? schema.patternProperties ?? schema.additionalProperties) return this.#object(schema)
        if (schema.items ?? schema.prefixItems) return this.#list(schema)
        if ([undefined, 'Any', 'Unknown', 'Unsafe', 'Not', 'Enum'].includes(schema[KIND])) return UNKNOWN
        if (registeredKinds.has(schema[KIND])) return UNKNOWN
    }
    throw new SchemaError(`A schema of the kind ${schema[KIND] ?? schema.type} can't be sent over HTTP.`)
  }

  #list(schema: Schema): Model {
    const { prefixItems, items, minItems = 0 } = schema
    if (!prefixItems && !Array.isArray(items) && schema[KIND] !== 'Tuple')
      return { kind: 'array', items: this.read(items ?? schema.unevaluatedItems ?? true) }
    const leading = (prefixItems ?? items ?? []).map((item: Schema) => this.read(item))
    const more = (prefixItems ? items : schema.additionalItems) ?? schema.unevaluatedItems ?? Boolean(prefixItems)
    return {
      kind: 'tuple',
      items: leading,
      required: Math.min(minItems, leading.length),
      ...(more && { rest: this.read(more) }),
    }
  }

  #flattened(schema: Schema): Schema[] {
    const conjuncts = conjunctsOf(schema)
    if (conjuncts.length > 1) {
      // Its own rules and options are not among the conjuncts.
      const { $ref: _, anyOf, oneOf, allOf, ...own } = schema
      return [own, ...conjuncts.slice(1).flatMap((part) => this.#flattened(part))]
    }
    return schema.$ref === undefined ? [schema] : this.#flattened(this.references.target(schema))
  }

  #intersection(written: Schema[]): Model {
    const parts = written.flatMap((part) => this.#flattened(part))
    const union = parts.find((part) => part.anyOf ?? part.oneOf)
    if (union) {
      const { anyOf, oneOf, title, description, ...own } = union
      const withMember = (member: Schema): Schema[] => parts.flatMap((part) => (part === union ? [own, member] : part))
      return unionOf((anyOf ?? oneOf).map((member: Schema) => this.#intersection(withMember(member))))
    }
    return this.read(mergeSchemas(parts))
  }

  #object(schema: Schema): ObjectModel {
    const model: ObjectModel = { kind: 'object', fields: [], concealed: new Map() }
    // A condition such as `then` may mark a field, too.
    for (const { properties = {} } of this.references.alternatives(schema, false))
      for (const [name, property] of Object.entries<Schema>(properties))
        if (this.conceals(property)) model.concealed?.set(name, undefined)
    for (const [name, property] of Object.entries<Schema>(schema.properties ?? {})) {
      if (name === '__proto__') throw new SchemaError("A field can't be named __proto__. Rename it.")
      const optional =
        !schema.required?.includes(name) || (property.anyOf ?? []).some((member: Schema) => member.type === 'undefined')
      const field: Field = {
        name,
        model: this.read(property),
        optional,
        writeOnly: this.#isMarked(property, 'writeOnly'),
      }
      if (!model.concealed?.has(name)) model.fields.push(field)
    }
    model.index = this.#index(schema)
    return model
  }

  #index({ patternProperties = {}, additionalProperties, unevaluatedProperties }: Schema): Index | undefined {
    const patterns = Object.keys(patternProperties)
    const entries = patterns.map((pattern): [Model, Schema] => [
      /^\^(?:\(\.\*\)|\.\*)\$$/.test(pattern) ? STRING : matching(pattern),
      patternProperties[pattern],
    ])
    const extra = additionalProperties ?? unevaluatedProperties
    if (extra && entries.every(([keys]) => keys !== STRING))
      entries.push([patterns.length > 0 ? matching(`^(?![\\s\\S]*?(?:${patterns.join('|')}))`) : STRING, extra])
    if (this.#direction === 'output' && entries.some(([, values]) => isRecord(values) && this.conceals(values)))
      return undefined
    return joinIndexes(entries.map(([keys, values]) => ({ keys, values: this.read(values) })))
  }
}
