// Chooses how to send what a method returned.
import type { FastifyInstance, FastifyReply } from 'fastify'
import { RESULT, type Responded, type Result } from '../../api/results.ts'
import { BadResult, NotFound } from '../../errors.ts'
import { JSON_OFFER, PAGE } from '../../plan/offers.ts'
import type { Output, Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { compilePages } from '../pages/render.ts'
import { OFFER, type ServiceRequest } from '../request-state.ts'
import { isBinary, sendBinary, sendDownload } from './binary.ts'
import { isCacheHeader, setForResult } from './cache-control.ts'
import { bodyOf304, isFresh, setValidators } from './conditional.ts'
import { addVary } from './negotiate.ts'
import type { OpenStreams } from './open-streams.ts'
import { defaultStatus, isAnswered, sendError, watchReply } from './reply-watch.ts'
import { checker, ValueSender } from './send-value.ts'
import { compileStreamer } from './stream.ts'

function encodeUrl(url: string): string {
  return url.replace(/[^!-~]+|["<>\\]/g, (text) => encodeURI(Buffer.from(text).toString()))
}

export class Responder extends ValueSender {
  readonly #cache: string | undefined
  readonly #mayBeBinary: boolean
  readonly #stream: ReturnType<typeof compileStreamer> | undefined
  readonly #pages: ReturnType<typeof compilePages> | undefined
  /** Its result has no declared type. */
  readonly #isOpen: boolean
  readonly #id: string
  readonly #output: Output
  readonly #streams: OpenStreams
  readonly #settings: Settings

  constructor(plan: Plan, scope: FastifyInstance, streams: OpenStreams, settings: Settings) {
    super(plan, scope)
    const { output } = plan
    this.#cache = output.cache
    this.#isOpen = output.value?.kind === 'unknown'
    this.#mayBeBinary = output.binary || this.#isOpen
    this.#stream = output.item && compileStreamer(plan, streams, checker(plan, output.item, scope))
    this.#pages = settings.views && compilePages(plan, settings)
    this.#id = plan.operation.id
    this.#output = output
    this.#streams = streams
    this.#settings = settings
  }

  send(result: unknown, request: ServiceRequest, reply: FastifyReply): void {
    if (isAnswered(reply)) return
    try {
      if (this.#cache !== undefined && !reply.hasHeader('cache-control'))
        setForResult(reply, 'cache-control', this.#cache)
      const pending = this.#dispatch(result, request, reply)
      if (pending instanceof Promise) pending.catch((error) => sendError(error, reply))
    } catch (error) {
      sendError(error, reply)
    }
  }

  #sendNothing(result: null | undefined, request: ServiceRequest, reply: FastifyReply): unknown {
    const { done } = this.#settings.profile
    if (done) return reply.type(JSON_OFFER.contentType).send(this.model || this.#output.findsOrNot ? 'null' : done.json)
    if (this.#isOpen && result === null) return this.sendValue(null, this.usual, request, reply)
    if (
      !this.#isOpen &&
      reply.statusCode === 200 &&
      (this.model || this.#output.item || this.#output.binary || this.#output.findsOrNot)
    ) {
      if (this.#output.findsOrNot) throw new NotFound()
      throw new BadResult(`${this.#id} returned nothing. To answer 404, add | undefined to its type.`)
    }
    const otherwise = (): unknown => {
      defaultStatus(reply, this.#isOpen ? 204 : this.status)
      return reply.send()
    }
    return this.#pages && request[OFFER] === PAGE ? this.#pages.send(undefined, request, reply, otherwise) : otherwise()
  }

  #sendResponded(result: Responded<unknown>, request: ServiceRequest, reply: FastifyReply): unknown {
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
    const offer = request[OFFER] ?? this.usual
    if (isEmpty) return this.#dispatch(value, request, reply)
    setValidators(options, offer === this.usual ? '' : offer.name, reply)
    // A file may have a date to add.
    const isChecked = (options.etag ?? options.lastModified) !== undefined && propertyOf(value, RESULT) !== 'download'
    return isChecked && isFresh(reply)
      ? reply.code(304).send(bodyOf304(request))
      : this.#dispatch(value, request, reply)
  }

  /** Sends what `respond`, `redirect`, `file` or `view` made. */
  #sendMarked(result: Result, request: ServiceRequest, reply: FastifyReply): unknown {
    switch (result[RESULT]) {
      case 'respond':
        return this.#sendResponded(result, request, reply)
      case 'redirect': {
        const isRead = request.method === 'GET' || request.method === 'HEAD'
        return reply.redirect(encodeUrl(result.url), result.status ?? (isRead ? 302 : 303))
      }
      case 'download':
        return sendDownload(result, this.#output, this.#streams, reply)
      case 'event':
        return this.#dispatch(result.value, request, reply)
      case 'view':
        if (!this.#pages) throw new BadResult('view() needs the option views.')
        return this.#pages.render(result.name, this.#output.view, result.model, reply)
    }
  }

  #dispatch(result: unknown, request: ServiceRequest, reply: FastifyReply): unknown {
    if (result === undefined || result === null) return this.#sendNothing(result, request, reply)
    if ((result as Partial<Result>)[RESULT] !== undefined) return this.#sendMarked(result as Result, request, reply)
    if (this.#mayBeBinary && isBinary(result)) return sendBinary(result, this.#output, this.#streams, reply)
    const offer = request[OFFER] ?? this.usual
    if (this.#stream) return this.#stream(result, offer, request, reply)
    // What a void method or its interceptor returns has no schema, so it stays here.
    if (!this.model) return this.#sendNothing(undefined, request, reply)
    if (offer !== PAGE || !this.#pages) return this.sendValue(result, offer, request, reply)
    return this.#pages.send(result, request, reply, () => this.sendValue(result, this.usual, request, reply))
  }
}
