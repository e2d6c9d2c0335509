// Writes the body of an error, in the representation that was asked for.

import type { FastifyInstance, FastifyReply } from 'fastify'
import type { ErrorDetails } from '../../api/errors/error-format.ts'
import type { Coder, Format } from '../../api/format.ts'
import type { Offer } from '../../formats/offer.ts'
import { formatOffers, JSON_OFFER, PAGE, PROBLEM } from '../../plan/offers.ts'
import type { KnownError } from '../../plan/plan.ts'
import type { Explanation } from '../../plan/seam/addition.ts'
import type { Settings } from '../../plan/settings.ts'
import { renderPage } from '../pages/render.ts'
import { EXTENSION, type ServiceRequest } from '../request-state.ts'
import { addVary, chooser } from '../response/negotiate.ts'
import { detailsOf, INTERNAL_ERROR, styled } from './error-details.ts'

/** The reply has its status already. */
type ErrorSender = (
  error: unknown,
  known: KnownError[],
  request: ServiceRequest,
  reply: FastifyReply,
  explanation?: Explanation,
) => void

/** Fastify binds each handler that it is given. Its own can't be told by its name, which a minifier changes. */
export const hasHostHandler = ({ errorHandler }: FastifyInstance): boolean => errorHandler.name.startsWith('bound ')

export function errorSender(settings: Settings): ErrorSender {
  const offers = formatOffers(
    settings.formats.flatMap((format): [Format, Coder][] =>
      format.serialize ? [[format, { serialize: format.serialize.bind(format) }]] : [],
    ),
  )
  const [json = JSON_OFFER] = offers
  const all = settings.views?.templates.has('error') ? [...offers, PAGE] : offers
  const choose = chooser(all)
  const jsonType = settings.errorFormat === 'problem' ? PROBLEM : json.contentType

  /** A body that can't be made is a fault of the server's. So is the body for that, which the default then replaces. */
  function write(
    offer: Offer,
    details: ErrorDetails,
    request: ServiceRequest,
    reply: FastifyReply,
    more?: object,
  ): void {
    let text: string | Uint8Array
    try {
      const styledBody = styled(details, request, settings)
      const body = more ? { ...styledBody, ...more } : styledBody
      text = offer.coder ? offer.coder.serialize(body) : JSON.stringify(body)
    } catch (err) {
      request.log.error({ err }, 'The body of an error could not be made')
      if (details !== INTERNAL_ERROR) write(json, INTERNAL_ERROR, request, reply.code(500))
      else reply.type(JSON_OFFER.contentType).send(JSON.stringify(INTERNAL_ERROR))
      return
    }
    reply.type(offer === json ? jsonType : offer.contentType).send(text)
  }

  function explain(
    details: ErrorDetails,
    explanation: Explanation,
    request: ServiceRequest,
    reply: FastifyReply,
  ): void {
    addVary(reply, 'Accept')
    const page = chooser([json, PAGE])(request) === PAGE ? explanation.page() : undefined
    if (page) reply.type(PAGE.contentType).headers(page.headers).send(page.html)
    else write(json, { ...details, message: explanation.message }, request, reply, explanation.members)
  }

  return (error, known, request, reply, explanation) => {
    let details = INTERNAL_ERROR
    try {
      details = detailsOf(error, reply.statusCode, known, request)
    } catch (err) {
      request.log.error({ err }, "An error's data could not be sent")
      reply.code(500)
    }
    if (explanation) return explain(details, explanation, request, reply)
    if (all.length > 1 && request[EXTENSION] === undefined) addVary(reply, 'Accept')
    const offer = choose(request) ?? json
    if (offer !== PAGE) return write(offer, details, request, reply)
    renderPage('error', { ...details, model: details }, settings, reply).catch((err) => {
      request.log.error({ err }, 'The error page failed')
      write(json, details, request, reply)
    })
  }
}
