// Joins what a schema takes with what it gives. The first says what is on the wire, and the second has the tags.

import { mergeValues } from '../indexes.ts'
import { fieldNamed, isList, itemOf } from '../look-ups.ts'
import {
  choicesOf,
  deref,
  type Field,
  isNullable,
  isScalar,
  type Model,
  membersOf,
  type ObjectModel,
  unionOf,
  wireOf,
} from '../model.ts'
import { mapChildren, type Rewrite, rewriter, withRules } from '../rewrite.ts'

const TEXT = ['string', 'date', 'bigint', 'bytes']

/** Whether what a client sends for `given` is what `taken` expects. Each pair is taken to be so while it is compared. */
function isSameOnWire(given: Model, taken: Model, open: [Model, Model][]): boolean {
  if (given.kind === 'never' || taken.kind === 'unknown' || open.some(([a, b]) => a === given && b === taken))
    return true
  const same = (a: Model | undefined, b: Model | undefined): boolean =>
    !a || (b !== undefined && takesAllOf(a, b, [...open, [given, taken]]))
  if (given.kind === 'enum')
    return given.values.every((value) =>
      taken.kind === 'enum' ? taken.values.includes(value) : typeof value === taken.kind,
    )
  if (isList(given) && isList(taken)) {
    const length = Math.max(...[given, taken].map((list) => (list.kind === 'tuple' ? list.items.length : 0))) + 1
    return Array.from({ length }).every((_, index) => same(itemOf(given, index), itemOf(taken, index)))
  }
  if (given.kind !== 'object' || taken.kind !== 'object')
    return given.kind === taken.kind || (TEXT.includes(given.kind) && TEXT.includes(taken.kind))
  const isKept = ({ name, optional, model }: Field): boolean => {
    const field = fieldNamed(given, name)
    return field ? optional || !field.optional || model.kind === 'unknown' : Boolean(given.concealed?.has(name))
  }
  return (
    taken.fields.every(isKept) &&
    given.fields.every(({ name, model }) => same(model, fieldNamed(taken, name)?.model)) &&
    same(given.index?.values, taken.index?.values)
  )
}

/** Whether a schema's input takes all that a client would send for its output. If not, a transform changes the type. */
export function takesAllOf(output: Model, input: Model, open: [Model, Model][] = []): boolean {
  const taken = choicesOf(input)
  if (taken.some(({ kind }) => kind === 'unknown')) return true
  if (isNullable(output) && !isNullable(input)) return false
  return choicesOf(output).every((given) => taken.some((each) => isSameOnWire(given, each, open)))
}

/** The member of a union that stands for this one in the other type. */
export function counterpart(model: Model, other: Model): Model | undefined {
  const present = membersOf(other).filter(({ kind }) => kind !== 'null')
  if (present.length === 1) return present[0]
  const fitting = present.filter((member) => takesAllOf(member, model) || takesAllOf(model, member))
  return fitting.find(({ kind }) => kind === model.kind) ?? fitting[0]
}

function joinObjects(input: ObjectModel, output: ObjectModel, join: Rewrite<Model>): ObjectModel {
  const concealed = new Map([...(input.concealed ?? []), ...(output.concealed ?? [])])
  const fields = input.fields
    .filter(({ name }) => !concealed.has(name))
    .map((field): Field => {
      const given = fieldNamed(output, field.name)
      if (!given) return field
      const defaulted = field.optional && !given.optional
      const optional = field.optional || (given.optional && field.model.kind === 'unknown')
      return {
        ...given,
        writeOnly: given.writeOnly || field.writeOnly,
        model: join(field.model, given.model),
        optional,
        defaulted,
      }
    })
  const index = input.index && output.index ? mergeValues(input.index, output.index.values, join) : input.index
  return { ...output, fields, concealed, index, map: input.map }
}

function joinStep(given: Model, other: Model, join: Rewrite<Model>): Model {
  const input = deref(given)
  const whole = deref(other)
  if (input.kind === 'unknown') {
    // The type that comes out is all that documents can show.
    const isFlat = choicesOf(whole).every((choice) => isScalar(itemOf(choice, 0) ?? choice))
    return isFlat ? withRules(whole, { verbatim: true }) : whole
  }
  if (input.kind === 'null') return input
  const labels = { name: whole.name, ...(whole.notes && { notes: whole.notes }) }
  if (input.kind === 'union') {
    const rules = whole.kind === 'union' ? whole.rules : undefined
    return {
      ...mapChildren(input, (member) => join(member, whole)),
      ...(whole.kind === 'union' && labels),
      rules: rules ?? input.rules,
    }
  }
  const output = counterpart(input, whole)
  if (!output) return input
  if (output.kind === 'custom' && output.isTagged) return output
  if (input.kind === 'object' && output.kind === 'object') return joinObjects(input, output, join)
  if (isList(input) && isList(output)) {
    const at = (item: Model, index: number): Model => join(item, itemOf(output, index) ?? item)
    const rules = input.rules || output.rules ? { ...output.rules, ...input.rules } : undefined
    return { ...mapChildren(input, at), ...labels, rules }
  }
  if (input.kind === output.kind && input.kind !== 'enum') return input.rules ? withRules(output, input.rules) : output
  // The tags are those of a date, say, and the schema wants the text.
  const keepsTags = output.rules && input.kind === 'string' && TEXT.includes(wireOf(output).kind)
  return keepsTags ? withRules(output, { verbatim: true }) : { ...input, ...(output.notes && { notes: output.notes }) }
}

/** Of an input that takes more kinds of scalar than come out, those that earlier releases took. */
function narrowToOutput(input: Model, output: Model): Model {
  if (input.kind !== 'union' || !isScalar(input)) return input
  const members = input.members.filter(
    (member) => member.kind === 'null' || choicesOf(output).some((given) => takesAllOf(given, member)),
  )
  return members.length < input.members.length && members.some(({ kind }) => kind !== 'null') ? unionOf(members) : input
}

/** With `showsInput`, the wire has all that the schema takes. */
export function wireModel(input: Model, output: Model, showsInput: boolean): Model {
  const shown = (part: Model, other: Model): Model => (showsInput ? part : narrowToOutput(part, other))
  return rewriter<Model>((part, other, join) => joinStep(shown(part, other), other, join))(input, output)
}
