// Where the parts of a parsed body stood in what the client sent, for a format whose users think in lines.
import type { Issue, Locate } from '../schema/read/reading.ts'

export interface Places {
  locate: Locate
  /** For a fault of the whole file, which each row would repeat: a sentence on its cause. */
  causeOf(issue: Issue): string | undefined
}

const places = new WeakMap<object, Places>()

export function notePlaces(body: unknown, found: Places): unknown {
  if (typeof body === 'object' && body !== null) places.set(body, found)
  return body
}

export function placesIn(body: unknown): Places | undefined {
  return typeof body === 'object' && body !== null ? places.get(body) : undefined
}
