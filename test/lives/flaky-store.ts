/** A store of the user's, whose methods can be made to fail before or after they act. */
export function flakyStore() {
  const map = new Map()
  const faults = {}
  const methods = {
    get: (key) => map.get(key),
    add: (key, value) => !map.has(key) && Boolean(map.set(key, value)),
    replace: (key, expected, value) => map.get(key) === expected && Boolean(map.set(key, value)),
    remove: (key, expected) => map.get(key) === expected && map.delete(key),
  }
  const wrapped = Object.entries(methods).map(([name, method]) => [
    name,
    async (key, ...args) => {
      const fault = key.includes(faults.about ?? '') && faults[name]
      if (fault === 'before') throw new Error('secret://host is down')
      const result = method(key, ...args)
      if (fault === 'after') throw new Error('The answer was lost.')
      return fault ? fault(result) : result
    },
  ])
  return { store: Object.fromEntries(wrapped), faults, map }
}
