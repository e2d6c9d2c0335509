import {
  type Direction,
  type Field,
  isRecord,
  type Model,
  type Notes,
  NULL,
  type ObjectModel,
  type Rules,
  type Scalar,
  STRING,
  UNKNOWN,
  unionOf,
} from './model.ts'
import { formatTest } from './string-formats.ts'

/** A TypeBox schema, or the plain JSON Schema inside `Type.Unsafe`. */
// biome-ignore lint/suspicious/noExplicitAny: each keyword has its own type
export type Schema = Record<string | symbol, any>

/** A schema that can't be honoured. */
export class SchemaError extends Error {}

const TRANSFORM = Symbol.for('TypeBox.Transform')
const KIND = Symbol.for('TypeBox.Kind')
const RULES =
  'minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength minItems maxItems uniqueItems'.split(
    ' ',
  )
const NOTES = 'title description default examples deprecated'.split(' ')
/** These are checked by Ajv, as they stand. */
const KEYWORDS =
  'not if then else contains minContains maxContains minProperties maxProperties propertyNames dependencies dependentRequired dependentSchemas'.split(
    ' ',
  )

function pick(schema: Schema, keys: string[]): Schema | undefined {
  const entries = keys
    .filter((key) => schema[key] !== undefined)
    .map((key) => [key, typeof schema[key] === 'bigint' ? String(schema[key]) : schema[key]])
  return entries.length > 0 ? Object.fromEntries(entries) : undefined
}

function rulesOf(schema: Schema, kind: string): Rules | undefined {
  const rules: Rules = { ...pick(schema, RULES) }
  if (schema.type === 'integer') rules.integer = true
  if (schema.pattern !== undefined || schema.source !== undefined) rules.patterns = [schema.pattern ?? schema.source]
  if (schema.flags && schema.flags !== 'u')
    throw new SchemaError('A RegExp schema with flags has no JSON Schema. Use Type.String({ pattern }).')
  if (kind === 'string' && schema.format !== undefined) {
    if (!formatTest(schema.format))
      throw new SchemaError(`The format ${schema.format} is unknown. Add it with TypeBox's FormatRegistry.Set.`)
    rules.format = schema.format
  }
  for (const bound of ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum'] as const) {
    if (schema[`${bound}Timestamp`] !== undefined) rules[bound] = new Date(schema[`${bound}Timestamp`]).toISOString()
  }
  const unsupported = Object.keys(schema).find((key) => /^multipleOfTimestamp$|ByteLength$/.test(key))
  if (unsupported) throw new SchemaError(`The TypeBox option ${unsupported} can't be enforced. Remove it.`)
  const keywords = pick(schema, KEYWORDS)
  if (keywords) rules.keywords = keywords
  return Object.keys(rules).length > 0 ? rules : undefined
}

/** Converts schemas for one direction. */
export class SchemaReader {
  readonly #direction: Direction
  readonly #decoded: boolean
  readonly #ids = new Map<string, Schema>()
  readonly #models = new Map<Schema, Model | undefined>()
  readonly #reentered = new Set<Schema>()

  /** `siblings` are other schemas that a `$ref` may name. With `decoded`, TypeBox transforms are applied. */
  constructor(direction: Direction, siblings: unknown[] = [], decoded = false) {
    this.#direction = direction
    this.#decoded = decoded
    for (const sibling of siblings)
      if (isRecord(sibling) && typeof sibling.$id === 'string') this.#ids.set(sibling.$id, sibling)
  }

  conceals(schema: Schema): boolean {
    const members: Schema[] =
      schema.anyOf ?? schema.allOf ?? (schema.$ref && this.#ids.has(schema.$ref) ? [this.#ids.get(schema.$ref)] : [])
    return (
      schema[this.#direction === 'input' ? 'readOnly' : 'writeOnly'] === true ||
      members.some((member) => this.conceals(member))
    )
  }

  /** The schema of a field, reached through any lists and unions on the way. */
  locate(schema: Schema | undefined, path: string[]): Schema | undefined {
    const [key, ...rest] = path
    if (!isRecord(schema)) return undefined
    if (typeof schema.$id === 'string') this.#ids.set(schema.$id, schema)
    if (key === undefined) return schema
    const direct = (schema as Schema).properties?.[key] ?? (KIND in schema ? undefined : schema[key])
    if (direct) return this.locate(direct, rest)
    const { items = [], anyOf = [], allOf = [], patternProperties = {} } = schema as Schema
    const found = [items, anyOf, allOf, Object.values(patternProperties)]
      .flat()
      .flatMap((part) => this.locate(part, path) ?? [])
    return found.length === 1 ? found[0] : undefined
  }

  read(schema: Schema): Model {
    if (this.#models.has(schema)) {
      const done = this.#models.get(schema)
      if (!done) this.#reentered.add(schema)
      return done ?? { kind: 'ref', target: () => this.#models.get(schema) as Model }
    }
    for (const [id, inner] of Object.entries<Schema>({ ...schema.$defs, ...(schema.$id && { [schema.$id]: schema }) }))
      this.#ids.set(id, inner)
    this.#models.set(schema, undefined)
    const bare = this.#structure(schema)
    const rules = rulesOf(schema, bare.kind)
    const notes = pick(schema, NOTES) as Notes | undefined
    let model: Model =
      rules || notes ? { ...bare, rules: { ...bare.rules, ...rules }, notes: { ...bare.notes, ...notes } } : bare
    if (this.#reentered.has(schema)) model = { ...model, recursive: true }
    const transform = this.#decoded ? schema[TRANSFORM] : undefined
    if (transform)
      model = {
        kind: 'custom',
        label: 'value',
        wire: model,
        convert: transform[this.#direction === 'input' ? 'Decode' : 'Encode'],
        notes,
      }
    this.#models.set(schema, model)
    return model
  }

  #target(schema: Schema): Schema {
    const target = this.#ids.get(String(schema.$ref).replace(/^#\/\$defs\/|#$/, ''))
    if (!target)
      throw new SchemaError(
        `The $ref ${schema.$ref} can't be resolved. Export that schema from the same module, or use it in place of Type.Ref.`,
      )
    return target
  }

  #structure(schema: Schema): Model {
    if (schema.$ref !== undefined) return this.read(this.#target(schema))
    if (schema.nullable === true) return unionOf([this.read({ ...schema, nullable: false }), NULL])
    const values: unknown[] | undefined = schema.const !== undefined ? [schema.const] : schema.enum
    if (values)
      return unionOf(values.map((value) => (value === null ? NULL : { kind: 'enum', values: [value as Scalar] })))
    const members: Schema[] | undefined = schema.anyOf ?? schema.oneOf
    if (members) return unionOf(members.map((member) => this.read(member)))
    if (schema.allOf) return this.#intersection(schema.allOf)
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
        return { kind: 'never' }
      case 'array':
        if (Array.isArray(schema.items) || schema[KIND] === 'Tuple') {
          const items = (schema.items ?? []).map((item: Schema) => this.read(item))
          return { kind: 'tuple', items, required: schema.minItems ?? 0 }
        }
        return { kind: 'array', items: schema.items ? this.read(schema.items) : UNKNOWN }
      case 'object':
        return this.#object(schema)
      case undefined:
        if (schema[KIND] === 'Never') return { kind: 'never' }
        if (schema.properties) return this.#object(schema)
        if ([undefined, 'Any', 'Unknown', 'Unsafe', 'Not'].includes(schema[KIND])) return UNKNOWN
    }
    throw new SchemaError(`A schema of the kind ${schema[KIND] ?? schema.type} can't be sent over HTTP.`)
  }

  #intersection(written: Schema[]): Model {
    const parts = written.flatMap((part) => (part.$ref ? this.#target(part) : (part.allOf ?? part)))
    const union = parts.find((part) => part.anyOf)
    if (union)
      return unionOf(
        union.anyOf.map((member: Schema) => this.#intersection(parts.map((part) => (part === union ? member : part)))),
      )
    const merged: Schema = {}
    for (const { $id: _, properties = {}, required = [], ...others } of parts) {
      const clash = [...RULES, ...KEYWORDS, 'pattern', 'format'].find(
        (key) => key in others && key in merged && merged[key] !== others[key],
      )
      if (clash) throw new SchemaError(`Two parts of an intersection both set ${clash}. Keep one.`)
      Object.assign(merged, others, { required: [...(merged.required ?? []), ...required] })
      for (const [name, property] of Object.entries(properties)) {
        const earlier = merged.properties?.[name]
        merged.properties = { ...merged.properties, [name]: earlier ? { allOf: [earlier, property] } : property }
      }
    }
    return this.read(merged)
  }

  #object(schema: Schema): ObjectModel {
    const model: ObjectModel = { kind: 'object', fields: [], concealed: new Map() }
    for (const [name, property] of Object.entries<Schema>(schema.properties ?? {})) {
      if (name === '__proto__') throw new SchemaError("A field can't be named __proto__. Rename it.")
      const optional =
        !schema.required?.includes(name) || (property.anyOf ?? []).some((member: Schema) => member.type === 'undefined')
      const field: Field = { name, model: this.read(property), optional, writeOnly: property.writeOnly === true }
      if (this.conceals(property)) model.concealed?.set(name, undefined)
      else model.fields.push(field)
    }
    const [pattern, ...morePatterns] = Object.entries<Schema>(schema.patternProperties ?? {})
    if (morePatterns.length > 0)
      throw new SchemaError('Only one of patternProperties can be honoured. Use one pattern.')
    const extra = schema.additionalProperties
    if (pattern)
      model.index = {
        keys: pattern[0] === '^(.*)$' ? STRING : { kind: 'string', rules: { patterns: [pattern[0]] } },
        values: this.read(pattern[1]),
      }
    else if (extra) model.index = { keys: STRING, values: extra === true ? UNKNOWN : this.read(extra) }
    return model
  }
}
