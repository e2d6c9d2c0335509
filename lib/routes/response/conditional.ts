// ETag, Last-Modified, 304 and 412.

import { createHash } from 'node:crypto'
import { Readable } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { etagOf, evaluate, parseHttpDate } from '../../api/preconditions.ts'
import type { RespondOptions } from '../../api/results.ts'
import { asError } from '../errors/thrown.ts'
import type { PayloadHook } from '../request-state.ts'

/** A write has been done by the time that its result is sent, so its method must check for itself. */
export function isConditional({ statusCode, request: { method } }: FastifyReply): boolean {
  return statusCode === 200 && (method === 'GET' || method === 'HEAD')
}

export function setValidators({ etag, lastModified }: RespondOptions, variant: string, reply: FastifyReply): void {
  if (etag !== undefined) reply.header('etag', etagOf(String(etag), variant))
  if (lastModified) reply.header('last-modified', lastModified.toUTCString())
}

/** Whether the client's copy still holds, by the validators that the reply has. Throws if a condition fails. */
export function isFresh(reply: FastifyReply): boolean {
  const [etag, date] = [reply.getHeader('etag'), reply.getHeader('last-modified')]
  if (!isConditional(reply) || (etag === undefined && date === undefined)) return false
  return evaluate(reply.request, { etags: etag === undefined ? [] : [String(etag)], modified: parseHttpDate(date) })
}

/** Fastify's HEAD hook states the length of any body but a stream, and a 304 may state only that of the 200. */
export const bodyOf304 = ({ method }: FastifyRequest): Readable | undefined =>
  method === 'HEAD' ? Readable.from([]) : undefined

/** The tag is weak, because a compressing plugin sends other bytes under it. */
export function setHash(body: string | Uint8Array, reply: FastifyReply): void {
  const described = `${reply.getHeader('content-type')} ${reply.getHeader('x-total-count')}`
  reply.header('etag', `W/"${createHash('sha1').update(described).update(body).digest('base64url')}"`)
}

export const hashBody: PayloadHook = (request, reply, payload, done) => {
  const isWhole = typeof payload === 'string' || Buffer.isBuffer(payload)
  let sent = payload
  try {
    if (isWhole && isConditional(reply) && !reply.hasHeader('etag')) {
      setHash(payload, reply)
      if (isFresh(reply)) {
        reply.code(304).removeHeader('content-type')
        sent = bodyOf304(request) ?? null
      }
    }
  } catch (error) {
    return done(asError(error))
  }
  done(null, sent)
}
