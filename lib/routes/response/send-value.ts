// Sends a result that is data.
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Offer } from '../../formats/offer.ts'
import { JSON_OFFER } from '../../plan/offers.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import { memoize } from '../../schema/model/memoize.ts'
import { type Model, UNKNOWN, wireOf } from '../../schema/model/model.ts'
import { encoderOf } from '../../schema/write/encode.ts'
import { mismatch } from '../../schema/write/match.ts'
import { hasHostSerializer } from '../compilers.ts'
import type { ServiceRequest } from '../request-state.ts'
import { type Locator, locatorOf } from './locate.ts'
import { defaultStatus } from './reply-watch.ts'
import { type Writer, writerOf } from './writers.ts'

type Check = (value: unknown, request: ServiceRequest) => void

/** Outside production, logs a result that contradicts its declared type. */
export function checker(plan: Plan, model: Model | undefined, { log }: FastifyInstance): Check | undefined {
  if (!model || process.env.NODE_ENV === 'production' || (log.level ?? 'silent') === 'silent') return undefined
  return (value, request) => {
    const field = mismatch(model, value)
    const { id } = plan.operation
    if (field !== undefined)
      request.log.warn({ operation: id, field }, `${id}: ${field || 'the result'} contradicts its declared type`)
  }
}

export class ValueSender {
  /** The representation that a request gets if it asks for none. */
  protected readonly usual: Offer
  protected readonly model: Model | undefined
  protected readonly status: number
  readonly #check: Check | undefined
  readonly #locator: Locator | undefined
  readonly #isPage: boolean
  readonly #watchers: Required<Addition>['written'][] | undefined
  #usualWriter: Writer | undefined
  /** Each is compiled when a client first asks for its representation. */
  readonly #writerFor: (offer: Offer) => Writer

  constructor(plan: Plan, scope: FastifyInstance) {
    const { value: model, status, offers } = plan.output
    const wire = model && wireOf(model)
    const watchers = plan.additions.flatMap(({ written }) => written ?? [])
    this.usual = offers[0] ?? JSON_OFFER
    this.model = model
    this.status = status
    this.#check = checker(plan, model, scope)
    this.#locator = status === 201 ? locatorOf(plan) : undefined
    this.#isPage = wire?.kind === 'object' && wire.page === true && wire.fields.some(({ name }) => name === 'total')
    this.#watchers = watchers.length > 0 ? watchers : undefined
    this.#writerFor = memoize((offer: Offer) => writerOf(offer, plan.output))
  }

  protected sendValue(value: unknown, offer: Offer, request: ServiceRequest, reply: FastifyReply): void {
    this.#check?.(value, request)
    defaultStatus(reply, this.status)
    const location = this.#locator?.locate(value, request)
    if (location && reply.statusCode === 201 && !reply.hasHeader('location')) reply.header('location', location)
    if (this.#isPage && offer.coder?.rows) reply.header('x-total-count', Number((value as { total: number }).total))
    if (!reply.hasHeader('content-type')) reply.type(offer.contentType)
    else if (hasHostSerializer(reply)) return void reply.send(encoderOf(this.model ?? UNKNOWN)(value))
    if (offer === this.usual) this.#usualWriter ??= this.#writerFor(offer)
    const write = (offer === this.usual && this.#usualWriter) || this.#writerFor(offer)
    // Set on the reply, since Fastify picks a schema by status and would send every field at any other.
    reply.serializer((this.#watchers ? this.#watched(write, request, value) : write) as () => string).send(value)
  }

  #watched(write: Writer, request: ServiceRequest, data: unknown): Writer {
    return (payload) => {
      const body = write(payload)
      for (const written of this.#watchers ?? []) written(request, body, data)
      return body
    }
  }
}
