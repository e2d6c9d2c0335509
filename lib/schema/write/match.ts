// Checks a result against its model: to pick the member of a union, and to log a result that contradicts its type.

import { fitsKey, isAdmitted } from '../model/indexes.ts'
import { itemOf } from '../model/look-ups.ts'
import { perModel } from '../model/memoize.ts'
import { type Model, membersOf, NULL, type ObjectModel, type UnionModel } from '../model/model.ts'
import { fieldName, type Path } from '../model/paths.ts'
import { isRecord, partOf, toJson } from '../model/values.ts'
import { discriminantOf, rankVariants, variantsOf } from '../model/variants.ts'

/** The path, innermost key first, of the first part of a result that is not of its declared type. */
type Matcher = (value: unknown) => Path | undefined

const TESTS: Record<string, (value: unknown) => boolean> = {
  string: (value) => typeof value === 'string',
  number: Number.isFinite,
  boolean: (value) => typeof value === 'boolean',
  bigint: (value) => typeof value === 'bigint',
  date: (value) => value instanceof Date && !Number.isNaN(value.getTime()),
  bytes: (value) => value instanceof Uint8Array,
  null: (value) => value === null || value === undefined,
  unknown: () => true,
}

const PRIMITIVES = ['string', 'number', 'boolean', 'bigint', 'enum']

function firstMismatch<Key extends string | number>(
  entries: Iterable<[Key, unknown]>,
  modelAt: (key: Key) => Model | undefined,
): Path | undefined {
  for (const [key, part] of entries) {
    const model = modelAt(key)
    const path = model ? matcherOf(model)(part) : []
    if (path) return [...path, key]
  }
  return undefined
}

let memory: Map<unknown, Map<unknown, unknown>> | undefined

/** Answers are remembered until the outermost such function returns, so that no level matches those below it again. */
export function withMemory<Answer>(work: (value: unknown) => Answer): (value: unknown) => Answer {
  return (value) => {
    if (memory || typeof value !== 'object') return work(value)
    memory = new Map()
    try {
      return work(value)
    } finally {
      memory = undefined
    }
  }
}

/** Without this, nested unions take exponential time. */
function remembered<Answer>(find: (value: unknown) => Answer): (value: unknown) => Answer {
  return withMemory((value) => {
    if (!memory || typeof value !== 'object') return find(value)
    let answers = memory.get(find)
    if (!answers) {
      answers = new Map()
      memory.set(find, answers)
    }
    const known = answers.get(value)
    if (known !== undefined || answers.has(value)) return known as Answer
    const answer = find(value)
    answers.set(value, answer)
    return answer
  })
}

/** The entries of a record or a map that no declared field accounts for. */
export function indexEntries(model: ObjectModel, value: object): [string, unknown][] {
  const entries =
    value instanceof Map
      ? [...value].map(([key, part]): [string, unknown] => [String(key), part])
      : Object.entries(value)
  return entries.filter(
    ([key, part]) =>
      part !== undefined &&
      (!model.index || fitsKey(model.index.keys, key)) &&
      !model.concealed?.has(key) &&
      !model.fields.some(({ name }) => name === key),
  )
}

/** Whether a result is no object, and fits the type `object` or `{}` all the same. */
export function isOtherKind(model: ObjectModel, value: unknown): boolean {
  if (!model.admits || value === null || value === undefined) return false
  if (!isRecord(value)) return isAdmitted(model, Array.isArray(value) ? 'array' : typeof value)
  return model.index !== undefined && (value instanceof Set || value instanceof Map || ArrayBuffer.isView(value))
}

function objectMatcher(model: ObjectModel): Matcher {
  return (given) => {
    const value = toJson(given)
    if (isOtherKind(model, value)) return undefined
    if (
      !isRecord(value) ||
      value instanceof Map !== Boolean(model.map) ||
      value instanceof Set ||
      ArrayBuffer.isView(value)
    )
      return []
    if (model.lookalikes?.some((names) => names.every((name) => partOf(value, name) !== undefined))) return []
    for (const { name, model: type, optional } of model.fields) {
      const part = partOf(value, name)
      const mayLack = optional || type.kind === 'unknown'
      const path = part === undefined ? (mayLack ? undefined : []) : matcherOf(type)(part)
      if (path) return [...path, name]
    }
    return model.index && firstMismatch(indexEntries(model, value), () => model.index?.values)
  }
}

/** Whether neither a tag nor null alone tells the members apart. */
function isPickedByTrial(model: UnionModel): boolean {
  const present = membersOf(model).filter(({ kind }) => kind !== 'null')
  return present.length > 1 && !discriminantOf(variantsOf(present.filter(({ kind }) => kind === 'object')))
}

const matcherOf: (model: Model) => Matcher = perModel((model): Matcher => {
  switch (model.kind) {
    case 'object':
      return objectMatcher(model)
    case 'array':
      return (value) => {
        const items = model.set ? value instanceof Set && [...value] : value
        if (!Array.isArray(items)) return []
        const match = matcherOf(model.items)
        for (let index = 0; index < items.length; index++) {
          const path = match(items[index])
          if (path) return [...path, index]
        }
        return undefined
      }
    case 'tuple':
      return (value) =>
        Array.isArray(value) && value.length >= model.required
          ? firstMismatch(value.entries(), (index: number) => itemOf(model, index))
          : []
    case 'enum':
      return (value) => (model.values.includes(value as string) ? undefined : [])
    case 'union': {
      const pick = pickerOf(model)
      // A member that was found by trying it has matched already.
      if (isPickedByTrial(model)) return (value) => (pick(value) ? undefined : [])
      return remembered((value) => {
        const member = pick(value)
        return member ? matcherOf(member)(value) : []
      })
    }
    case 'custom':
      return (value) => {
        try {
          return matcherOf(model.wire)(model.convert(value))
        } catch {
          return []
        }
      }
    default: {
      const test = model.rules?.integer ? Number.isInteger : TESTS[model.kind]
      return (value) => (test?.(value) ? undefined : [])
    }
  }
})

/** Names the field at which a result contradicts its type; the empty name is the result itself. */
export function mismatch(model: Model, value: unknown): string | undefined {
  const path = matcherOf(model)(value)
  return path && fieldName(path.toReversed())
}

/** How many values a model would send of a result. */
const sentCountOf: (model: Model) => (value: unknown) => number = perModel((model) =>
  remembered((value): number => {
    if (model.kind === 'union') return sentCountOf(pickerOf(model)(value) ?? NULL)(value)
    if (model.kind === 'array')
      return [...(value as unknown[])].reduce((sum: number, item) => sum + sentCountOf(model.items)(item), 1)
    if (model.kind !== 'object' || !isRecord(value)) return 1
    const given = model.fields.filter(({ name }) => partOf(value, name) !== undefined)
    const named = given.reduce((sum, field) => sum + sentCountOf(field.model)(value[field.name]), 1)
    return named + (model.index ? indexEntries(model, value).length : 0)
  }),
)

/** Finds the member of a union that a result belongs to. */
export const pickerOf: (model: UnionModel) => (value: unknown) => Model | undefined = perModel((model) => {
  // A codec may accept anything, so it is asked last.
  const members = membersOf(model).sort((a, b) => Number(a.kind === 'custom') - Number(b.kind === 'custom'))
  const present = members.filter(({ kind }) => kind !== 'null')
  const nothing = members.find(({ kind }) => kind === 'null')
  const variants = variantsOf(present.filter(({ kind }) => kind === 'object'))
  const others = present.filter(({ kind }) => kind !== 'object')
  const othersForObject = others.filter(({ kind }) => !PRIMITIVES.includes(kind))
  const discriminant = discriminantOf(variants)
  const search = remembered((value) => {
    const fields = toJson(value)
    const ranked = isRecord(fields) && !discriminant ? rankVariants(variants, fields) : undefined
    const fits = (member: Model): boolean => !matcherOf(member)(value)
    const fitting = (typeof value === 'object' ? othersForObject : others).filter(fits)
    if (ranked) fitting.unshift(...ranked.closest.filter(fits))
    if (fitting.length === 0) return ranked?.farther.find(fits)
    return fitting.length > 1 && typeof value === 'object'
      ? fitting.reduce((a, b) => (sentCountOf(b)(value) > sentCountOf(a)(value) ? b : a))
      : fitting[0]
  })
  return (value: unknown) => {
    if (value === null || value === undefined) return nothing
    if (present.length === 1) return present[0]
    return discriminant?.variants.get((value as Record<string, unknown>)[discriminant.name])?.member ?? search(value)
  }
})
