import secureJson from 'secure-json-parse'
import type { Limits } from '../api/limits.ts'
import { MalformedInput, messageOf } from '../errors.ts'
import { checkDepth } from '../schema/read/depth.ts'

/** Either name, or an escape that could spell one. One search spares most bodies the library's own. */
const MAY_POISON = /__proto__|constructor|\\u00[5-7]/

/** Stops once it is past `most`. Text with few brackets can't be deep, which is quicker to see than the depth. */
function count(text: string, mark: string, most: number): number {
  let found = 0
  for (let at = text.indexOf(mark); at !== -1 && found <= most; at = text.indexOf(mark, at + 1)) found++
  return found
}

export function parseJson(text: string, limits: Limits, poisoning: secureJson.ParseOptions): unknown {
  let value: unknown
  try {
    value = MAY_POISON.test(text) ? secureJson.parse(text, null, poisoning) : JSON.parse(text)
  } catch (error) {
    throw new MalformedInput(`The body is not valid JSON: ${messageOf(error)}`)
  }
  if (count(text, '{', limits.depth) + count(text, '[', limits.depth) > limits.depth) checkDepth(value, limits)
  return value
}
