import { refuseArgument } from '../../calls/split-arguments.ts'
import { type NotedRequest, TYPED_FIELDS } from '../../routes/request-state.ts'
import { BadToken } from '../tokens/errors.ts'

export const KEY_HEADER = 'idempotency-key'
export const KEY_FIELD = '_once'
export const MAX_KEY_LENGTH = 255

export interface KeyTerms {
  /** How long an answer is kept. */
  ttl: number
  /** A request with no key is simply run. */
  isOptional: boolean
}

/** The draft's form: a structured field's string. */
const QUOTED = /^"((?:[ !#-[\]-~]|\\["\\])*)"$/
/** What most clients send. It has no comma, which is how two headers arrive. */
const BARE = /^[!#-+\--~]+$/

function parse(given: unknown): string | undefined {
  if (typeof given !== 'string' || given.length > 2 * MAX_KEY_LENGTH + 2) return undefined
  const key = BARE.test(given) ? given : QUOTED.exec(given)?.[1]?.replace(/\\(.)/g, '$1')
  return key && key.length <= MAX_KEY_LENGTH ? key : undefined
}

export function keyOf(request: NotedRequest, isOptional: boolean): string | undefined {
  const given = request.headers[KEY_HEADER] ?? request[TYPED_FIELDS]?.[KEY_FIELD]
  if (given === undefined && isOptional) return undefined
  if (given === undefined)
    throw new BadToken(`This call needs the header Idempotency-Key, or the field ${KEY_FIELD} in a form.`)
  const key = parse(given)
  if (key !== undefined) return key
  throw new BadToken(
    `Idempotency-Key must be given once, with 1 to ${MAX_KEY_LENGTH} visible ASCII characters, such as a UUID.`,
  )
}

export function writeKey(value: unknown, name: string): string {
  if (typeof value !== 'string' || !/^[ -~]+$/.test(value))
    refuseArgument(name, 'required', `${name} must be a text of ASCII characters, such as a UUID.`)
  return /[ ",]/.test(value) ? `"${value.replace(/["\\]/g, '\\$&')}"` : value
}
