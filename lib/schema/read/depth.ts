import type { Limits } from '../../api/limits.ts'
import { LimitExceeded } from '../../errors.ts'
import { isUpload } from '../model/values.ts'

export function tooDeep(limits: Limits): Error {
  return new LimitExceeded('The input is nested too deeply', 'depth', limits.depth)
}

/** Everything after this may recurse over the value. */
export function checkDepth(value: unknown, limits: Limits, depth = 1): void {
  if (typeof value !== 'object' || value === null || isUpload(value)) return
  if (depth > limits.depth) throw tooDeep(limits)
  for (const part of Array.isArray(value) ? value : Object.values(value)) {
    if (typeof part === 'object') checkDepth(part, limits, depth + 1)
  }
}
