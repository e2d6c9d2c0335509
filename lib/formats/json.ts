import secureJson from 'secure-json-parse'
import { MalformedInput, messageOf } from '../errors.ts'
import { checkDepth, type Limits } from '../schema/limits.ts'

/** Either name, or an escape that could spell one. One search spares most bodies the library's own. */
const MAY_POISON = /__proto__|constructor|\\u00[5-7]/

export function parseJson(text: string, limits: Limits, poisoning: secureJson.ParseOptions): unknown {
  let value: unknown
  try {
    value = MAY_POISON.test(text) ? secureJson.parse(text, null, poisoning) : JSON.parse(text)
  } catch (error) {
    throw new MalformedInput(`The body is not valid JSON: ${messageOf(error)}`)
  }
  checkDepth(value, limits)
  return value
}
