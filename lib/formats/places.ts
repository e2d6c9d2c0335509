// Where the parts of a parsed body stood in what the client sent, for a format whose users think in lines.
import type { Path } from '../schema/model/paths.ts'

export type Locate = (path: Path) => string | undefined

const places = new WeakMap<object, Locate>()

export function notePlaces(body: unknown, locate: Locate): unknown {
  if (typeof body === 'object' && body !== null) places.set(body, locate)
  return body
}

export function placesIn(body: unknown): Locate | undefined {
  return typeof body === 'object' && body !== null ? places.get(body) : undefined
}
