// `typebox` 1 keeps a schema's kind, codec and refinements under hidden names, where `@sinclair/typebox` has symbols.
import { isPlainObject, setOwn } from '../values.ts'
import { KIND, REFINEMENTS, type Schema, TRANSFORM } from './json-schema.ts'

interface Refinement {
  check(value: unknown): boolean
  error(value: unknown): string
}

const copies = new WeakMap<object, Schema>()

function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf)
  if (!isPlainObject(value)) return value
  const known = copies.get(value)
  if (known) return known
  const copy: Schema = {}
  copies.set(value, copy)
  for (const [key, part] of Object.entries(value)) if (!key.startsWith('~')) setOwn(copy, key, copyOf(part))
  const { '~kind': kind, '~codec': codec, '~refine': refinements }: Schema = value
  if (kind) copy[KIND] = kind
  if (codec) copy[TRANSFORM] = { Decode: codec.decode, Encode: codec.encode }
  if (refinements) {
    copy[REFINEMENTS] = refinements.map(
      ({ check, error }: Refinement) =>
        (given: unknown) =>
          check(given) ? undefined : error(given),
    )
  }
  return copy
}

/** A schema of `typebox` 1 as `@sinclair/typebox` would have made it. Anything else is returned as it is. */
export function toSinclairForm(value: unknown): unknown {
  return isPlainObject(value) && ('~kind' in value || '~unsafe' in value) ? copyOf(value) : value
}
