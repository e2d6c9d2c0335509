import type { FastifyInstance, FastifyReply, RouteOptions } from 'fastify'
import libraries from '#libraries'
import { isOurSchema } from '../plan/routing/schema.ts'
import { modelOf } from '../schema/model/typebox/to-typebox.ts'
import { isRecord } from '../schema/model/values.ts'
import { serializerOf } from '../schema/write/serialize.ts'
import { lazy } from './lazy.ts'

type Compilers = Required<Pick<RouteOptions, 'validatorCompiler' | 'serializerCompiler'>>

// Fastify skips a validator or a serializer that is missing, though its types have no way to say so.
const NO_VALIDATOR = undefined as unknown as () => true
export const NO_SERIALIZER = null as unknown as () => string

const PROBE = { probe: true }
const PROBE_TEXT = JSON.stringify(PROBE)

/**
 * Whether a hook has chosen another media type than JSON and a serializer for it, as @fastify/accepts-serializer does.
 * A reply does not show its serializer, so it is tried.
 */
export function hasHostSerializer(reply: FastifyReply): boolean {
  if (String(reply.getHeader('content-type')).includes('json') || reply.statusCode >= 300) return false
  try {
    return reply.serialize(PROBE) !== PROBE_TEXT
  } catch {
    return true
  }
}

/** Fastify does this for its own validator only. */
function lowerCased(schema: unknown): unknown {
  if (!isRecord(schema) || !isRecord(schema.properties)) return schema
  const properties = Object.fromEntries(
    Object.entries(schema.properties).map(([name, part]) => [name.toLowerCase(), part]),
  )
  const required = Array.isArray(schema.required) && { required: schema.required.map((name) => name.toLowerCase()) }
  return { ...schema, properties, ...required }
}

/**
 * Keeps Fastify from compiling our schemas, which the route enforces itself.
 * A schema that `routes` or another plugin adds is compiled as the host would.
 */
export function compilersFor(scope: FastifyInstance): Compilers {
  const stock = lazy(() => libraries.ajvCompiler()()(scope.getSchemas(), { customOptions: {}, plugins: [] }))
  return {
    validatorCompiler(definition) {
      if (isOurSchema(definition.schema)) return NO_VALIDATOR
      const schema = definition.httpPart === 'headers' ? lowerCased(definition.schema) : definition.schema
      return (scope.validatorCompiler ?? stock())({ ...definition, schema })
    },
    serializerCompiler(definition) {
      const schema = definition.schema as object
      // Fastify has loaded this library already, unless the host has compilers of its own.
      const stockSerializer = () => libraries.fastJsonStringify()(schema, { schema: scope.getSchemas() })
      if (!isOurSchema(schema)) return scope.serializerCompiler?.(definition) ?? stockSerializer()
      const model = modelOf(schema)
      // Where there is no data to describe, a method that holds the reply may send anything.
      if (!model || model.kind === 'null' || model.kind === 'file') return NO_SERIALIZER
      return (value) => (value === PROBE ? PROBE_TEXT : serializerOf(model)(value))
    },
  }
}
