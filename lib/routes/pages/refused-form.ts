// Shows a browser its form again when the input is refused.
import { randomUUID } from 'node:crypto'
import type { FastifyReply } from 'fastify'
import { ValidationError } from '../../api/validation.ts'
import { PAGE } from '../../plan/offers.ts'
import type { Plan } from '../../plan/plan.ts'
import { formPageOf } from '../../plan/routing/forms.ts'
import { fillUrl } from '../../plan/routing/urls.ts'
import type { Settings } from '../../plan/settings.ts'
import { OFFER, type ServiceRequest, TYPED_FIELDS, UPLOADS } from '../request-state.ts'
import { type FormState, formFor, REFUSED_FORM_HEADER, refusedForms } from './form-view.ts'
import { addedDataOf, renderPage } from './render.ts'

const OF_THIS_MESSAGE =
  /^(?:content-(?:type|length|encoding)$|transfer-encoding|connection|keep-alive|expect|accept-encoding|if-|x-http-method|:)/
const OF_THAT_PAGE = /^(?:etag|last-modified|cache-control|date)$/

/** Asks for the page as the browser would, so that its own auth, hooks and interceptors run. */
async function fetchPage(url: string, formState: FormState, reply: FastifyReply): Promise<boolean> {
  const { request } = reply
  const secret = randomUUID()
  const headers = Object.fromEntries(Object.entries(request.headers).filter(([name]) => !OF_THIS_MESSAGE.test(name)))
  refusedForms.set(secret, formState)
  const page = await request.server
    .inject({
      url,
      headers: { host: request.host, ...headers, [REFUSED_FORM_HEADER]: secret },
      remoteAddress: request.socket.remoteAddress,
    })
    .finally(() => refusedForms.delete(secret))
  if (page.statusCode !== 200) return false
  const kept = Object.entries(page.headers).filter(([name]) => !OF_THIS_MESSAGE.test(name) && !OF_THAT_PAGE.test(name))
  reply.headers(Object.fromEntries(kept)).type(String(page.headers['content-type'])).send(page.rawPayload)
  return true
}

/** Shows a browser its form again, with the messages. */
function showForm(
  plan: Plan,
  { errors }: ValidationError,
  settings: Settings,
  request: ServiceRequest,
  reply: FastifyReply,
): Promise<boolean> | undefined {
  const isForm = request[OFFER] === PAGE && (request[TYPED_FIELDS] ?? request[UPLOADS])
  const page = isForm ? formPageOf(plan, settings) : undefined
  if (!page) return undefined
  const formState = { typed: request[TYPED_FIELDS] ?? {}, errors }
  const url = page.source && fillUrl(page.source.operation.url, request.params)
  const show = async (): Promise<boolean> => {
    if (page.source) return url !== undefined && fetchPage(url, formState, reply)
    const form = formFor(plan, page.template, settings, formState)
    await renderPage(page.template, { ...(await addedDataOf(plan, reply)), model: undefined, form }, settings, reply)
    return true
  }
  return show()
}

function showDetour({ additions }: Plan, error: unknown, reply: FastifyReply): Promise<boolean> | undefined {
  const detour = additions.map(({ detourFor }) => detourFor?.(error, reply.request)).find(Boolean)
  return detour && fetchPage(detour.url, { errors: [{ field: '', rule: 'detour', message: detour.message }] }, reply)
}

/** Shows a browser a page on which it can go on after a refusal. Resolves to whether it could. */
export function showWayOn(
  plan: Plan,
  error: unknown,
  settings: Settings,
  request: ServiceRequest,
  reply: FastifyReply,
): Promise<boolean> | undefined {
  const showing =
    error instanceof ValidationError ? showForm(plan, error, settings, request, reply) : showDetour(plan, error, reply)
  return showing?.catch((err) => {
    request.log.error({ err }, 'The form page failed')
    return false
  })
}
