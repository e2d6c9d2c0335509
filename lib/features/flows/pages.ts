// Leads a browser from one step's page to the next.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { redirect, view } from '../../api/results.ts'
import { PAGE } from '../../plan/offers.ts'
import type { Plan } from '../../plan/plan.ts'
import { formPageOf } from '../../plan/routing/forms.ts'
import { fillUrl } from '../../plan/routing/urls.ts'
import type { Settings } from '../../plan/settings.ts'
import { type NotedRequest, OFFER } from '../../routes/request-state.ts'
import { FLOW_FIELD } from './token.ts'

/** What a step that has no page of its own answers a browser with: the form of the step after it, if there is one. */
export function nextPageOf(
  { siblings, folder, operation }: Plan,
  nextStep: string | undefined,
  settings: Settings,
): ((request: FastifyRequest) => unknown) | undefined {
  const next = siblings.find((other) => other.operation.method === nextStep)
  const page = next && formPageOf(next, settings)
  if (!page || settings.views?.templates.has(`${folder}/${operation.name}`)) return undefined
  return ({ params }) => {
    const url = page.source && fillUrl(page.source.operation.url, params as Record<string, unknown>)
    return url === undefined ? view(page.template) : redirect(url)
  }
}

/** Undefined if the URL names a flow already. */
export function withPageToken(written: string, url: URL, token: string): string | undefined {
  if (url.searchParams.has(FLOW_FIELD)) return undefined
  const end = written.includes('#') ? written.indexOf('#') : written.length
  const start = written.slice(0, end)
  return `${start}${start.includes('?') ? '&' : '?'}${FLOW_FIELD}=${token}${written.slice(end)}`
}

/** After Back, a browser must ask for a page again, since the token that it was shown is spent. */
export function keepFromHistory(request: NotedRequest, reply: FastifyReply, hasBegun: boolean): void {
  reply.header('cache-control', 'no-store')
  // Chromium keeps even such a page in its back/forward cache, until a cookie changes. Nothing reads this one.
  if (hasBegun && request[OFFER] === PAGE)
    reply.header('set-cookie', `${FLOW_FIELD}=${Date.now()}; Path=/; Max-Age=60; HttpOnly; SameSite=Lax`)
}
