import type { FastifyReply, FastifyRequest } from 'fastify'
import { isBrowser } from './sessions.ts'

/** `GET /orders` is for programs. A browser that asks for it gets the search page, with the same filter. */
export async function toSearchPage(request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
  if (!isBrowser(request) || !request.routeOptions.url?.endsWith('/orders')) return undefined
  const { customer, status } = request.query as Record<string, string | undefined>
  const filter = new URLSearchParams({ ...(customer && { 'customer[contains]': customer }), ...(status && { status }) })
  return reply.redirect(`/orders/search${filter.size > 0 ? `?${filter}` : ''}`)
}
