// Which requests the application has made of itself, and for which user.

import type { FastifyRequest } from 'fastify'
import type { ErrorDetails } from '../api/errors/error-format.ts'

export interface InsideCall {
  user: unknown
  /** What a client would be told of the error by default. The host's handler or a house style may tell less. */
  describeFailure?(statusCode: number): ErrorDetails
}

/** By the stream that was given to `inject`. A header or an address would be passed on with a copy of the request. */
export const insideCalls: WeakMap<object, InsideCall> = new WeakMap()

export function insideCallOf({ raw }: FastifyRequest): InsideCall | undefined {
  const payload = (raw as { _lightMyRequest?: { payload?: object | null } })._lightMyRequest?.payload
  return payload ? insideCalls.get(payload) : undefined
}
