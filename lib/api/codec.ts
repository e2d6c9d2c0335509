import type { TSchema } from '@sinclair/typebox'

/** Gives a value another form on the wire. `schema` describes that form. */
export interface Codec<Value = never, Wire = never> {
  schema: TSchema
  encode(value: Value): unknown
  decode(wire: Wire): unknown
}
