// A schema may accept what its type does not allow, as `z.custom<T>()` accepts anything. The method relies on the type.

import { fieldNamed, isList, itemOf } from '../look-ups.ts'
import { type Model, membersOf, type ObjectModel } from '../model.ts'
import type { Path } from '../paths.ts'
import { compilePattern } from '../strings/patterns.ts'
import { objectsFor } from '../union-fields.ts'
import { isPlainObject, isRecord, isUpload, partOf, setOwn } from '../values.ts'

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

/** Drops what no model declares from a value that a schema gave. ArkType keeps unknown fields, and so may a transform. */
export function pruned(value: unknown, models: Model[]): unknown {
  if (typeof value !== 'object' || value === null) return value
  // A list may hold 200,000 objects, nearly always of one type.
  const [only] = models
  if (only?.kind === 'object' && models.length === 1 && isPlainObject(value)) return prunedObject(value, [only])
  const members = [...new Set(models.flatMap(membersOf))]
  if (members.some((member) => member.kind === 'unknown' || (member.kind === 'custom' && member.isTagged))) return value
  if (value instanceof Set && value.constructor === Set) return new Set(pruned([...value], members) as unknown[])
  if (value instanceof Map && value.constructor === Map) {
    const values = members.flatMap((member) => (member.kind === 'object' && member.index?.values) || [])
    return new Map([...value].map(([key, part]) => [key, pruned(part, values)]))
  }
  if (Array.isArray(value)) {
    const lists = members.filter(isList)
    const itemsAt = (index: number): Model[] => lists.flatMap((list) => itemOf(list, index) ?? [])
    const items = lists.every(({ kind }) => kind === 'array') ? itemsAt(0) : undefined
    const isFlat = value.every((item) => typeof item !== 'object')
    return lists.length === 0 || isFlat || value.constructor !== Array
      ? value
      : value.map((item, index) => pruned(item, items ?? itemsAt(index)))
  }
  const objects = members.filter((member): member is ObjectModel => member.kind === 'object')
  if (!isPlainObject(value) || objects.length === 0) return value
  return prunedObject(value, objects.length > 1 ? objectsFor(objects, value) : objects)
}

function prunedObject(value: Record<string, unknown>, fitting: ObjectModel[]): object {
  const kept: Record<string, unknown> = {}
  for (const name of Object.keys(value)) {
    if (fitting.some(({ concealed }) => concealed?.has(name))) continue
    const declared = fitting.flatMap((object) => fieldNamed(object, name)?.model ?? object.index?.values ?? [])
    if (declared.length > 0) setOwn(kept, name, pruned(value[name], declared))
  }
  return kept
}
