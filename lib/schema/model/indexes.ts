// The index signatures of an object, and which of them a key is under.
import { type Index, type Model, type ObjectModel, STRING, unionOf } from './model.ts'
import { compilePattern } from './strings/patterns.ts'

export function fitsKey(keys: Model, key: string): boolean {
  if (keys.kind === 'union') return keys.members.some((member) => fitsKey(member, key))
  if (keys.kind === 'number') return String(Number(key)) === key
  if (keys.kind === 'enum') return keys.values.some((value) => String(value) === key)
  return keys.rules?.patterns?.every((pattern) => compilePattern(pattern).test(key)) ?? true
}

/** One index for all these signatures. */
export function joinIndexes(signatures: Index[]): Index | undefined {
  if (signatures.length < 2) return signatures[0]
  const takesAny = signatures.some(({ keys }) => keys.kind === 'string' && !keys.rules)
  return {
    keys: takesAny ? STRING : unionOf(signatures.map(({ keys }) => keys)),
    values: unionOf(signatures.map(({ values }) => values)),
    signatures,
  }
}

/** An index whose values are merged with another's. One of several signatures stays as it is. */
export function mergeValues(index: Index, other: Model, merge: (values: Model, other: Model) => Model): Index {
  return index.signatures ? index : { ...index, values: merge(index.values, other) }
}

/** The signatures that an entry must satisfy, the narrowest first. If its key fits none, the one that refuses it. */
export function signaturesAt(index: Index, key: string): Index[] {
  const fitting = index.signatures?.filter(({ keys }) => fitsKey(keys, key)) ?? []
  return fitting.length > 0 ? fitting.reverse() : [index]
}

/** Whether a value that is no object fits an object's type all the same. */
export function isAdmitted({ admits }: ObjectModel, jsonType: string): boolean {
  return admits === 'all' ? jsonType !== 'null' && jsonType !== 'file' : admits === 'lists' && jsonType === 'array'
}
