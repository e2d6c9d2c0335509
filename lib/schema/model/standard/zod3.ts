// Zod 3 writes no JSON Schema. Only its constraints are wanted here: the structure is known from the types.
import type { Direction } from '../../../manifest/manifest.ts'
import type { Schema } from '../typebox/json-schema.ts'
import { PREPROCESSED } from './libraries.ts'

const FORMATS: Record<string, string> = {
  email: 'email',
  url: 'uri',
  uuid: 'uuid',
  date: 'date',
  datetime: 'date-time',
}

function textKeywords({ kind, value, regex, local }: Schema): Schema {
  if (kind === 'min' || kind === 'max') return { [`${kind}Length`]: value }
  if (kind === 'length') return { minLength: value, maxLength: value }
  if (kind === 'regex') return /[ims]/.test(regex.flags) ? {} : { pattern: regex.source }
  return FORMATS[kind] && !local ? { format: FORMATS[kind] } : {}
}

function numberKeywords({ kind, value, inclusive }: Schema): Schema {
  if (kind === 'min') return { [inclusive ? 'minimum' : 'exclusiveMinimum']: value }
  if (kind === 'max') return { [inclusive ? 'maximum' : 'exclusiveMaximum']: value }
  if (kind === 'multipleOf') return { multipleOf: value }
  return kind === 'int' ? { type: 'integer' } : {}
}

function keywordsOf(def: Schema, side: Direction, convert: (part: Schema) => Schema): Schema {
  switch (def.typeName) {
    case 'ZodString':
      return { type: 'string', allOf: def.checks.map(textKeywords) }
    case 'ZodNumber':
      return { type: 'number', allOf: def.checks.map(numberKeywords) }
    case 'ZodBoolean':
    case 'ZodDate':
    case 'ZodBigInt':
    case 'ZodNull':
      return { type: def.typeName.slice(3).toLowerCase() }
    case 'ZodLiteral':
      return { const: def.value }
    case 'ZodEnum':
    case 'ZodNativeEnum':
      return { enum: Object.values(def.values) }
    case 'ZodObject': {
      const fields = Object.entries<Schema>(def.shape()).map(([name, field]) => [name, convert(field)])
      return { type: 'object', properties: Object.fromEntries(fields), additionalProperties: convert(def.catchall) }
    }
    case 'ZodRecord':
      return { type: 'object', additionalProperties: convert(def.valueType) }
    case 'ZodArray': {
      const [minItems, maxItems] = [def.minLength, def.maxLength].map((bound) => (def.exactLength ?? bound)?.value)
      return { type: 'array', items: convert(def.type), minItems, maxItems }
    }
    case 'ZodTuple':
      return { type: 'array', prefixItems: def.items.map(convert), items: def.rest ? convert(def.rest) : undefined }
    case 'ZodUnion':
    case 'ZodDiscriminatedUnion':
      return { anyOf: def.options.map(convert) }
    case 'ZodIntersection':
      return { allOf: [convert(def.left), convert(def.right)] }
    case 'ZodDefault':
      return { allOf: [convert(def.innerType)], default: def.defaultValue() }
    case 'ZodEffects':
      if (def.effect.type === 'transform' && side === 'output') return {}
      return { allOf: [convert(def.schema)], [PREPROCESSED]: def.effect.type === 'preprocess' }
    case 'ZodPipeline':
      if (def.in._def.typeName === def.out._def.typeName) return { allOf: [convert(def.in), convert(def.out)] }
      return { allOf: [convert(side === 'input' ? def.in : def.out)] }
    default: {
      const inner = def.innerType ?? def.getter?.() ?? (def.typeName === 'ZodBranded' ? def.type : undefined)
      return inner ? { allOf: [convert(inner)] } : {}
    }
  }
}

export function zod3JsonSchema(root: Schema, side: Direction): Schema {
  const converted = new Map<Schema, Schema>()
  const convert = ({ _def: def }: Schema): Schema => {
    // A lazy schema may be made anew each time, and is known by its function.
    const key = def.getter ?? def
    const known = converted.get(key)
    if (known) return known
    const schema: Schema = { description: def.description }
    converted.set(key, schema)
    return Object.assign(schema, keywordsOf(def, side, convert))
  }
  return convert(root)
}
