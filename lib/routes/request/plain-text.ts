// What the generated binders ask of a request's text. All routes share this code, so it stays in the processor's cache.

import { checkEscapes } from '../../formats/form.ts'
import type { ServiceRequest } from '../request-state.ts'

export const isTexts = (value: unknown): value is string[] =>
  Array.isArray(value) && value.length > 0 && value.every((each) => typeof each === 'string')

/** Whether it is one text, and not a blank one. */
export function isFilled(sent: unknown): boolean {
  if (typeof sent !== 'string') return false
  const first = sent.charCodeAt(0)
  return (first > 32 && first < 127) || sent.trim() !== ''
}

/** It is neither blank, nor a list in JSON, nor one with commas. */
export const isOneItem = (text: string): boolean => isFilled(text) && !text.includes(',') && !text.includes('[')

/** How many names the query has. Undefined if it has too many values, or the host's own parser made more than texts of it. */
export function countNames({ query, url }: ServiceRequest, mostValues: number): number | undefined {
  if (url.includes('%')) checkEscapes(url.slice(url.indexOf('?') + 1), 'The query')
  let names = 0
  let values = 0
  for (const name in query) {
    const value = query[name]
    if (typeof value === 'string') values++
    else if (isTexts(value)) values += value.length
    else return undefined
    names++
  }
  const isMap = names === 0 && Symbol.iterator in query
  return isMap || values > mostValues ? undefined : names
}
