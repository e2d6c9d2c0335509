// Which requests the application has made of itself, and for which user.

import type { FastifyRequest } from 'fastify'
import type { ErrorDetails } from '../api/errors/error-format.ts'

export interface InsideCall {
  user: unknown
  /** What a client would be told of the error by default. The host's handler or a house style may tell less. */
  describeFailure?(statusCode: number): ErrorDetails
}

/** What stands behind a request that came over no socket. */
export interface Origin {
  inside?: InsideCall | undefined
}

/** By the stream that was given to `inject`. A header or an address would be passed on with a copy of the request. */
export const origins: WeakMap<object, Origin> = new WeakMap()

export function originOf({ raw }: FastifyRequest): Origin | undefined {
  const payload = (raw as { _lightMyRequest?: { payload?: object | null } })._lightMyRequest?.payload
  return payload ? origins.get(payload) : undefined
}

export const insideCallOf = (request: FastifyRequest): InsideCall | undefined => originOf(request)?.inside
