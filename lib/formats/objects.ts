// An object costs some hundred bytes of memory, and can be sent in two.
import type { Limits } from '../api/limits.ts'
import { LimitExceeded } from '../errors.ts'

const MB = 1024 * 1024

/** Gives a function to call for each object or list that is made of a body of this length. */
export function objectCounter(length: number, { objects }: Limits): (count?: number) => void {
  let left = objects * Math.max(1, Math.ceil(length / MB))
  return (count = 1) => {
    left -= count
    if (left < 0) throw new LimitExceeded('The body has too many objects and lists for each MB', 'objects', objects)
  }
}

/** For a value whose depth has been checked. */
export function checkObjects(value: unknown, length: number, limits: Limits): void {
  if (length < 2 * limits.objects) return
  const count = objectCounter(length, limits)
  const visit = (part: unknown): void => {
    if (typeof part !== 'object' || part === null) return
    count()
    for (const each of Array.isArray(part) ? part : Object.values(part)) visit(each)
  }
  visit(value)
}
