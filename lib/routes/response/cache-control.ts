// Who may keep an answer, and for how long.

import type { FastifyReply } from 'fastify'
import { keyNamesIn } from '../../api/auth.ts'
import type { Settings } from '../../plan/settings.ts'
import { type PayloadHook, type ServiceRequest, USER } from '../request-state.ts'
import { addVary } from './negotiate.ts'

type Header = ReturnType<FastifyReply['getHeader']>

/** For a reply whose result has said how long it may be kept: what each such header was before. */
const earlier = new WeakMap<FastifyReply, Map<string, Header>>()

export const isCacheHeader = (name: string): boolean => /^(?:cache-control|expires)$/i.test(name)

/** Sets a header that holds for the result, and not for an error in its place. */
export function setForResult(reply: FastifyReply, name: string, value: unknown): void {
  const headers = earlier.get(reply) ?? new Map<string, Header>()
  const key = name.toLowerCase()
  if (!headers.has(key)) earlier.set(reply, headers.set(key, reply.getHeader(key)))
  reply.header(key, value)
}

/** Puts back what the host's hooks had set. */
export function forgetResult(reply: FastifyReply): void {
  for (const [name, value] of earlier.get(reply) ?? []) {
    if (value === undefined) reply.removeHeader(name)
    else reply.header(name, value)
  }
  earlier.delete(reply)
}

/** An event stream must reach its client as it is written. What the host's hooks have said holds as well. */
export function keepUnbuffered(reply: FastifyReply): void {
  forgetResult(reply)
  const stated = String(reply.getHeader('cache-control') ?? '').match(/[^\s,][^,]*/g) ?? []
  setForResult(reply, 'cache-control', [...new Set([...stated, 'no-cache', 'no-transform'])].join(', '))
  reply.header('x-accel-buffering', 'no')
}

/** What a browser shows in a tab, it shows again on Back without asking, unless it may not store it at all. */
function isShown({ headers }: ServiceRequest, reply: FastifyReply): boolean {
  return (
    headers['sec-fetch-mode'] === 'navigate' ||
    headers.accept?.startsWith('text/html') === true ||
    String(reply.getHeader('content-type')).startsWith('text/html')
  )
}

/** `auth.user` may read any header, so each that is named like a credential counts. */
function credentialsOf({ headers }: ServiceRequest, keyHeaders: string[]): string[] {
  return Object.keys(headers)
    .filter((name) => keyHeaders.includes(name) || /cookie|auth(?!ority)|api-?key|token|session/.test(name))
    .map((name) => name.replace(/\b[a-z]/g, (first) => first.toUpperCase()))
}

/** The last `onSend` hook of a route that looks for a user. `isPublic`: an answer to no one is left as it is. */
export function privateUnlessStated(isPublic: boolean, { auth }: Settings): PayloadHook {
  const keyHeaders = keyNamesIn('header', auth).map((name) => name.toLowerCase())
  return (request, reply, _, done) => {
    if (reply.hasHeader('cache-control') || (isPublic && request[USER] === undefined)) return done()
    const isRead = request.method === 'GET' || request.method === 'HEAD'
    const hasValidator = isRead && (reply.hasHeader('etag') || reply.hasHeader('last-modified'))
    if (hasValidator && !isShown(request, reply)) {
      reply.header('cache-control', 'private, no-cache')
      // On Back a page's own requests are not validated either, but `Vary` still counts.
      for (const name of credentialsOf(request, keyHeaders)) addVary(reply, name)
    } else if (isRead || isShown(request, reply)) reply.header('cache-control', 'private, no-store')
    done()
  }
}
