// The model of a type that is inferred from a schema of `typebox` 1: the schema's own, with the tags of the type's.
import { messageOf } from '../../../errors.ts'
import type { SchemaOrigin, Shape } from '../../../manifest/manifest.ts'
import { mergeValues } from '../indexes.ts'
import { fieldNamed } from '../look-ups.ts'
import { deref, isNullable, type Model, membersOf, type ObjectModel, unionOf } from '../model.ts'
import { conceal, mapChildren, type Rewrite, rewriter } from '../rewrite.ts'
import { type Resolvers, transformsFix, unenforcedModel } from '../standard/standard-models.ts'
import { counterpart, takesAllOf } from '../standard/wire.ts'

/** What is left of a schema's model where its type is narrowed, as by `Exclude`. */
export function narrowed(model: Model, type: Model): Model {
  const members = membersOf(model).flatMap((member): Model[] => {
    if (member.kind === 'null') return isNullable(type) ? [member] : []
    if (member.kind === 'boolean') return [narrowed({ kind: 'enum', values: [true, false] }, type)]
    if (member.kind !== 'enum')
      return takesAllOf(member, type) || membersOf(type).some((each) => takesAllOf(each, member)) ? [member] : []
    return [{ ...member, values: member.values.filter((value) => takesAllOf({ kind: 'enum', values: [value] }, type)) }]
  })
  const left = unionOf(members.filter((member) => member.kind !== 'enum' || member.values.length > 0))
  return model.kind === 'union' && model.rules ? { kind: 'union', members: [left], rules: model.rules } : left
}

function withFieldTags(schema: ObjectModel, type: ObjectModel, merge: Rewrite<Model>): ObjectModel {
  const fields = schema.fields.map((field) => {
    const own = fieldNamed(type, field.name)
    if (!own) return field
    const { number, notes, writeOnly, model } = own
    return { ...field, number, notes, writeOnly: field.writeOnly || writeOnly, model: merge(field.model, model) }
  })
  // A record whose values are marked as secret has no index.
  const index = schema.index && type.index && mergeValues(schema.index, type.index.values, merge)
  const object: ObjectModel = {
    ...schema,
    fields,
    index,
    rules: (schema.rules ?? type.rules) && { ...schema.rules, ...type.rules },
  }
  return [...(type.concealed ?? [])].reduce(
    (sofar, [name, reveal]) => conceal(sofar, name, reveal !== undefined, type.doubts?.get(name)),
    object,
  )
}

function mergeStep(schema: Model, whole: Model, merge: Rewrite<Model>): Model {
  if (schema.kind === 'union' || schema.kind === 'custom') return mapChildren(schema, (part) => merge(part, whole))
  const type = schema.kind === 'null' ? undefined : counterpart(schema, deref(whole))
  if (!type) return schema
  if (schema.kind === 'unknown' && !schema.rules) return deref(whole)
  if (schema.kind === 'object' && type.kind === 'object') return withFieldTags(schema, type, merge)
  if (type.kind === 'custom' && type.isTagged) return type
  // `Type.Unsafe<Date>` is how a schema of text stands for a date.
  if (schema.kind === 'string' && type.kind === 'date' && schema.rules?.format === 'date-time') return type
  const asDouble = schema.rules?.integer && !type.rules?.integer ? { asDouble: true } : undefined
  const own = type.kind === schema.kind ? type.rules : undefined
  const patterns = schema.rules?.patterns && own?.patterns && { patterns: [...schema.rules.patterns, ...own.patterns] }
  const tagged = own || asDouble ? { ...schema, rules: { ...schema.rules, ...own, ...patterns, ...asDouble } } : schema
  if (tagged.kind === 'tuple' && type.kind === 'tuple')
    return { ...tagged, items: tagged.items.map((item, index) => merge(item, type.items[index] ?? item)) }
  return type.kind === 'array' ? mapChildren(tagged, (items) => merge(items, type.items)) : tagged
}

function linkedModel(type: Shape, origin: SchemaOrigin, { env, schemas, withoutTags }: Resolvers): Model | string {
  const { name, link, parts: path, typebox, derived } = origin
  if (!link) return `Export ${name} as a top-level const.`
  try {
    const { model } = schemas.read({ link, path, derived, ...(typebox === 'decoded' && { decoded: true }) })
    if (typebox === 'decoded' && !env.transforms && !takesAllOf(withoutTags(type), model)) return transformsFix(origin)
    return origin.narrowed ? narrowed(model, withoutTags(type)) : model
  } catch (error) {
    return messageOf(error)
  }
}

export function typeBox1Model(type: Shape, origin: SchemaOrigin, resolvers: Resolvers): Model {
  const { direction, resolve, resolveSilently } = resolvers
  const model = linkedModel(type, origin, resolvers)
  if (typeof model === 'string') return unenforcedModel(type, model, resolvers)
  const isDecoded = origin.typebox === 'decoded' && direction === 'input'
  return rewriter(mergeStep)(model, isDecoded ? resolveSilently(type) : resolve(type))
}
