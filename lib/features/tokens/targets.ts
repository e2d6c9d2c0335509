import type { FastifyRequest } from 'fastify'
import type { Plan } from '../../plan/plan.ts'

/** Whether a URL is that of one of some operations, on this server. */
export type UrlMatcher = (url: URL, request: FastifyRequest) => boolean

function patternOf(url: string): string {
  const segments = url.split('/').filter(Boolean)
  const literal = (segment: string): string => encodeURI(segment).replace(/[^\w%-]/g, '\\$&')
  return segments
    .map((each) => (each === '*' ? '(?:/.*)?' : `/${each.startsWith(':') ? '[^/]+' : literal(each)}`))
    .join('')
}

/** The request's own URL, which those in its answer are relative to. */
export function urlOf(request: FastifyRequest): URL {
  const origin = `${request.protocol}://${request.host}`
  return new URL(request.originalUrl.replace(/^\/+/, '/'), URL.canParse(origin) ? origin : 'http://unknown.invalid')
}

export function isOwn(url: URL, request: FastifyRequest): boolean {
  return url.host === urlOf(request).host
}

export function matcherFor(plans: Plan[]): UrlMatcher {
  const patterns = plans.flatMap(({ urls }) => urls.map(({ url }) => patternOf(url)))
  const pattern = new RegExp(`^(?:${patterns.join('|')})/?$`, 'i')
  return (url, request) => patterns.length > 0 && isOwn(url, request) && pattern.test(url.pathname)
}
