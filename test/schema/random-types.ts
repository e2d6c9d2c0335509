import fc from 'fast-check'

const NAMES = ['a', 'b', 'c', 'd']
const STRAYS = [null, true, false, 0, 1, 2.5, '', 'x', 'red', 'n_1', 'AB', [], ['x'], [1], {}, { a: 1 }, { b: 'x' }]

/** Choices from a seed. */
export function chance(seed, count) {
  const numbers = fc.sample(fc.noBias(fc.nat(99_999)), { seed, numRuns: count })
  let next = 0
  const pick = (list) => list[numbers[next++ % count] % list.length]
  const some = (least, most, make) =>
    Array.from({ length: pick(Array.from({ length: most - least + 1 }, (_, n) => least + n)) }, (_, n) => make(n))

  /** The value with one part replaced, removed or added. It may well still be valid. */
  function spoil(value) {
    if (typeof value !== 'object' || value === null || pick([true, false, false, false])) return pick(STRAYS)
    const entries = Object.entries(value)
    const at = entries.length > 0 ? pick([...entries.keys()]) : -1
    const change = at === -1 ? 'add' : pick(['spoil', 'spoil', 'spoil', 'remove', 'add'])
    if (change === 'spoil') entries[at] = [entries[at][0], spoil(entries[at][1])]
    else if (change === 'remove') entries.splice(at, 1)
    else entries.push([pick(NAMES), pick(STRAYS)])
    return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries)
  }
  return { pick, some, spoil }
}

export const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value)

/** Random types of JSON values. `sample` aims at a valid value, and only the compiler knows whether it hit. */
export function randomTypes({ pick, some }, count) {
  const declarations = [
    "enum Colour { Red = 'red', Green = 'green' }",
    'interface Box<T> { a: T; b?: T[] }',
    'type Tree<T> = { a: T; c?: Tree<T>[] }',
  ]
  const leaf = (source, ...values) => ({ source, sample: () => pick(values) })
  const SCALARS = [
    leaf('string', '', 'x', 'red'),
    leaf('number', 0, 1, 2.5),
    leaf('boolean', true, false),
    leaf('null', null),
    leaf('true', true),
    leaf("'x'", 'x'),
    leaf("('red' | 'x')", 'red', 'x'),
    leaf('(0 | 1)', 0, 1),
    leaf('`${Colour}`', 'red', 'green'),
    leaf('`n_${number}`', 'n_1', 'n_-2.5'),
    leaf('(`A${string}` & `${string}B`)', 'AB', 'A-B'),
    leaf('Uppercase<string>', 'AB', ''),
    leaf('(string & { __brand?: 1 })', 'x'),
  ]
  const merged = (parts) => {
    const values = parts.map(({ sample }) => sample())
    return values.every(isObject) ? Object.assign({}, ...values) : values[0]
  }
  const named = (make) => {
    const name = `D${declarations.length}`
    declarations.push(make(name))
    return name
  }

  function object(depth) {
    const names = [...new Set(some(1, 3, () => pick(NAMES)))]
    const fields = names.map((name) => ({ name, type: any(depth - 1), mark: pick(['', '', '?']) }))
    return {
      names,
      source: `{ ${fields.map(({ name, mark, type }) => `${name}${mark}: ${type.source}`).join('; ')} }`,
      sample: () =>
        Object.fromEntries(
          fields
            .filter(({ mark }) => !mark || pick([true, true, false]))
            .map(({ name, type }) => [name, type.sample()]),
        ),
    }
  }
  const union = (members) => ({
    source: `(${members.map(({ source }) => source).join(' | ')})`,
    // Now and then a value that fits two members.
    sample() {
      const [a, b] = some(2, 2, () => pick(members))
      return a.names && b.names?.every((name) => !a.names.includes(name)) ? merged([a, b]) : a.sample()
    },
  })
  const around = (inner, write, sample = inner.sample) => ({ source: write(inner.source), sample })
  const list = (item) => some(0, 2, item.sample)
  const wrappers = [
    (item) =>
      around(
        item,
        (T) => pick([`${T}[]`, `ReadonlyArray<${T}>`]),
        () => list(item),
      ),
    (item) =>
      around(
        item,
        (T) => `${named((name) => `interface ${name}<T> extends Array<T> {}`)}<${T}>`,
        () => list(item),
      ),
    (item) =>
      around(
        item,
        (T) => `(${T}[] & { 0: ${T} })`,
        () => some(1, 2, item.sample),
      ),
    (item) =>
      around(
        item,
        (T) => `[${T}, number?]`,
        () => [item.sample(), ...some(0, 1, () => 1)],
      ),
    (item) =>
      around(
        item,
        (T) => `[string, ...${T}[]]`,
        () => ['x', ...list(item)],
      ),
    (item) =>
      around(
        item,
        (T) => `Record<string, ${T}>`,
        () => ({ [pick(NAMES)]: item.sample() }),
      ),
    (item) =>
      around(
        item,
        (T) => `Record<'a' | 'b', ${T}>`,
        () => ({ a: item.sample(), b: item.sample() }),
      ),
    (item) =>
      around(
        item,
        (T) => `{ [k: \`n_\${string}\`]: number; [k: \`s_\${string}\`]: ${T} }`,
        () => ({ n_a: 1, s_b: item.sample() }),
      ),
    (item) =>
      around(
        item,
        (T) => `Box<${T}>`,
        () => ({ a: item.sample(), b: list(item) }),
      ),
    (item) =>
      around(
        item,
        (T) => `Tree<${T}>`,
        () => ({ a: item.sample(), c: [{ a: item.sample() }] }),
      ),
    (item) => around(item, (T) => `{ a: ${T} }['a']`),
    (item) => around(item, (T) => named((name) => `type ${name} = ${T}`)),
  ]
  const ofObjects = [
    (type) => around(type, (T) => `${pick(['Partial', 'Required', 'Readonly'])}<${T}>`),
    (type) =>
      around(
        type,
        (T) => `Pick<${T}, '${type.names[0]}'>`,
        () => ({ [type.names[0]]: type.sample()[type.names[0]] }),
      ),
    (type) =>
      around(
        type,
        (T) => `(object & ${T} & { e: 1 })`,
        () => ({ ...type.sample(), e: 1 }),
      ),
    (type) =>
      around(
        type,
        (T) => `(keyof ${T})`,
        () => pick(type.names),
      ),
    (type) => {
      const base = named((name) => `type ${name} = ${type.source}`)
      return around(type, () => named((name) => `interface ${name} extends ${base} { e?: number }`))
    },
  ]
  const builders = [
    object,
    object,
    (depth) => union(some(2, 3, () => any(depth - 1))),
    (depth) => union(some(2, 3, () => object(depth))),
    (depth) => union(some(2, 3, () => object(depth))),
    (depth) => pick(wrappers)(any(depth - 1)),
    (depth) => pick(wrappers)(any(depth - 1)),
    (depth) => pick(ofObjects)(object(depth)),
    (depth) => {
      // Their fields are scalars. One that met an object would count as branded, whatever the compiler says.
      const parts = [pick([object(1), union([object(1), object(1)])]), object(1)]
      if (depth < 3)
        return { source: `(${parts.map(({ source }) => source).join(' & ')})`, sample: () => merged(parts) }
      return {
        source: `(${parts.map(({ source }) => `{ a: ${source} }`).join(' & ')})`,
        sample: () => ({ a: merged(parts) }),
      }
    },
    (depth) => {
      const whole = union([any(depth - 1), pick(SCALARS), pick(SCALARS)])
      return around(whole, (T) =>
        pick([`NonNullable<${T}>`, `${pick(['Exclude', 'Extract'])}<${T}, ${pick(SCALARS).source}>`]),
      )
    },
  ]
  const any = (depth) => (depth <= 0 || pick([true, false, false]) ? pick(SCALARS) : pick(builders)(depth))
  const types = Array.from({ length: count }, () => pick(builders)(pick([1, 2, 3])))
  return { declarations, types }
}
