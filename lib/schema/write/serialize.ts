// Results as JSON, by Fastify's serializer wherever it can write the model.
import libraries from '#libraries'
import { soleMemberOf } from '../model/look-ups.ts'
import { getOrMake, memoize, perModel } from '../model/memoize.ts'
import type { Model, ObjectModel } from '../model/model.ts'
import { leadsToCycle } from '../model/search.ts'
import { toJson } from '../model/values.ts'
import { discriminantOf, variantsOf } from '../model/variants.ts'
import { dateToJson } from './date-to-json.ts'
import { encoderOf, fieldValue, listOf, memberFor, sharingMembers } from './encode.ts'
import { withMemory } from './match.ts'
import { shortDecimalToJson } from './number-to-json.ts'
import { refuseUnevaluated, toBoolean, toText } from './scalars.ts'

type Serializer = (value: unknown) => string

/** The serializer converts a plain `string` by itself. Under a format it hands the value over, so that it can be refused. */
const TEXT = { type: 'string', format: 'time', nullable: true }

/** The same serializer, which refuses a promise, and has quicker ways to write a date and a price. */
function tunedSerializer(schema: object): Serializer {
  const build = libraries.fastJsonStringify()
  // This mode also makes an Ajv, which our schemas never use. Its meta-schema would slow a route's first answer.
  const { code, serializer } = build(schema, { mode: 'debug', ajv: { meta: false } })
  const asDateTime = serializer.asDateTime.bind(serializer)
  const asNumber = serializer.asNumber.bind(serializer)
  const asString = serializer.asString
  serializer.asTime = (value) => asString(toText(value))
  serializer.asBoolean = (value) => (toBoolean(value) ? 'true' : 'false')
  serializer.asDateTime = (value) => (value instanceof Date ? dateToJson(value) : asDateTime(value))
  serializer.asNumber = (value) =>
    (typeof value === 'number' && !Number.isInteger(value) ? shortDecimalToJson(value) : undefined) ?? asNumber(value)
  return build.restore({ code, serializer })
}

const compiled = new Map<string, Serializer>()

const sharedSerializer = (schema: object): Serializer =>
  getOrMake(compiled, JSON.stringify(schema), () => tunedSerializer(schema))

/** A type is written out wherever it is used, so those that refer to one another would make a schema without end. */
const LONGEST_SCHEMA = 100_000

const serializerSchemaOf = memoize((model: Model): object | undefined => {
  const schema = leadsToCycle(model) ? undefined : schemaOf(model)
  return schema && JSON.stringify(schema).length <= LONGEST_SCHEMA ? schema : undefined
})

/**
 * The schema to give Fastify's serializer, where it writes the model as it stands.
 * Everything is nullable: it would write a stray null as "" or 0.
 */
function schemaOf(model: Model): object | undefined {
  switch (model.kind) {
    case 'string':
    case 'bigint':
      return TEXT
    case 'number':
    case 'boolean':
      return { type: model.kind, nullable: true }
    case 'date':
      return { type: 'string', format: 'date-time', nullable: true }
    case 'enum':
      return model.values.every((value) => typeof value === 'string') ? TEXT : undefined
    case 'union': {
      const only = soleMemberOf(model)
      return only && serializerSchemaOf(only)
    }
    case 'array': {
      const items = model.set ? undefined : serializerSchemaOf(model.items)
      return items && { type: 'array', items, nullable: true }
    }
    case 'object': {
      if (model.index || model.admits) return undefined
      const properties = model.fields.map(({ name, model: type }) => [name, serializerSchemaOf(type)] as const)
      if (properties.some(([name, schema]) => !schema || name in Object.prototype)) return undefined
      const required = model.fields.filter(({ optional }) => !optional).map(({ name }) => name)
      // With no field to miss, it would write a promise as {}.
      if (required.length === 0) return undefined
      return { type: 'object', properties: Object.fromEntries(properties), required, nullable: true }
    }
    default:
      return undefined
  }
}

function objectSerializer(model: ObjectModel): Serializer {
  const fields = model.fields.map((field) => ({
    field,
    key: `${JSON.stringify(field.name)}:`,
    write: serializerOf(field.model),
  }))
  return (given) => {
    const value = toJson(refuseUnevaluated(given))
    let json = ''
    for (const { field, key, write } of fields) {
      const part = fieldValue(field, value)
      if (part !== undefined) json += `${json && ','}${key}${write(part)}`
    }
    return `{${json}}`
  }
}

/** The tag has been looked at already, so it is written as a constant. */
function variantSerializer(member: Model, name: string, tag: unknown): Serializer {
  const schema = serializerSchemaOf(member) as { properties: object } | undefined
  return schema
    ? sharedSerializer({ ...schema, properties: { ...schema.properties, [name]: { const: tag } } })
    : serializerOf(member)
}

/** Fastify's serializer loses fields in unions and fails on bigints there, so it is given one member at a time. */
function compositeSerializer(model: Model): Serializer {
  if (model.kind === 'object' && !model.index && !model.admits) return objectSerializer(model)
  if (model.kind === 'union' && sharingMembers(model).length === 0) {
    const pick = memberFor(model)
    const general = withMemory((value) => serializerOf(pick(value))(value))
    const discriminant = discriminantOf(variantsOf(model.members.filter(({ kind }) => kind === 'object')))
    if (!discriminant) return general
    const { name, variants } = discriminant
    const writers = new Map([...variants].map(([tag, { member }]) => [tag, variantSerializer(member, name, tag)]))
    return (value) => (writers.get((value as Record<string, unknown>)[name]) ?? general)(value)
  }
  if (model.kind === 'array') {
    const write = serializerOf(model.items)
    return (value) => {
      let json = ''
      for (const item of listOf(value)) json += json ? `,${write(item)}` : write(item)
      return `[${json}]`
    }
  }
  const encode = encoderOf(model)
  return (value) => JSON.stringify(encode(value))
}

export const serializerOf: (model: Model) => Serializer = perModel((model): Serializer => {
  const schema = serializerSchemaOf(model)
  if (schema) return sharedSerializer(schema)
  const write = compositeSerializer(model)
  return (value) => (value === null || value === undefined ? 'null' : write(value))
})
