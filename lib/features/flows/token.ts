// A token is the flow's id and a secret, both random. The store has only a hash of the id, so it holds no token.
import { randomBytes, timingSafeEqual } from 'node:crypto'
import { type NotedRequest, TYPED_FIELDS } from '../../routes/request-state.ts'
import { ownPropertyOf } from '../../schema/model/values.ts'
import { BadToken } from '../tokens/errors.ts'

export const FLOW_HEADER = 'flow-token'
export const FLOW_FIELD = '_flow'

const PART_LENGTH = 22
const TOKEN = /^[\w-]{44}$/

export interface Token {
  id: string
  secret: string
}

export const randomPart = (): string => randomBytes(16).toString('base64url')

export const isSameSecret = (a: string, b: string | undefined): boolean =>
  b !== undefined && timingSafeEqual(Buffer.from(a), Buffer.from(b))

export const isToken = (text: unknown): text is string => typeof text === 'string' && TOKEN.test(text)

/** A step takes it from a header or its form. */
export function sentToken(request: NotedRequest): unknown {
  return request.headers[FLOW_HEADER] ?? (request[TYPED_FIELDS]?.[FLOW_FIELD] || undefined)
}

/** A page also takes it from its URL. */
export function sentOrLinkedToken(request: NotedRequest): unknown {
  const { query } = request
  const isMap = query instanceof URLSearchParams || query instanceof Map
  return sentToken(request) ?? (isMap ? query.get(FLOW_FIELD) : ownPropertyOf(query, FLOW_FIELD)) ?? undefined
}

export function parseToken(given: unknown): Token {
  if (isToken(given)) return { id: given.slice(0, PART_LENGTH), secret: given.slice(PART_LENGTH) }
  throw new BadToken(
    given === undefined
      ? `Begin at the first step. A later one needs the token from the step before: the header Flow-Token, or the field ${FLOW_FIELD} in a form.`
      : 'Flow-Token must be given once, and as it was received.',
  )
}
