// Which requests the application has made of itself, and for which user.

import { randomBytes } from 'node:crypto'
import type { FastifyRequest, LightMyRequestResponse } from 'fastify'
import type { ErrorDetails } from '../api/errors/error-format.ts'

export interface InsideCall {
  user: unknown
  /** What a client would be told, whatever form the body gives it. */
  failure?: ErrorDetails
}

/** By their addresses until they are answered, and then by their requests. */
const unanswered = new Map<string | undefined, InsideCall>()
const answered = new WeakMap<object, InsideCall>()

export function insideCallOf({ raw }: FastifyRequest): InsideCall | undefined {
  return (unanswered.size > 0 && unanswered.get(raw.socket?.remoteAddress)) || answered.get(raw)
}

/** `inject` passes on no object. So a call gets an address that no socket has and no one can guess: loopback, in a random zone. */
export async function asInsideCall(
  call: InsideCall,
  send: (remoteAddress: string) => Promise<LightMyRequestResponse>,
): Promise<LightMyRequestResponse> {
  const address = `::1%${randomBytes(16).toString('hex')}`
  unanswered.set(address, call)
  const answer = await send(address).finally(() => unanswered.delete(address))
  answered.set(answer.raw.res.req, call)
  return answer
}
