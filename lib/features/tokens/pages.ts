// Puts tokens into the pages that the plugin sends, so that no template has to.

import type { FastifyReply, FastifyRequest, onSendHookHandler } from 'fastify'
import type { HookSet } from '../../api/hooks.ts'
import { PAGE } from '../../plan/offers.ts'
import type { Plan } from '../../plan/plan.ts'
import { type NotedRequest, USER } from '../../routes/request-state.ts'
import { type Edit, edited, outlineOf, startTag } from './html.ts'
import { isOwn, type UrlMatcher, urlOf } from './targets.ts'

interface PageTokens {
  /** The name of the hidden field. */
  field: string
  /** The forms that need it. */
  forms: UrlMatcher
  tokenFor(request: FastifyRequest): string | undefined
  /** Gives a link's new URL, if it needs one. */
  relink?(href: string, url: URL, request: FastifyRequest): string | undefined
}

const mayBePage = ({ output }: Plan): boolean =>
  output.offers.includes(PAGE) || output.view !== undefined || output.produces?.startsWith('text/html') === true

function editsOf(html: string, tokens: PageTokens, request: FastifyRequest): Edit[] {
  const { base = '', forms, links } = outlineOf(html)
  const page = urlOf(request)
  const baseUrl = (URL.parse(base, page.href) ?? page).href
  const target = (reference: string): URL | null => (reference === '' ? page : URL.parse(reference, baseUrl))
  const inForms = forms.flatMap(({ contentStart, actions, fieldNames }): Edit | [] => {
    const urls = actions.map(target)
    // A form that can also post to another site would take the token there.
    const isSafe = urls.every((url) => url && isOwn(url, request))
    const isNeeded =
      isSafe && urls.some((url) => url && tokens.forms(url, request)) && !fieldNames.includes(tokens.field)
    const value = isNeeded ? tokens.tokenFor(request) : undefined
    if (value === undefined) return []
    const text = startTag('input', { type: 'hidden', name: tokens.field, value })
    return { start: contentStart, end: contentStart, text }
  })
  const inLinks = links.flatMap(({ start, end, attributes }): Edit | [] => {
    const written = attributes.href as string
    const url = tokens.relink && !written.startsWith('#') ? target(written) : undefined
    const href = url ? tokens.relink?.(written, url, request) : undefined
    return href === undefined ? [] : { start, end, text: startTag('a', { ...attributes, href }) }
  })
  return [...inForms, ...inLinks]
}

/** A cache would give one token to several visitors, or to one of them twice. Back must not show a user's page. */
function keepFromCaches(request: NotedRequest, reply: FastifyReply): void {
  if (!String(reply.getHeader('cache-control')).includes('no-store'))
    reply.header('cache-control', request[USER] === undefined ? 'private, no-cache' : 'private, no-store')
  for (const name of ['etag', 'last-modified', 'expires', 'content-length']) reply.removeHeader(name)
}

/** Gives an operation the hooks that do it, if it may answer with a page. */
export function pageHooks(tokens: PageTokens): (plan: Plan) => HookSet[] {
  const onSend: onSendHookHandler = (request, reply, payload, done) => {
    const isPage =
      String(reply.getHeader('content-type')).startsWith('text/html') && !reply.hasHeader('content-encoding')
    // A form that is shown again comes as bytes. A download is the user's file, and no page of ours.
    const isText = typeof payload === 'string' || (Buffer.isBuffer(payload) && reply.statusCode >= 400)
    const html = isPage && isText ? String(payload) : ''
    const edits = /<form/i.test(html) || (html && tokens.relink) ? editsOf(html, tokens, request) : []
    if (edits.length > 0) keepFromCaches(request, reply)
    done(null, edits.length > 0 ? edited(html, edits) : payload)
  }
  return (plan) => (mayBePage(plan) ? [{ onSend }] : [])
}
