// Chooses among what the members of a union have made of one piece of text.
import { isScalar, type Model } from '../../model/model.ts'
import { isPlainObject, ownPropertyOf, setOwn } from '../../model/values.ts'
import { accepts } from '../read.ts'
import type { Reading } from '../reading.ts'
import type { TextNode } from './tree.ts'

export interface Candidate {
  choice: Model
  value: unknown
}

/** Gives the names that one member of a union does not know their values from another. An empty input stays out. */
function withUnknownNames(value: unknown, other: unknown): unknown {
  if (value === other) return value
  // What gains nothing stays the same object, so that what is known of it still counts.
  if (Array.isArray(value) && Array.isArray(other)) {
    const items = value.map((item, at) => withUnknownNames(item, other[at]))
    return items.every((item, at) => item === value[at]) ? value : items
  }
  if (!isPlainObject(value) || !isPlainObject(other)) return value === undefined && other !== '' ? other : value
  let filled = value
  for (const name of Object.keys(value)) {
    const part = withUnknownNames(value[name], ownPropertyOf(other, name))
    if (part === value[name]) continue
    if (filled === value) filled = { ...value }
    setOwn(filled, name, part)
  }
  return filled
}

/** Whether `other` would become `value`, once it was given the names that it does not know. */
function isPartOf(other: unknown, value: unknown): boolean {
  if (other === value || other === undefined) return other === value || value !== ''
  if (Array.isArray(other) && Array.isArray(value))
    return other.length === value.length && other.every((item, at) => isPartOf(item, value[at]))
  if (!isPlainObject(other) || !isPlainObject(value)) return false
  const names = Object.keys(other)
  return (
    names.length === Object.keys(value).length &&
    names.every((name) => Object.hasOwn(value, name) && isPartOf(other[name], value[name]))
  )
}

/** How much of the text a candidate has kept. A scalar counts for more than a list of that one value. */
function keptBy({ choice, value }: Candidate, node: TextNode, trials: Reading): number {
  if (choice.kind === 'object' && !choice.index)
    return choice.fields.reduce((count, { name }) => count + Number(node.children?.has(name) ?? false), 0)
  return isScalar(choice) ? 2 : trials.sizeOf(value) - 1
}

/** The valid candidate that keeps most, with the values that only the others have. */
export function chooseAmong(all: Candidate[], node: TextNode, hasText: boolean, trials: Reading): unknown {
  const isValid = ({ choice, value }: Candidate): boolean => accepts(choice, value, trials)
  // A member that keeps the text as it is wins over one that reads something into it: `007` stays text, and `7` is a number.
  const isExact = ({ value }: Candidate): boolean => typeof value !== 'object' && String(value) === node.values[0]
  const converted = all.filter(({ choice }) => choice.kind !== 'string' && isScalar(choice))
  const scalar = converted.find((each) => isExact(each) && isValid(each)) ?? (!hasText && converted.find(isValid))
  if (scalar) return scalar.value
  const isText = converted.length > 0 && all.some((each) => each.choice.kind === 'string' && isValid(each))
  const candidates = isText ? all.filter((each) => !converted.includes(each)) : all

  const fuller = (best: Candidate, each: Candidate): Candidate =>
    keptBy(each, node, trials) > keptBy(best, node, trials) ? each : best
  const fullest = candidates.reduce(fuller)
  // Checking is what costs most. None is needed where all would come to the same, and one where the first choice holds.
  if (candidates.every(({ value }) => isPartOf(value, fullest.value))) return fullest.value
  if (isValid(fullest) && candidates.every(({ value }) => withUnknownNames(fullest.value, value) === fullest.value))
    return fullest.value
  const valid = candidates.filter(isValid)
  const chosen = valid.length > 0 ? valid.reduce(fuller) : fullest
  const others = [...valid, ...candidates].filter((each) => each !== chosen)
  return others.reduce((value, other) => withUnknownNames(value, other.value), chosen.value)
}
