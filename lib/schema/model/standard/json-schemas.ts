// Asks a schema library for its constraints, as JSON Schema.

import type { Link } from '../../../manifest/link.ts'
import type { Direction } from '../../../manifest/manifest.ts'
import { type Environment, linkedValue } from '../resolve/environment.ts'
import type { Schema } from '../typebox/json-schema.ts'
import { DEFAULTED, PREPROCESSED, type StandardSchema, vendorOf } from './libraries.ts'
import { zod3JsonSchema } from './zod3.ts'

const TARGET = 'draft-2020-12'
const ZOD_CORE: Link = { module: 'zod/v4/core', export: 'toJSONSchema' }
const VALIBOT: Link = { module: '@valibot/to-json-schema', export: 'toJsonSchema' }

/** The function that writes a schema's JSON Schema, where the schema can't do it itself. */
export function converterOf(schema: StandardSchema): Link | undefined {
  if (schema['~standard'].jsonSchema) return undefined
  return vendorOf(schema) === 'valibot' ? VALIBOT : schema._zod && ZOD_CORE
}

/** Zod leaves out a pattern's flags, and says nothing of dates and bigints. */
function correctZod({ zodSchema, jsonSchema }: Schema): void {
  const { def } = zodSchema._zod
  if (def.type === 'pipe' && def.in._zod.def.type === 'transform') jsonSchema[PREPROCESSED] = true
  // As in `z.string().trim().pipe(z.email())`, where the input alone would say nothing.
  const isRestated = def.type === 'pipe' && !def.transform && def.in._zod.def.type === def.out._zod.def.type
  if (isRestated && ['string', 'number'].includes(def.in._zod.def.type)) {
    const later = def.out['~standard'].jsonSchema?.input({ target: TARGET, libraryOptions: OPTIONS.zod })
    Object.assign(jsonSchema, { ...later, ...jsonSchema })
  }
  if (def.type === 'default' || def.type === 'prefault') jsonSchema[DEFAULTED] = true
  if (def.type === 'date' || def.type === 'bigint') jsonSchema.type ??= def.type
  const patterns: (RegExp | undefined)[] = [
    def.pattern,
    ...(def.checks ?? []).map((check: Schema) => check._zod.def.pattern),
  ]
  if (patterns.some((pattern) => pattern && /[ims]/.test(pattern.flags)))
    Object.assign(jsonSchema, { pattern: undefined, allOf: undefined })
}

const OPTIONS: Record<string, object> = {
  zod: { unrepresentable: 'any', override: correctZod },
  valibot: { errorMode: 'ignore' },
  arktype: { fallback: ({ base }: Schema): unknown => base },
}

/** Undefined if the library has no way to tell. Throws if its way is not installed, or fails. */
export function jsonSchemaOf(schema: StandardSchema, side: Direction, env: Environment): Schema | undefined {
  const libraryOptions = OPTIONS[vendorOf(schema)]
  const { jsonSchema } = schema['~standard']
  if (jsonSchema) return jsonSchema[side]({ target: TARGET, libraryOptions })
  const converter = converterOf(schema)
  if (!converter) return vendorOf(schema) === 'zod' ? zod3JsonSchema(schema, side) : undefined
  const convert = linkedValue(env, converter) as (schema: StandardSchema, options: object) => Schema
  return convert(schema, { ...libraryOptions, target: TARGET, io: side, typeMode: side })
}
