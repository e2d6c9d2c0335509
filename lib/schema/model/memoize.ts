import type { Model } from './model.ts'

/** Works out the value for each key once, and keeps it as long as the key lives. */
export function memoize<Key extends object, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new WeakMap<Key, Value>()
  return (key) => {
    const known = made.get(key)
    if (known !== undefined || made.has(key)) return known as Value
    const value = make(key)
    made.set(key, value)
    return value
  }
}

/** A map's value for a key, which is made and kept if there is none yet. */
export function getOrMake<Key, Value>(map: Map<Key, Value>, key: Key, make: (key: Key) => Value): Value {
  const known = map.get(key)
  if (known !== undefined || map.has(key)) return known as Value
  const value = make(key)
  map.set(key, value)
  return value
}

/** Compiles each model once. A recursive reference is compiled when it is first called. */
export function perModel<Args extends unknown[], Result>(
  compile: (model: Exclude<Model, { kind: 'ref' }>) => (...args: Args) => Result,
): (model: Model) => (...args: Args) => Result {
  const compileOnce = memoize((model: Model): ((...args: Args) => Result) =>
    model.kind === 'ref' ? (...args) => compileOnce(model.target())(...args) : compile(model),
  )
  return compileOnce
}
