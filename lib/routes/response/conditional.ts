// ETag, Last-Modified and 304.
import { createHash } from 'node:crypto'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { RespondOptions } from '../../api/results.ts'

function isConditional({ method }: FastifyRequest, { statusCode }: FastifyReply): boolean {
  return statusCode === 200 && (method === 'GET' || method === 'HEAD')
}

function matches(header: string | undefined, etag: string): boolean {
  return header === '*' || (header?.match(/"[^"]*"/g)?.some((tag) => tag === etag.replace(/^W\//, '')) ?? false)
}

function quote(version: string, variant: string): string {
  const [, weak = '', inner = version] = /^(W\/)?"(.*)"$/.exec(version) ?? []
  const safe = inner.replace(/[^!#$&-~]+/g, (text) => encodeURIComponent(Buffer.from(text).toString()))
  return `${weak}"${safe}${variant && `-${variant}`}"`
}

/** Sets the validators that a method gave, and says whether the client's copy still holds. */
export function isFresh(
  { etag, lastModified }: RespondOptions,
  variant: string,
  request: FastifyRequest,
  reply: FastifyReply,
): boolean {
  const tag = etag === undefined ? undefined : quote(String(etag), variant)
  if (tag) reply.header('etag', tag)
  if (lastModified) reply.header('last-modified', lastModified.toUTCString())
  if (!isConditional(request, reply)) return false
  const { 'if-none-match': tags, 'if-modified-since': since = '' } = request.headers
  if (tags !== undefined) return tag !== undefined && matches(tags, tag)
  // The header has whole seconds.
  return lastModified !== undefined && Math.floor(lastModified.getTime() / 1000) * 1000 <= Date.parse(since)
}

/** The tag is weak, because a compressing plugin sends other bytes under it. */
export function hashBody(
  request: FastifyRequest,
  reply: FastifyReply,
  payload: unknown,
  done: (error: null, payload?: unknown) => void,
): void {
  const isWhole = typeof payload === 'string' || Buffer.isBuffer(payload)
  if (isWhole && isConditional(request, reply) && !reply.hasHeader('etag')) {
    const described = `${reply.getHeader('content-type')} ${reply.getHeader('x-total-count')}`
    const tag = `W/"${createHash('sha1').update(described).update(payload).digest('base64url')}"`
    reply.header('etag', tag)
    if (matches(request.headers['if-none-match'], tag)) {
      reply.code(304).removeHeader('content-type')
      // Fastify's own HEAD hook can't measure null.
      done(null, request.method === 'HEAD' ? '' : null)
      return
    }
  }
  done(null, payload)
}
