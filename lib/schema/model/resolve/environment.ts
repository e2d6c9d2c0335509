import type { TSchema } from '@sinclair/typebox'
import type { Problem } from '../../../errors.ts'
import type { Link, Shape } from '../../../manifest/manifest.ts'

/** Gives a value another form on the wire. `schema` describes that form. */
export interface Codec<Value = never, Wire = never> {
  schema: TSchema
  encode(value: Value): unknown
  decode(wire: Wire): unknown
}

export interface Environment {
  types: Record<string, Shape>
  codecs: Record<string, Codec>
  validators: string[]
  /** The exports of a module that was imported beforehand. Throws if the import failed. */
  exportsOf(link: Link): Record<string, unknown>
  report(problem: Problem): void
  warn(message: string): void
}
