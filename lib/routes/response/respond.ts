// Chooses how to send what a method returned.
import type { FastifyInstance, FastifyReply } from 'fastify'
import { RESULT, type Responded, type Result } from '../../api/results.ts'
import { BadResult, NotFound } from '../../errors.ts'
import type { Offer } from '../../formats/offer.ts'
import { JSON_OFFER, PAGE } from '../../plan/offers.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { memoize } from '../../schema/model/memoize.ts'
import { type Model, UNKNOWN, wireOf } from '../../schema/model/model.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { encoderOf } from '../../schema/write/encode.ts'
import { mismatch } from '../../schema/write/match.ts'
import { hasHostSerializer } from '../compilers.ts'
import { compilePages } from '../pages/render.ts'
import { OFFER, type ServiceRequest } from '../request-state.ts'
import { isBinary, sendBinary, sendDownload } from './binary.ts'
import { isCacheHeader, setForResult } from './cache-control.ts'
import { bodyOf304, isFresh, setValidators } from './conditional.ts'
import { compileLocator } from './locate.ts'
import { addVary } from './negotiate.ts'
import type { OpenStreams } from './open-streams.ts'
import { defaultStatus, isAnswered, sendError, watchReply } from './reply-watch.ts'
import { compileStreamer } from './stream.ts'
import { type Writer, writerOf } from './writers.ts'

export type Responder = (result: unknown, request: ServiceRequest, reply: FastifyReply) => void
type Check = (value: unknown, request: ServiceRequest) => void
type ValueSender = (value: unknown, offer: Offer, request: ServiceRequest, reply: FastifyReply) => void

function encodeUrl(url: string): string {
  return url.replace(/[^!-~]+|["<>\\]/g, (text) => encodeURI(Buffer.from(text).toString()))
}

/** Outside production, logs a result that contradicts its declared type. */
function checker(plan: Plan, model: Model | undefined, { log }: FastifyInstance): Check | undefined {
  if (!model || process.env.NODE_ENV === 'production' || (log.level ?? 'silent') === 'silent') return undefined
  return (value, request) => {
    const field = mismatch(model, value)
    const { id } = plan.operation
    if (field !== undefined)
      request.log.warn({ operation: id, field }, `${id}: ${field || 'the result'} contradicts its declared type`)
  }
}

function valueSender(plan: Plan, scope: FastifyInstance): ValueSender {
  const { value: model, status } = plan.output
  // Each is compiled when a client first asks for its representation.
  const writerFor = memoize((offer: Offer) => writerOf(offer, plan.output))
  const check = checker(plan, model, scope)
  const watchers = plan.additions.flatMap(({ written }) => written ?? [])
  const seen = (write: Writer, request: ServiceRequest, data: unknown): Writer => {
    if (watchers.length === 0) return write
    return (payload) => {
      const body = write(payload)
      for (const written of watchers) written(request, body, data)
      return body
    }
  }
  const locate = status === 201 ? compileLocator(plan) : undefined
  const wire = model && wireOf(model)
  const isPage = wire?.kind === 'object' && wire.page === true && wire.fields.some(({ name }) => name === 'total')
  return (value, offer, request, reply) => {
    check?.(value, request)
    defaultStatus(reply, status)
    const location = locate?.(value, request)
    if (location && reply.statusCode === 201 && !reply.hasHeader('location')) reply.header('location', location)
    if (isPage && offer.coder?.rows) reply.header('x-total-count', Number((value as { total: number }).total))
    if (!reply.hasHeader('content-type')) reply.type(offer.contentType)
    else if (hasHostSerializer(reply)) return void reply.send(encoderOf(model ?? UNKNOWN)(value))
    // Set on the reply, since Fastify picks a schema by status and would send every field at any other.
    reply.serializer(seen(writerFor(offer), request, value) as () => string).send(value)
  }
}

export function compileResponder(
  plan: Plan,
  scope: FastifyInstance,
  streams: OpenStreams,
  settings: Settings,
): Responder {
  const { output } = plan
  const { value: model, status, cache, offers } = output
  const usual = offers[0] ?? JSON_OFFER
  const pages = settings.views && compilePages(plan, settings)
  const sendValue = valueSender(plan, scope)
  const stream = output.item && compileStreamer(plan, streams, checker(plan, output.item, scope))
  const isOpen = model?.kind === 'unknown'

  function sendNothing(result: null | undefined, request: ServiceRequest, reply: FastifyReply): unknown {
    const { done } = settings.profile
    if (done) return reply.type(JSON_OFFER.contentType).send(model || output.findsOrNot ? 'null' : done.json)
    if (isOpen && result === null) return sendValue(null, usual, request, reply)
    if (!isOpen && reply.statusCode === 200 && (model || output.item || output.binary || output.findsOrNot)) {
      if (output.findsOrNot) throw new NotFound()
      throw new BadResult(`${plan.operation.id} returned nothing. To answer 404, add | undefined to its type.`)
    }
    const otherwise = (): unknown => {
      defaultStatus(reply, isOpen ? 204 : status)
      return reply.send()
    }
    return pages && request[OFFER] === PAGE ? pages.send(undefined, request, reply, otherwise) : otherwise()
  }

  function sendResponded(result: Responded<unknown>, request: ServiceRequest, reply: FastifyReply): unknown {
    const { value, options } = result
    for (const [name, text] of Object.entries(options.headers ?? {})) {
      if (isCacheHeader(name)) setForResult(reply, name, text)
      else if (name.toLowerCase() === 'vary') for (const each of String(text).split(',')) addVary(reply, each.trim())
      else reply.header(name, name.toLowerCase() === 'location' ? encodeUrl(String(text)) : text)
    }
    const isEmpty = value === undefined || value === null
    if (options.status !== undefined) {
      watchReply(reply).code(options.status)
      if (isEmpty) return reply.send()
    }
    const offer = request[OFFER] ?? usual
    if (isEmpty) return dispatch(value, request, reply)
    setValidators(options, offer === usual ? '' : offer.name, reply)
    // A file may have a date to add.
    const isChecked = (options.etag ?? options.lastModified) !== undefined && propertyOf(value, RESULT) !== 'download'
    return isChecked && isFresh(reply) ? reply.code(304).send(bodyOf304(request)) : dispatch(value, request, reply)
  }

  /** Sends what `respond`, `redirect`, `file` or `view` made. */
  function sendMarked(result: Result, request: ServiceRequest, reply: FastifyReply): unknown {
    switch (result[RESULT]) {
      case 'respond':
        return sendResponded(result, request, reply)
      case 'redirect': {
        const isRead = request.method === 'GET' || request.method === 'HEAD'
        return reply.redirect(encodeUrl(result.url), result.status ?? (isRead ? 302 : 303))
      }
      case 'download':
        return sendDownload(result, output, streams, reply)
      case 'event':
        return dispatch(result.value, request, reply)
      case 'view':
        if (!pages) throw new BadResult('view() needs the option views.')
        return pages.render(result.name, output.view, result.model, reply)
    }
  }

  function dispatch(result: unknown, request: ServiceRequest, reply: FastifyReply): unknown {
    if (result === undefined || result === null) return sendNothing(result, request, reply)
    if ((result as Partial<Result>)[RESULT] !== undefined) return sendMarked(result as Result, request, reply)
    if ((output.binary || isOpen) && isBinary(result)) return sendBinary(result, output, streams, reply)
    const offer = request[OFFER] ?? usual
    if (stream) return stream(result, offer, request, reply)
    // What a void method or its interceptor returns has no schema, so it stays here.
    if (!model) return sendNothing(undefined, request, reply)
    if (offer !== PAGE || !pages) return sendValue(result, offer, request, reply)
    return pages.send(result, request, reply, () => sendValue(result, usual, request, reply))
  }

  return (result, request, reply) => {
    if (isAnswered(reply)) return
    try {
      if (cache !== undefined && !reply.hasHeader('cache-control')) setForResult(reply, 'cache-control', cache)
      const pending = dispatch(result, request, reply)
      if (pending instanceof Promise) pending.catch((error) => sendError(error, reply))
    } catch (error) {
      sendError(error, reply)
    }
  }
}
