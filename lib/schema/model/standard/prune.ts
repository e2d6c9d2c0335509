import { fieldNamed, isList, itemOf } from '../look-ups.ts'
import { type Model, membersOf, type ObjectModel } from '../model.ts'
import { objectsFor } from '../union-fields.ts'
import { isPlainObject, setOwn } from '../values.ts'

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
