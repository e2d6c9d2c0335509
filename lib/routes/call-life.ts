// The one place that knows whether a call has started, still runs, or may no longer start.
import type { FastifyReply } from 'fastify'
import { Closing, codeOf, Overtaken } from '../errors.ts'
import { LIFE, type Life } from '../plan/features/life.ts'
import { whenClosed } from './connection.ts'
import type { ServiceRequest } from './request-state.ts'
import { isAnswered, sendError } from './response/reply-watch.ts'

/** The calls of one registration that `close()` has to wait for. */
export class OpenCalls {
  readonly lives = new Set<CallLife>()
  /** Set when the time to wait for them is over. No method starts after that. */
  isOver = false
  onIdle: (() => void) | undefined

  remove(life: CallLife): void {
    this.lives.delete(life)
    if (this.lives.size === 0) this.onIdle?.()
  }
}

/** What the calls of one route share. */
export interface CallTerms {
  calls: OpenCalls
  /** Whether the route has Fastify's `handlerTimeout`. */
  isTimed: boolean
}

/** An answer takes time to pass its hooks, and until then `reply.sent` is false. */
function isRefused({ isTimed }: CallTerms, request: ServiceRequest, reply: FastifyReply): boolean {
  if (reply.raw.statusCode >= 400 && isAnswered(reply)) return true
  return isTimed && codeOf(request.signal.reason) === 'FST_ERR_HANDLER_TIMEOUT'
}

/** Throws unless a method may start now. */
export function checkStart(terms: CallTerms, request: ServiceRequest, reply: FastifyReply): void {
  if (terms.calls.isOver) throw new Closing()
  if (isRefused(terms, request, reply)) throw new Overtaken()
}

export class CallLife implements Life {
  hasStarted = false
  readonly #terms: CallTerms
  readonly #request: ServiceRequest
  readonly #reply: FastifyReply
  #steps = 0
  #holds = 0
  #hasSucceeded = true
  #waiting: ((hasSucceeded: boolean) => void)[] | undefined
  #controller: AbortController | undefined

  constructor(terms: CallTerms, request: ServiceRequest, reply: FastifyReply) {
    this.#terms = terms
    this.#request = request
    this.#reply = reply
  }

  static of(terms: CallTerms, request: ServiceRequest, reply: FastifyReply): CallLife {
    request[LIFE] ??= new CallLife(terms, request, reply)
    return request[LIFE] as CallLife
  }

  get isRunning(): boolean {
    return this.#steps > 0
  }

  get isRefused(): boolean {
    return isRefused(this.#terms, this.#request, this.#reply)
  }

  /** Fastify's own `request.signal` also fires once an ordinary body has been read. */
  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController()
      whenClosed(this.#reply, (isWhole) => (!isWhole || (this.isRunning && this.isRefused)) && this.abort())
    }
    return this.#controller.signal
  }

  abort(): void {
    this.#controller?.abort()
  }

  /** Each step counts for itself, since an interceptor may stop waiting for those within it. */
  track(step: Promise<unknown>): void {
    this.#steps++
    this.#enter()
    step.then(
      () => this.#endStep(true),
      () => this.#endStep(false),
    )
  }

  ended(): Promise<boolean> {
    return new Promise((resolve) => {
      if (this.isRunning) this.#waiting = [...(this.#waiting ?? []), resolve]
      else resolve(this.#hasSucceeded)
    })
  }

  whenSent(callback: () => void): void {
    whenClosed(this.#reply, (isWhole) => (isWhole || this.#reply.sent) && callback())
  }

  hold(): () => void {
    this.#enter()
    return () => this.#leave()
  }

  /** Lets go of the client of a call that does not end. */
  abandon(): void {
    const reply = this.#reply
    reply.log.warn(`${this.#request.routeOptions.config.operation?.id} was still running when the server closed`)
    if (!isAnswered(reply) && !reply.raw.headersSent) sendError(new Closing(), reply)
    else if (!reply.raw.writableEnded) reply.raw.destroy()
  }

  #enter(): void {
    if (this.#holds++ === 0) this.#terms.calls.lives.add(this)
  }

  #leave(): void {
    if (--this.#holds === 0) this.#terms.calls.remove(this)
  }

  #endStep(hasSucceeded: boolean): void {
    this.#hasSucceeded = hasSucceeded
    if (--this.#steps === 0 && this.#waiting) for (const resolve of this.#waiting.splice(0)) resolve(hasSucceeded)
    this.#leave()
  }
}
