import type { Direction } from '../../../manifest/manifest.ts'
import { type Field, type Model, NULL, type ObjectModel, type Scalar, STRING, UNKNOWN, unionOf } from '../model.ts'
import { isRecord } from '../values.ts'
import { conjunctsOf, idOf, mergeSchemas, type Schema, SchemaError } from './json-schema.ts'
import { notesOf, rulesOf } from './keywords.ts'
import { plainSchema, residueOf } from './residue.ts'

const TRANSFORM = Symbol.for('TypeBox.Transform')
const KIND = Symbol.for('TypeBox.Kind')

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
    return this.#isMarked(schema, this.#direction === 'input' ? 'readOnly' : 'writeOnly')
  }

  /** The schema and each that may describe the same value. With `throughLists`, also those of its items. */
  #alternatives(schema: Schema, throughLists: boolean): Schema[] {
    const found = new Set([schema])
    for (const each of found) {
      this.#register(each)
      const parts = [
        each.$ref === undefined ? [] : (this.#ids.get(idOf(each)) ?? []),
        ...['anyOf', 'oneOf', 'allOf', 'then', 'else'].map((key) => each[key]),
        Object.values({ ...each.dependentSchemas, ...each.dependencies }),
        ...(throughLists ? ['items', 'prefixItems', 'additionalItems', 'contains'].map((key) => each[key]) : []),
      ]
      for (const part of parts.flat()) if (isRecord(part)) found.add(part)
    }
    return [...found]
  }

  #isMarked(schema: Schema, keyword: 'readOnly' | 'writeOnly'): boolean {
    // A request may well list things by their read-only ids.
    return this.#alternatives(schema, keyword === 'writeOnly').some((each) => each[keyword] === true)
  }

  #register(schema: Schema): void {
    const named = { ...schema.definitions, ...schema.$defs, ...(schema.$id && { [schema.$id]: schema }) }
    for (const [id, inner] of Object.entries<Schema>(named)) this.#ids.set(id, inner)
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
    this.#register(schema)
    this.#models.set(schema, undefined)
    const bare = this.#structure(schema)
    const rules = rulesOf(schema, bare.kind)
    if (rules?.keywords && this.#direction === 'input')
      rules.residue = residueOf(plainSchema(rules.keywords, (reference) => this.#target(reference)))
    const notes = notesOf(schema)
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
    const target = this.#ids.get(idOf(schema))
    if (!target)
      throw new SchemaError(
        `The $ref ${schema.$ref} can't be resolved. Export that schema from the same module, or use it in place of Type.Ref.`,
      )
    return target
  }

  #structure(schema: Schema): Model {
    const conjuncts = conjunctsOf(schema)
    if (schema.$ref !== undefined && conjuncts.length === 1) return this.read(this.#target(schema))
    if (schema.nullable === true) return unionOf([this.read({ ...schema, nullable: false }), NULL])
    const values: unknown[] | undefined = schema.const !== undefined ? [schema.const] : schema.enum
    if (values)
      return unionOf(values.map((value) => (value === null ? NULL : { kind: 'enum', values: [value as Scalar] })))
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
        return { kind: 'never' }
      case 'array':
        return this.#list(schema)
      case 'object':
        return this.#object(schema)
      case undefined:
        if (schema[KIND] === 'Never') return { kind: 'never' }
        if (schema.properties ?? schema.patternProperties ?? schema.additionalProperties) return this.#object(schema)
        if (schema.items ?? schema.prefixItems) return this.#list(schema)
        if ([undefined, 'Any', 'Unknown', 'Unsafe', 'Not'].includes(schema[KIND])) return UNKNOWN
    }
    throw new SchemaError(`A schema of the kind ${schema[KIND] ?? schema.type} can't be sent over HTTP.`)
  }

  #list(schema: Schema): Model {
    const { prefixItems, items, minItems = 0 } = schema
    if (!prefixItems && !Array.isArray(items) && schema[KIND] !== 'Tuple')
      return { kind: 'array', items: items ? this.read(items) : UNKNOWN }
    const leading = (prefixItems ?? items ?? []).map((item: Schema) => this.read(item))
    const rest = prefixItems && items !== false ? (isRecord(items) ? this.read(items) : UNKNOWN) : undefined
    return { kind: 'tuple', items: leading, required: Math.min(minItems, leading.length), ...(rest && { rest }) }
  }

  #flattened(schema: Schema): Schema[] {
    const conjuncts = conjunctsOf(schema)
    if (conjuncts.length > 1) {
      // Its own rules and options are not among the conjuncts.
      const { $ref: _, anyOf, oneOf, allOf, ...own } = schema
      return [own, ...conjuncts.slice(1).flatMap((part) => this.#flattened(part))]
    }
    return schema.$ref === undefined ? [schema] : this.#flattened(this.#target(schema))
  }

  #intersection(written: Schema[]): Model {
    const parts = written.flatMap((part) => this.#flattened(part))
    const union = parts.find((part) => part.anyOf ?? part.oneOf)
    if (union) {
      const withMember = (member: Schema): Schema[] => parts.map((part) => (part === union ? member : part))
      return unionOf((union.anyOf ?? union.oneOf).map((member: Schema) => this.#intersection(withMember(member))))
    }
    return this.read(mergeSchemas(parts))
  }

  #object(schema: Schema): ObjectModel {
    const model: ObjectModel = { kind: 'object', fields: [], concealed: new Map() }
    // A condition such as `then` may mark a field, too.
    for (const { properties = {} } of this.#alternatives(schema, false))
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
    const [pattern, ...morePatterns] = Object.entries<Schema>(schema.patternProperties ?? {})
    if (morePatterns.length > 0)
      throw new SchemaError('Only one of patternProperties can be honoured. Use one pattern.')
    const extra = schema.additionalProperties
    const values = pattern?.[1] ?? extra
    if (this.#direction === 'output' && isRecord(values) && this.conceals(values)) return model
    if (pattern)
      model.index = {
        keys: pattern[0] === '^(.*)$' ? STRING : { kind: 'string', rules: { patterns: [pattern[0]] } },
        values: this.read(pattern[1]),
      }
    else if (extra) model.index = { keys: STRING, values: extra === true ? UNKNOWN : this.read(extra) }
    return model
  }
}
