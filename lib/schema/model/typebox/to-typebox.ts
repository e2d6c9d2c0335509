import type { TSchema } from '@sinclair/typebox'
import { tagOf, withNamedVariants } from '../aliases.ts'
import { deref, type Field, type Model, mayBeLeftOut, NULL, type ObjectModel, type Scalar } from '../model.ts'
import { BOUNDS, type Described, shownRules } from '../rules.ts'
import { leadsToCycle } from '../search.ts'
import { portablePattern } from '../strings/patterns.ts'
import { KIND } from './json-schema.ts'

// A TypeBox schema is JSON Schema marked with `KIND` and this. Loading its builders would add 100 ms to every start.
const OPTIONAL = Symbol.for('TypeBox.Optional')

const make = (kind: string, keywords: object): TSchema => ({ [KIND]: kind, ...keywords }) as unknown as TSchema

/** The kinds that have no parts. Each model gets a copy, since `modelOf` goes by a schema's identity. */
const FIXED = {
  string: make('String', { type: 'string' }),
  boolean: make('Boolean', { type: 'boolean' }),
  null: make('Null', { type: 'null' }),
  bigint: make('String', { type: 'string', pattern: '^-?\\d+$' }),
  date: make('String', { type: 'string', format: 'date-time' }),
  bytes: make('String', { type: 'string', contentEncoding: 'base64' }),
  file: make('String', { type: 'string', format: 'binary' }),
  unknown: make('Unknown', {}),
}

const COPIED = ['multipleOf', 'minLength', 'maxLength', 'format', 'minItems', 'maxItems', 'uniqueItems'] as const

function keywordsOf(kind: string, rules: Described): object {
  const keywords: Record<string, unknown> = { ...rules.keywords }
  if (rules.default !== undefined) keywords.default = rules.default
  for (const name of COPIED) if (rules[name] !== undefined) keywords[name] = rules[name]
  // JSON Schema has no bounds for dates or for numbers in strings.
  for (const name of BOUNDS)
    if (rules[name] !== undefined) keywords[kind === 'number' ? name : `x-${name}`] = rules[name]
  const [pattern, ...others] = rules.patterns?.flatMap((each) => portablePattern(each) ?? []) ?? []
  if (pattern !== undefined) keywords.pattern = pattern
  if (others.length > 0) keywords.allOf = others.map((other) => ({ type: 'string', pattern: other }))
  if (rules.maxSize !== undefined) keywords['x-maxSize'] = rules.maxSize
  if (rules.accept) keywords['x-accept'] = rules.accept
  return keywords
}

function enumSchema(values: Scalar[]): TSchema {
  const types = [...new Set(values.map((value) => typeof value))]
  if (values.length === 1) return make('Literal', { type: types[0], const: values[0] })
  const literals = values.map((value) => enumSchema([value]))
  if (types.length > 1) return make('Union', { anyOf: literals })
  // Documents list an `enum`, while TypeBox's own checks look for `anyOf`.
  return Object.defineProperty(make('Union', { type: types[0], enum: values }), 'anyOf', { value: literals })
}

function extend(schema: TSchema, keywords: object): TSchema {
  const extended = Object.assign({}, schema, keywords)
  return schema.enum && schema.anyOf ? Object.defineProperty(extended, 'anyOf', { value: schema.anyOf }) : extended
}

const closed = new WeakMap<Model, TSchema>()
const sources = new WeakMap<object, Model>()

/** The model that one of our schemas was made from. */
export function modelOf(schema: object): Model | undefined {
  return sources.get(schema)
}

/** Gives the `$ref` of a named type. `define` writes the type itself. */
type Refer = (model: Model, define: () => TSchema) => string

/** A recursive type is written once in each root schema, with an `$id`, and is a `$ref` from then on. */
class SchemaWriter {
  readonly #ids = new Map<Model, string>()
  readonly #refer: Refer | undefined
  /** Those parts of a cycle in which every recursive type is a `$ref`, so that they can be used again. */
  readonly #reusable = new Map<Model, TSchema>()
  #recursions = 0

  constructor(refer?: Refer) {
    this.#refer = refer
  }

  write(model: Model): TSchema {
    if (model.kind === 'ref') return this.write(model.target())
    if (this.#refer) return this.#referred(withNamedVariants(model), this.#refer)
    const known = closed.get(model)
    if (known) return known
    const reused = this.#reusable.get(model)
    if (reused) {
      this.#recursions++
      return reused
    }
    const [before, idsBefore] = [this.#recursions, this.#ids.size]
    let $id: string | undefined
    if (model.recursive) {
      this.#recursions++
      const written = this.#ids.get(model)
      if (written) return make('This', { $ref: written })
      const stem = model.name ?? 'Recursive'
      $id = [...this.#ids.values()].includes(stem) ? `${stem}${this.#ids.size}` : stem
      this.#ids.set(model, $id)
    }
    const named = { ...($id && { $id }), ...(model.name && { title: model.name }) }
    const inner = this.#structure(model)
    // A class that wraps a recursive type would otherwise replace its `$id`.
    const bare = $id && (inner.$id ?? inner.$ref) ? make('Union', { anyOf: [inner] }) : inner
    const schema = this.#annotated($id || model.name ? extend(bare, named) : bare, model)
    if (this.#recursions === before) closed.set(model, schema)
    else if (this.#ids.size === idsBefore) this.#reusable.set(model, schema)
    sources.set(schema, model)
    return schema
  }

  #referred(model: Model, refer: Refer): TSchema {
    const define = (): TSchema => this.#annotated(this.#tagged(model) ?? this.#structure(model), model)
    return model.name || model.recursive ? make('Ref', { $ref: refer(model, define) }) : define()
  }

  /** A tagged union, as OpenAPI has it. */
  #tagged(model: Model): TSchema | undefined {
    const members = model.kind === 'union' ? model.members : []
    const present = members.filter(({ kind }) => kind !== 'null')
    const tag = tagOf(present)
    if (!tag) return undefined
    const mapping = Object.fromEntries([...tag.members].map(([value, member]) => [value, this.write(member).$ref]))
    const oneOf = present.map((member) => this.write(member))
    const union = make('Union', { oneOf, discriminator: { propertyName: tag.name, mapping } })
    return present.length < members.length ? make('Union', { anyOf: [union, this.write(NULL)] }) : union
  }

  #annotated(schema: TSchema, { kind, notes, rules }: Model): TSchema {
    return notes || rules ? extend(schema, { ...notes, ...(rules && keywordsOf(kind, shownRules(rules))) }) : schema
  }

  #property(field: Field): TSchema {
    const schema = this.write(field.model)
    if (mayBeLeftOut(field)) return extend(schema, { ...field.notes, [OPTIONAL]: 'Optional' })
    return field.notes ? extend(schema, field.notes) : schema
  }

  #object({ fields, index }: ObjectModel): TSchema {
    const present = fields.filter(({ model }) => model.kind !== 'never')
    const required = present.filter((field) => !mayBeLeftOut(field)).map(({ name }) => name)
    const keys =
      index?.keys.kind === 'number'
        ? { pattern: '^-?\\d+(\\.\\d+)?$' }
        : index && this.write({ ...index.keys, aliases: undefined })
    return make('Object', {
      type: 'object',
      properties: Object.fromEntries(present.map((field) => [field.name, this.#property(field)])),
      ...(required.length > 0 && { required }),
      ...(index && { additionalProperties: this.write(index.values) }),
      ...(index && (index.keys.kind !== 'string' || index.keys.rules) && { propertyNames: keys }),
    })
  }

  #structure(model: Model): TSchema {
    switch (model.kind) {
      case 'number':
        return shownRules(model.rules).integer
          ? make('Integer', { type: 'integer' })
          : make('Number', { type: 'number' })
      case 'never':
        return make('Never', { not: {} })
      case 'enum':
        return enumSchema(model.values)
      case 'array':
        return make('Array', { type: 'array', items: this.write(model.items) })
      case 'tuple': {
        const { items, rest, required } = model
        const bounds = { minItems: required, ...(!rest && { maxItems: items.length }) }
        const elements = items.length > 0 && {
          items: items.map((item) => this.write(item)),
          additionalItems: rest ? this.write(rest) : false,
        }
        return make('Tuple', { type: 'array', ...elements, ...bounds })
      }
      case 'object':
        return this.#object(model)
      case 'union':
        return make('Union', { anyOf: model.members.map((member) => this.write(member)) })
      case 'custom':
        return this.write(model.wire)
      case 'ref':
        return this.write(model.target())
      default:
        return { ...FIXED[model.kind] }
    }
  }
}

/** Each root holds all that its cycles reach, and few are ever looked into. So that is written when it is first read. */
function withLateParts(model: Model): TSchema | undefined {
  const outline = (emptied: Model, key: string): TSchema => {
    const schema = new SchemaWriter().write(emptied)
    const fix = (value: unknown): unknown => Object.defineProperty(schema, key, { value, writable: true })[key]
    sources.set(schema, model)
    return Object.defineProperty(schema, key, { get: () => fix(new SchemaWriter().write(model)[key]), set: fix })
  }
  if (model.kind === 'array') return outline({ ...model, items: NULL }, 'items')
  if (model.kind === 'union') return outline({ ...model, members: [] }, 'anyOf')
  if (model.kind !== 'object' || model.index) return undefined
  const emptied = (field: Field): Field => ({
    name: field.name,
    optional: mayBeLeftOut(field),
    model: field.model.kind === 'never' ? field.model : NULL,
  })
  return outline({ ...model, fields: model.fields.map(emptied) }, 'properties')
}

export function toTypeBox(model: Model, refer?: Refer): TSchema {
  if (refer) return new SchemaWriter(refer).write(model)
  return (leadsToCycle(model) ? withLateParts(deref(model)) : undefined) ?? new SchemaWriter().write(model)
}
