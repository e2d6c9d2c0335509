import secureJson from 'secure-json-parse'
import { MalformedInput, messageOf } from '../errors.ts'
import { checkDepth, type Limits } from '../schema/limits.ts'

export function parseJson(text: string, limits: Limits, poisoning: secureJson.ParseOptions): unknown {
  let value: unknown
  try {
    value = secureJson.parse(text, null, poisoning)
  } catch (error) {
    throw new MalformedInput(`The body is not valid JSON: ${messageOf(error)}`)
  }
  checkDepth(value, limits)
  return value
}
