import secureJson from 'secure-json-parse'
import type { Limits } from '../api/limits.ts'
import { MalformedInput, messageOf } from '../errors.ts'
import { checkDepth } from '../schema/read/depth.ts'
import { checkObjects } from './objects.ts'

/** Whether it fits in so many levels and has no name that could poison a prototype. One walk is quicker than two checks. */
function isOrdinary(value: unknown, levels: number): boolean {
  if (value === null) return true
  if (levels < 1) return false
  if (Array.isArray(value)) {
    for (const part of value) if (typeof part === 'object' && !isOrdinary(part, levels - 1)) return false
    return true
  }
  for (const name in value as object) {
    const part = (value as Record<string, unknown>)[name]
    if (name === '__proto__' || name === 'constructor') return false
    if (typeof part === 'object' && !isOrdinary(part, levels - 1)) return false
  }
  return true
}

function parsed(parse: () => unknown): unknown {
  try {
    return parse()
  } catch (error) {
    throw new MalformedInput(`The body is not valid JSON: ${messageOf(error)}`)
  }
}

export function parseJson(text: string, limits: Limits, poisoning: secureJson.ParseOptions): unknown {
  const value = parsed(() => JSON.parse(text))
  const isSafe = typeof value !== 'object' || isOrdinary(value, limits.depth)
  const safe = isSafe ? value : parsed(() => secureJson.parse(text, null, poisoning))
  if (!isSafe) checkDepth(safe, limits)
  checkObjects(safe, text.length, limits)
  return safe
}
