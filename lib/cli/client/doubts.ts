// Finds the values of a parameter's type that the server would take for others, so that the client can refuse them.
// The answer is data for `_Doubt` in templates/client.ts. Most types have none.
import { isDeepStrictEqual } from 'node:util'
import { DEFAULT_LIMITS } from '../../api/limits.ts'
import { freeName } from '../../openapi/components.ts'
import { filesIn } from '../../plan/argument-traits.ts'
import { getOrMake } from '../../schema/model/memoize.ts'
import {
  childrenOf,
  choicesOf,
  descendantsOf,
  type Field,
  fieldOf,
  isNullable,
  isScalar,
  type Model,
  mayBeLeftOut,
  NULL,
  type ObjectModel,
  type Scalar,
} from '../../schema/model/model.ts'
import { discriminantOf, variantsOf } from '../../schema/model/variants.ts'
import { readerOf } from '../../schema/read/read.ts'
import { Reading } from '../../schema/read/reading.ts'
import { fieldFromText } from '../../schema/read/text/from-text.ts'
import { leaf } from '../../schema/read/text/tree.ts'

export interface Doubt {
  not?: string[]
  nor?: Scalar[]
  spellsNull?: true
  json?: true
  ref?: string
  fields?: Record<string, Doubt | null>
  values?: Doubt
  items?: (Doubt | null)[]
  rest?: Doubt
  tag?: [name: string, variants: [Scalar, Doubt][]]
}

/** Values of each kind that another kind may be spelt like, with their JSON. */
const SAMPLES: Record<string, [value: unknown, wire: unknown][]> = {
  number: [7, 1234, 1.5].map((number) => [number, number]),
  date: [[new Date(0), new Date(0).toISOString()]],
  bigint: [7n, 1234n].map((number) => [number, String(number)]),
  bytes: ['', 'AQ==', '1234', 'true'].map((text) => [new Uint8Array(Buffer.from(text, 'base64')), text]),
  list: [[[], []]],
  set: [[new Set(), []]],
  object: [[{}, {}]],
  map: [[new Map(), {}]],
}

function kindOf(choice: Model): string {
  if (choice.kind === 'array' || choice.kind === 'tuple') return choice.kind === 'array' && choice.set ? 'set' : 'list'
  return choice.kind === 'object' && choice.map ? 'map' : choice.kind
}

/** What the server makes of some JSON. Undefined if it refuses it. */
function read(model: Model, wire: unknown): { value: unknown } | undefined {
  const { value, issues } = new Reading().attempt(readerOf(model), wire)
  return issues.length > 0 ? undefined : { value: Buffer.isBuffer(value) ? new Uint8Array(value) : value }
}

/** The kinds among these choices of which the server, once `carry` has brought it one, makes something else. */
function mistakenKinds(choices: Model[], carry: (wire: unknown) => unknown = (wire) => wire): string[] {
  const union: Model = { kind: 'union', members: choices }
  const isMistaken = (choice: Model): boolean =>
    (SAMPLES[kindOf(choice)] ?? []).some(([value, wire]) => {
      const made = read(choice, wire) && read(union, carry(wire))
      return made !== undefined && !isDeepStrictEqual(Object(made.value).constructor, Object(value).constructor)
    })
  return choices.length > 1 ? [...new Set(choices.filter(isMistaken).map(kindOf))] : []
}

function pruned(doubt: Doubt): Doubt | undefined {
  const says = (part: unknown): boolean =>
    typeof part === 'object' && part !== null ? Object.values(part).some((each) => each !== null) : part !== undefined
  const entries = Object.entries(doubt).filter(([, part]) => says(part))
  // Without these, `values` and `rest` would hold for the fields and items that have a type of their own.
  const { fields, items, values, rest } = doubt
  return entries.length > 0
    ? { ...Object.fromEntries(entries), ...(values && { fields }), ...(rest && { items }) }
    : undefined
}

/** Where one piece of text stands. In a path or a list it can't be left out. */
export type TextPlace = 'named' | 'positional'

/** The doubts about a value that travels as one piece of text, beyond those about its JSON. */
export function textDoubt(field: Field, place: TextPlace, hasSchema = false): Doubt | undefined {
  const choices = choicesOf(field.model)
  const has = (...kinds: string[]): boolean => choices.some(({ kind }) => kinds.includes(kind))
  if (has('unknown')) return { not: ['null', 'boolean', ...Object.keys(SAMPLES)] }
  const nullable = isNullable(field.model)
  const model: Model = { kind: 'union', members: [...choices, ...(nullable ? [NULL] : [])] }
  const carry = (wire: unknown): unknown => {
    const text = typeof wire === 'object' ? JSON.stringify(wire) : String(wire)
    return fieldFromText(field, leaf(text), { limits: DEFAULT_LIMITS, commas: true })
  }
  const listed = choices.flatMap((choice) => (choice.kind === 'enum' ? choice.values : []))
  const candidates = new Set([true, false, 'null', ...listed].flatMap((value) => [value, String(value)]))
  const spellsNull = nullable && carry(null) === null
  const isLeftOutNull = place === 'named' && !mayBeLeftOut(field)
  const losesBlank = carry('') !== '' || (has('string') && carry(' ') !== ' ') || hasSchema
  const not = [
    ...mistakenKinds(choices, carry),
    nullable && !spellsNull && !isLeftOutNull && 'null',
    has('string', 'bytes') && losesBlank && 'blank',
    ...(has('string') && has('number') ? ['numeric', 'huge'] : []),
    has('string') && !choices.every(isScalar) && 'bracketed',
    // One value that a list may hold too is looked into for JSON.
    !has('string') && choices.length > 1 && listed.some((value) => /^\s*[[{]/.test(String(value))) && 'bracketed',
  ].filter((kind) => kind !== false)
  const nor = [...candidates].filter((value) => read(model, value) && carry(value) !== value)
  return pruned({ not, nor, spellsNull: spellsNull || undefined })
}

/** An object that holds a file is sent field by field, and its nulls are left out. */
function besideFiles(field: Field, inner: Doubt | undefined): Doubt | undefined {
  const { spellsNull, ...own } = (filesIn(field.model).length === 0 && textDoubt(field, 'named')) || {}
  const losesNull = spellsNull && mayBeLeftOut(field)
  return joined({ ...own, not: [...(own.not ?? []), ...(losesNull ? ['null'] : [])] }, inner)
}

const mayHaveDoubts = (model: Model): boolean =>
  descendantsOf(model).some((part) => part.kind === 'unknown' || part.kind === 'file' || choicesOf(part).length > 1)

/** Writes the doubts about values that travel as JSON, and collects those of recursive types. */
export class DoubtWriter {
  readonly named: Record<string, Doubt> = {}
  readonly #ids = new Map<Model, number>()
  readonly #known = new Map<string, Doubt | undefined>()
  readonly #open = new Map<string, { ref?: string }>()

  /** For a place that any of these models may describe. */
  write(...models: Model[]): Doubt | undefined {
    const choices = [...new Set(models.flatMap(choicesOf))]
    const key = choices.map((choice) => getOrMake(this.#ids, choice, () => this.#ids.size)).join()
    if (this.#known.has(key)) return this.#known.get(key)
    const entered = this.#open.get(key)
    if (entered) return { ref: this.#nameOf(entered) }
    const slot: { ref?: string } = {}
    this.#open.set(key, slot)
    let doubt = choices.length > 1 || choices.some(mayHaveDoubts) ? this.#describe(choices) : undefined
    this.#open.delete(key)
    if (slot.ref !== undefined || (doubt && choices[0]?.name)) {
      this.named[this.#nameOf(slot, choices[0]?.name)] = doubt ?? {}
      doubt = { ref: slot.ref }
    }
    this.#known.set(key, doubt)
    return doubt
  }

  #nameOf(slot: { ref?: string }, stem = 'Recursive'): string {
    slot.ref ??= freeName(stem, this.named)
    this.named[slot.ref] ??= {}
    return slot.ref
  }

  #describe(choices: Model[]): Doubt | undefined {
    if (choices.some(({ kind }) => kind === 'unknown')) return { json: true }
    const objects = choices.filter((choice) => choice.kind === 'object')
    const tagged = objects.length > 1 ? discriminantOf(variantsOf(objects)) : undefined
    const variants = [...(tagged?.variants ?? [])].flatMap(([value, { member }]): [Scalar, Doubt][] => {
      const doubt = this.write(member)
      return doubt ? [[value as Scalar, doubt]] : []
    })
    return pruned({
      not: mistakenKinds(choices),
      ...(tagged ? variants.length > 0 && { tag: [tagged.name, variants] } : this.#ofObjects(objects)),
      ...this.#ofLists(choices),
    })
  }

  #ofObjects(objects: ObjectModel[]): Doubt {
    const all = objects.flatMap(({ fields }) => fields)
    const values = this.write(...objects.flatMap(({ index }) => index?.values ?? []))
    const hasFiles = objects.some((object) => filesIn(object).length > 0)
    const entries = [...new Set(all.map(({ name }) => name))].flatMap((name): [string, Doubt | null][] => {
      const named = all.filter((field) => field.name === name)
      const doubt = this.write(...named.map(({ model }) => model))
      const whole = hasFiles && named[0] ? besideFiles(named[0], doubt) : doubt
      return whole || values ? [[name, whole ?? null]] : []
    })
    return { fields: Object.fromEntries(entries), values }
  }

  #ofLists(choices: Model[]): Doubt {
    const tuples = choices.filter((choice) => choice.kind === 'tuple')
    const rests = choices.flatMap((choice) => (choice.kind === 'array' ? childrenOf(choice) : []))
    rests.push(...tuples.flatMap(({ rest }) => rest ?? []))
    const length = Math.max(0, ...tuples.map(({ items }) => items.length))
    const itemAt = (index: number): Doubt | null =>
      this.write(...tuples.flatMap(({ items }) => items[index] ?? []), ...rests) ?? null
    return { items: Array.from({ length }, (_, index) => itemAt(index)), rest: this.write(...rests) }
  }

  /** For a list whose items are each a piece of text: the segments of a path, or a header. */
  ofTexts(model: Model): Doubt | undefined {
    const items = choicesOf(model).flatMap((choice) => (isScalar(choice) ? [] : childrenOf(choice)))
    const item = fieldOf('', { kind: 'union', members: items })
    const { spellsNull, not = [], ...own } = textDoubt(item, 'positional') ?? {}
    const rest = joined({ ...own, not: [...not, ...(spellsNull ? ['null'] : [])] }, this.write(item.model))
    return rest && { rest }
  }
}

export function joined(text: Doubt | undefined, json: Doubt | undefined): Doubt | undefined {
  return pruned({ ...json, ...text, not: [...new Set([...(text?.not ?? []), ...(json?.not ?? [])])] })
}
