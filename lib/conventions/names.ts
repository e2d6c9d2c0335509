// Splits names into words, and tells what their words mean.
import pluralize from 'pluralize'
import type { Verb } from '../api/operation.ts'
import { SERVICE_SUFFIX } from '../manifest/service-names.ts'
import { capitalized } from '../manifest/wording.ts'

const WORD = /\p{Lu}+s(?!\p{Ll})\d*|\p{Lu}+(?!\p{Ll})\d*|\p{Lu}?[\p{Ll}\p{Lo}\p{M}]+\d*|\d+/gu

/** `findHTTPLogs` is find, http, logs; `listIDs` is list, ids. */
export function wordsOf(name: string): string[] {
  return (name.match(WORD) ?? [name]).map((word) => word.toLowerCase())
}

export function camel(words: string[]): string {
  return words.map((word, index) => (index === 0 ? word : capitalized(word))).join('')
}

function inflect(words: string[], change: (word: string) => string): string[] {
  return [...words.slice(0, -1), change(words.at(-1) ?? '')]
}

export const plural = (words: string[]): string[] => inflect(words, pluralize.plural)
export const singular = (words: string[]): string[] => inflect(words, pluralize.singular)

/** `UserProfileService` is user, profile. */
export function nounOf(service: string): string[] {
  return wordsOf(service.replace(SERVICE_SUFFIX, '') || service)
}

/** A method's words without the first of these nouns that it holds. After `by`, a noun names a key and stays. */
export function withoutNoun(words: string[], nouns: string[][]): string[] {
  if (words.length === 1) return words
  const end = words.includes('by') ? words.indexOf('by') : words.length
  for (const noun of nouns) {
    const at = words.findIndex((_, start) => start < end && noun.every((word, index) => words[start + index] === word))
    if (at !== -1 && words.length > noun.length) return words.toSpliced(at, noun.length)
  }
  return words
}

/** A method's name as a phrase. One word alone is given its service's noun: `Index orders`. */
export function titleOf(method: string, noun: string[]): string {
  const words = wordsOf(method)
  const phrase = (words.length > 1 ? words : [...words, ...noun]).join(' ')
  return capitalized(phrase)
}

const READS = new Set('find get query list search count exists load show download'.split(' '))
const DELETES = new Set(['delete', 'remove', 'destroy'])

export function verbsOf(words: string[], returnsNothing: boolean): Verb[] {
  const [first = ''] = words
  if (first === 'update') return ['PUT', 'POST']
  if (first === 'patch') return ['PATCH', 'POST']
  if (DELETES.has(first)) return ['DELETE', 'POST']
  const head = words.includes('by') ? words.slice(0, words.indexOf('by')) : words
  const doesMore = head.some((word) => word === 'or' || word === 'and' || word === 'then')
  return READS.has(first) && !doesMore && !returnsNothing ? ['GET'] : ['POST']
}
