// Reading and writing the parts of values whose type is not known.
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** Assigns without calling the `__proto__` setter. */
export function setOwn(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true })
}

/** A result's field. Its class may supply it, but `constructor` and the like on a plain object are no values. */
export function partOf(value: unknown, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(value as object, name)
    ? undefined
    : (value as Record<string, unknown>)[name]
}

export function toJson(value: unknown): unknown {
  const toJSON = (value as { toJSON?: unknown } | null | undefined)?.toJSON
  return typeof toJSON === 'function' ? toJSON.call(value) : value
}

/** A property of a value that may be of any type, or undefined if it has none. */
export function propertyOf(value: unknown, key: PropertyKey): unknown {
  return value === null || value === undefined ? undefined : (value as Record<PropertyKey, unknown>)[key]
}

/** A property that an object has itself, so that a client's name can't reach its prototype. */
export function ownPropertyOf(value: unknown, key: string): unknown {
  return typeof value === 'object' && value !== null && Object.hasOwn(value, key) ? propertyOf(value, key) : undefined
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value)) return false
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null
}

/** What is left of a value of the type `{}`, which declares no field. */
export function withoutFields(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutFields)
  return isRecord(value) ? {} : value
}

/** One reading of a value, with the fields that only another reading of it has kept. */
export function withMissingParts(reading: unknown, other: unknown): unknown {
  if (reading === other) return reading
  if (Array.isArray(reading) && Array.isArray(other))
    return reading.map((item, index) => withMissingParts(item, other[index]))
  if (!isPlainObject(reading) || !isPlainObject(other)) return reading
  const whole = { ...reading }
  for (const [key, part] of Object.entries(other)) {
    const own = ownPropertyOf(reading, key)
    setOwn(whole, key, own === undefined ? part : withMissingParts(own, part))
  }
  return whole
}

function withKeysSorted(given: unknown): unknown {
  const value = typeof given === 'object' ? toJson(given) : given
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(withKeysSorted)
  if (value instanceof Set) return [...value].map(withKeysSorted)
  const record = value instanceof Map ? Object.fromEntries(value) : value
  const sorted = {}
  for (const key of Object.keys(record).sort()) setOwn(sorted, key, withKeysSorted(record[key]))
  return sorted
}

/** Equal for equal values, whatever the order of their keys. */
export const identity = (value: unknown): string => JSON.stringify(withKeysSorted(value))

/** Marks a file that the upload parser made, which no JSON can imitate. */
export const UPLOAD: unique symbol = Symbol('upload')

export function isUpload(value: unknown): boolean {
  return typeof value === 'object' && value !== null && UPLOAD in value
}
