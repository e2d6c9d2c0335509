import type { Json } from '../../schema/model/typebox/dialect.ts'

/** One way in which a value of one schema may not fit another. */
export interface Gap {
  path: string
  from: string
  to: string
  /** The first has a field that the second does not know. */
  isExtra?: boolean
}

const LOWER = [
  'minimum',
  'exclusiveMinimum',
  'minLength',
  'minItems',
  'minProperties',
  'x-minimum',
  'x-exclusiveMinimum',
]
const UPPER = [
  'maximum',
  'exclusiveMaximum',
  'maxLength',
  'maxItems',
  'maxProperties',
  'x-maximum',
  'x-exclusiveMaximum',
  'x-maxSize',
]
const EXACT = [
  'pattern',
  'format',
  'uniqueItems',
  'contentEncoding',
  'propertyNames',
  'allOf',
  'not',
  'if',
  'contains',
  'dependentRequired',
]

function resolve(schema: Json, document: Json): Json {
  const { $ref, ...own } = schema
  if (typeof $ref !== 'string')
    return schema.allOf?.length === 1 && !schema.type ? resolve(schema.allOf[0], document) : schema
  const target = document.components?.schemas?.[$ref.slice($ref.lastIndexOf('/') + 1)]
  if (!target || target.$ref === $ref) throw new Error(`${$ref} can't be resolved.`)
  return Object.keys(own).every((key) => key === 'description')
    ? resolve(target, document)
    : { ...resolve(target, document), ...own }
}

/** Each literal counts as an alternative of its own. */
function alternatives(given: Json, document: Json): Json[] {
  const schema = resolve(given, document)
  const members = schema.anyOf ?? schema.oneOf
  if (members) return members.flatMap((member: Json) => alternatives(member, document))
  const values: unknown[] | undefined = schema.const === undefined ? schema.enum : [schema.const]
  return values?.map((value) => ({ type: value === null ? 'null' : typeof value, value })) ?? [schema]
}

const describe = (schema: Json): string =>
  'value' in schema ? JSON.stringify(schema.value) : (schema.format ?? schema.type ?? 'anything')
const magnitude = (bound: unknown): number => (Number.isNaN(Number(bound)) ? Date.parse(String(bound)) : Number(bound))

function isKindOf(a: Json, b: Json): boolean {
  if ('value' in b) return a.value === b.value
  return (
    b.type === undefined ||
    a.type === b.type ||
    (b.type === 'number' && a.type === 'integer') ||
    (b.type === 'integer' && Number.isInteger(a.value))
  )
}

function holds(key: string, given: Json, wanted: unknown): boolean {
  const own = given[key]
  if (key === 'multipleOf')
    return Number.isInteger(Number(((own ?? given.value ?? 0.5 ** 40) / Number(wanted)).toPrecision(12)))
  if (key === 'x-accept')
    return (
      own?.every((type: string) =>
        [type, type.replace(/\/.*/, '/*')].some((each) => (wanted as string[]).includes(each)),
      ) ?? false
    )
  if (EXACT.includes(key)) return JSON.stringify(own) === JSON.stringify(wanted)
  const bound = magnitude(
    own ?? (key.endsWith('Length') ? given.value?.length : given.value) ?? (/^min[A-Z]/.test(key) ? 0 : undefined),
  )
  return LOWER.includes(key) ? bound >= magnitude(wanted) : bound <= magnitude(wanted)
}

/** Finds what the schemas of one document allow and those of another do not. */
export class Comparison {
  readonly #from: Json
  readonly #to: Json
  readonly #known = new Map<Json, Map<Json, Gap[]>>()

  constructor(from: Json, to: Json) {
    this.#from = from
    this.#to = to
  }

  gaps(from: Json, to: Json): Gap[] {
    const targets = alternatives(to, this.#to)
    const sources = alternatives(from, this.#from)
    return sources.flatMap((source) => {
      const candidates = targets.filter(
        (target) =>
          isKindOf(source, target) && (targets.length + sources.length === 2 || this.#sameTag(source, target)),
      )
      const [best] = candidates.map((target) => this.#within(source, target)).sort((a, b) => a.length - b.length)
      const [before, after] = [sources, targets].map((list) => list.map(describe).join(' | ')) as [string, string]
      return best ?? { path: '', from: before, to: before === after ? `${after}, with other variants` : after }
    })
  }

  /** Objects whose literal fields disagree are different variants, not one that has changed. */
  #sameTag(source: Json, target: Json): boolean {
    return Object.entries<Json>(source.properties ?? {}).every(([name, part]) => {
      const own = alternatives(part, this.#from)
      const other = target.properties?.[name] && alternatives(target.properties[name], this.#to)
      return !other || own.some((a) => !('value' in a) || other.some((b: Json) => isKindOf(a, b)))
    })
  }

  #within(from: Json, to: Json): Gap[] {
    const known = this.#known.get(from) ?? new Map<Json, Gap[]>()
    this.#known.set(from, known)
    if (!known.has(to)) {
      // A recursive type's gaps are reported where it is first met.
      known.set(to, [])
      const rules = [...LOWER, ...UPPER, ...EXACT, 'multipleOf', 'x-accept'].filter(
        (key) => to[key] !== undefined && !holds(key, from, to[key]),
      )
      const stated = (schema: Json, key: string): string =>
        schema[key] === undefined ? `without ${key}` : `${key} ${JSON.stringify(schema[key])}`
      const own = rules.map((key) => ({ path: '', from: stated(from, key), to: stated(to, key) }))
      known.set(to, [
        ...own,
        ...(to.type === 'object' ? this.#fields(from, to) : []),
        ...(to.type === 'array' ? this.#items(from, to) : []),
      ])
    }
    return known.get(to) as Gap[]
  }

  #under(name: string, from: Json, to: Json): Gap[] {
    return this.gaps(from, to).map((gap) => ({ ...gap, path: name + gap.path }))
  }

  #items(from: Json, to: Json): Gap[] {
    const length = Math.max(from.prefixItems?.length ?? 0, to.prefixItems?.length ?? 0)
    return Array.from({ length: length + 1 }, (_, index) => {
      const [a, b] = [from, to].map((list) => list.prefixItems?.[index] ?? list.items)
      return a && b ? this.#under(index < length ? `[${index}]` : '[]', a, b) : []
    }).flat()
  }

  #fields(from: Json, to: Json): Gap[] {
    const presenceIn = (schema: Json, name: string): string => {
      if (schema.required?.includes(name)) return 'required'
      return Object.hasOwn(schema.properties ?? {}, name) ? 'optional' : 'absent'
    }
    const names = [...new Set([from, to].flatMap((schema) => Object.keys(schema.properties ?? {})))]
    const named = names.flatMap((name): Gap[] => {
      const gap = { path: `.${name}`, from: presenceIn(from, name), to: presenceIn(to, name) }
      const lacking = gap.to === 'required' && gap.from !== 'required' ? [gap] : []
      const target = gap.to === 'absent' ? to.additionalProperties : to.properties[name]
      if (gap.from === 'absent') return lacking
      return target
        ? [...lacking, ...this.#under(gap.path, from.properties[name], target)]
        : [{ ...gap, isExtra: true }]
    })
    if (!from.additionalProperties) return named
    if (!to.additionalProperties) return [...named, { path: '.*', from: 'optional', to: 'absent', isExtra: true }]
    return [...named, ...this.#under('.*', from.additionalProperties, to.additionalProperties)]
  }
}
