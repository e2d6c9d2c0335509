// A schema may accept what its type does not allow, as `z.custom<T>()` accepts anything. The method relies on the type.

import { fieldNamed, itemOf } from '../look-ups.ts'
import { type Model, membersOf } from '../model.ts'
import type { Path } from '../paths.ts'
import { compilePattern } from '../string-formats.ts'
import { isPlainObject, isRecord, isUpload, partOf } from '../values.ts'

function isOf(model: Model, value: unknown): boolean {
  switch (model.kind) {
    case 'object':
      if (!isPlainObject(value)) return model.admits !== undefined || isRecord(value)
      return (
        model.fields.every(({ name, model: type, optional }) =>
          partOf(value, name) === undefined ? optional || type.kind === 'unknown' : conforms(type, value[name]),
        ) &&
        Object.entries(value).every(
          ([name, part]) => !model.index || fieldNamed(model, name) || conforms(model.index.values, part),
        )
      )
    case 'array':
      return (
        (model.set ? value instanceof Set : Array.isArray(value)) &&
        [...(value as unknown[])].every((item) => item === undefined || conforms(model.items, item))
      )
    case 'tuple':
      return (
        Array.isArray(value) &&
        value.length >= model.required &&
        value.every((item, index) => {
          const type = itemOf(model, index)
          return type !== undefined && conforms(type, item)
        })
      )
    case 'enum':
      return model.values.includes(value as string)
    case 'string':
      return (
        typeof value === 'string' &&
        (model.rules?.patterns ?? []).every((pattern) => compilePattern(pattern).test(value))
      )
    case 'custom':
      return (
        model.isTagged === true ||
        typeof value === 'bigint' ||
        (typeof value === 'object' && value !== null && !isPlainObject(value))
      )
    case 'date':
      return value instanceof Date
    case 'bytes':
      return value instanceof Uint8Array
    case 'file':
      return isUpload(value)
    default:
      return model.kind === 'unknown' || model.kind === (value === null ? 'null' : typeof value)
  }
}

/** Whether a value, as a method gets it, is of the model's type. */
export function conforms(model: Model, value: unknown): boolean {
  return membersOf(model).some((member) => isOf(member, value))
}

/** Where a transform such as `new Date(text)` has made no date. */
export function invalidDateIn(value: unknown): Path | undefined {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? [] : undefined
  const entries = Array.isArray(value) ? value.entries() : isPlainObject(value) ? Object.entries(value) : []
  for (const [key, part] of entries) {
    const path = typeof part === 'object' ? invalidDateIn(part) : undefined
    if (path) return [key, ...path]
  }
  return undefined
}
