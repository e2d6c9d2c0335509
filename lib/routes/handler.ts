// The route's handler: calls the method, and sends what comes of it.
//
// With many routes, little of any one is in the processor's cache. So what a request needs is in the fields of one
// object, and not in a chain of closures, and only what names the route's own types is generated.

import type { FastifyReply } from 'fastify'
import { Unauthorized } from '../errors.ts'
import { interceptorsOf } from '../plan/hooks-and-interceptors.ts'
import type { Plan } from '../plan/plan.ts'
import type { Addition } from '../plan/seam/addition.ts'
import type { Settings } from '../plan/settings.ts'
import { CallLife, type CallTerms, checkStart, type OpenCalls } from './call-life.ts'
import { statusOfError } from './errors/upstream-errors.ts'
import { intercept, mayStream } from './interceptors.ts'
import { type CallDirectly, compileCollect, compileDirectCall } from './request/arguments.ts'
import { ARGS, isThenable, type RunningService, type ServiceRequest, UPLOADS, USER } from './request-state.ts'
import { noteFailure, sendError } from './response/reply-watch.ts'
import type { Responder } from './response/respond.ts'

/** What is known of a route once it is registered. */
interface Registered extends CallTerms {
  /** Whether another plugin has wrapped the handler, and so needs a promise to see when it ends. */
  isWrapped: boolean
}

export class Handler implements CallTerms {
  readonly calls: OpenCalls
  readonly isTimed: boolean
  readonly #isWrapped: boolean
  readonly #needsUser: boolean
  readonly #instance: unknown
  readonly #call: CallDirectly
  readonly #responder: Responder
  readonly #endings: Required<Addition>['ended'][] | undefined
  readonly #plan: Plan
  readonly #settings: Settings

  constructor(plan: Plan, service: RunningService, responder: Responder, registered: Registered, settings: Settings) {
    this.calls = registered.calls
    this.isTimed = registered.isTimed
    this.#isWrapped = registered.isWrapped
    this.#needsUser = settings.auth !== undefined && !plan.operation.public
    this.#responder = responder
    const endings = plan.additions.flatMap(({ ended }) => ended ?? [])
    this.#endings = endings.length > 0 ? endings : undefined
    this.#plan = plan
    this.#settings = settings
    const interceptors = interceptorsOf(plan)
    this.#instance = interceptors.length > 0 || mayStream(plan) ? undefined : service.shared
    if (this.#instance) this.#call = compileDirectCall(plan, this)
    else {
      const [collect, invoke] = [compileCollect(plan, this), intercept(plan, interceptors, service, this)]
      this.#call = (_, request, reply) => invoke(collect(request, reply), request, reply)
    }
  }

  handle(request: ServiceRequest, reply: FastifyReply): unknown {
    // Another plugin's onRoute hook could have replaced this route's hooks.
    if (this.#needsUser && !request[USER]) throw new Unauthorized()
    if (this.isTimed && CallLife.of(this, request, reply).isRefused) return
    if (!request[ARGS])
      throw new Error(`The hook that validates ${this.#plan.operation.id} was removed from its route.`)
    let result: unknown
    try {
      if (this.#instance) checkStart(this, request, reply)
      result = this.#call(this.#instance, request, reply)
    } catch (error) {
      // An interceptor may have called `next` before it threw.
      noteFailure(reply)
      this.#end(request, reply, statusOfError(error, this.#settings.errors))
      throw error
    }
    if (isThenable(result)) return this.#await(result, request, reply)
    request[UPLOADS]?.hold(CallLife.of(this, request, reply).ended())
    return this.#succeed(result, request, reply)
  }

  #await(result: PromiseLike<unknown>, request: ServiceRequest, reply: FastifyReply): Promise<unknown> | undefined {
    const life = CallLife.of(this, request, reply)
    life.beginStep(0)
    request[UPLOADS]?.hold(life.ended())
    const sending = Promise.resolve(result).then(
      (value) => {
        life.endStep(0, true)
        this.#succeed(value, request, reply)
      },
      (error) => {
        life.endStep(0, false)
        this.#end(request, reply, statusOfError(error, this.#settings.errors))
        sendError(error, reply)
      },
    )
    // Fastify answers by itself for a promise that settles before the reply is sent.
    return this.#isWrapped ? sending.then(() => reply) : undefined
  }

  #succeed(result: unknown, request: ServiceRequest, reply: FastifyReply): void {
    this.#responder.send(result, request, reply)
    this.#end(request, reply, reply.raw.statusCode)
  }

  #end(request: ServiceRequest, reply: FastifyReply, status: number): void {
    if (this.#endings) for (const ended of this.#endings) ended(request, reply, status)
  }
}
