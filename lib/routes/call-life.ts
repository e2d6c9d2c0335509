// The one place that knows whether a call has started, still runs, or may no longer start.

import type { FastifyReply, FastifyRequest } from 'fastify'
import { Closing, codeOf, Overtaken } from '../errors.ts'
import { isClosed, whenClosed } from './connection.ts'
import { LIFE, type ServiceRequest } from './request-state.ts'
import { isAnswered, isAnsweredWithError, sendError } from './response/reply-watch.ts'

const TIME_FOR_HOOKS = 3000

/** The calls of one registration that `close()` has to wait for. */
export class OpenCalls {
  /** Each knows its place, since a set would cost a small request a fiftieth of its time. */
  readonly lives: CallLife[] = []
  /** Set when the time to wait for them is over. No method starts after that. */
  isOver = false
  onIdle: (() => void) | undefined

  add(life: CallLife): void {
    life.place = this.lives.push(life) - 1
  }

  remove(life: CallLife): void {
    const last = life.place === -1 ? undefined : this.lives.pop()
    if (last && last !== life) {
      this.lives[life.place] = last
      last.place = life.place
    }
    life.place = -1
    if (this.lives.length === 0) this.onIdle?.()
  }
}

/** What the calls of one route share. */
export interface CallTerms {
  calls: OpenCalls
  /** Whether the route has Fastify's `handlerTimeout`. */
  isTimed: boolean
}

const isTimedOut = ({ isTimed }: CallTerms, request: ServiceRequest): boolean =>
  isTimed && codeOf(request.signal.reason) === 'FST_ERR_HANDLER_TIMEOUT'

function isRefused(terms: CallTerms, request: ServiceRequest, reply: FastifyReply): boolean {
  return isAnsweredWithError(reply) || isTimedOut(terms, request)
}

/** Throws unless a method may start now. */
export function checkStart(terms: CallTerms, request: ServiceRequest, reply: FastifyReply): void {
  if (terms.calls.isOver) throw new Closing()
  if (isRefused(terms, request, reply)) throw new Overtaken()
}

/** For an interceptor, which always has one. */
export const lifeOf = (request: FastifyRequest): CallLife => Reflect.get(request, LIFE)

/** The interceptors and the method of one request. They may outlast it: the client leaves, or a time-out answers. */
export class CallLife {
  /** Whether the method was called. */
  hasStarted = false
  /** Whether it is answered with what an earlier call of the same user was. */
  isRepeat = false
  /** Among the open calls. */
  place = -1
  readonly #terms: CallTerms
  readonly #request: ServiceRequest
  readonly #reply: FastifyReply
  /** The depth of each step that is running. The outermost interceptor's is 0. */
  readonly #steps: number[] = []
  /** The depth of the outermost step that no one waits for any more. */
  #orphan: number | undefined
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

  /** Unwatched, so only for reading and for setting headers. */
  get reply(): FastifyReply {
    return this.#reply
  }

  get isRunning(): boolean {
    return this.#steps.length > 0
  }

  /** It still runs, or went on after something had stopped waiting for it. The answer then says nothing of its end. */
  get isLate(): boolean {
    return this.isRunning || this.#orphan !== undefined || this.isTimedOut
  }

  get isTimedOut(): boolean {
    return isTimedOut(this.#terms, this.#request)
  }

  get isRefused(): boolean {
    return isRefused(this.#terms, this.#request, this.#reply)
  }

  /** Fastify's own `request.signal` also fires once an ordinary body has been read. */
  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController()
      if (isClosed(this.#reply)) this.abort()
      whenClosed(this.#reply, (isWhole) => (!isWhole || (this.isRunning && this.isRefused)) && this.abort())
    }
    return this.#controller.signal
  }

  get isAborted(): boolean {
    return this.#controller?.signal.aborted === true
  }

  abort(): void {
    this.#controller?.abort()
  }

  /** Each step counts for itself, since an interceptor may stop waiting for those within it. */
  beginStep(depth: number): void {
    this.#steps.push(depth)
    this.#enter()
  }

  endStep(depth: number, hasSucceeded: boolean): void {
    const steps = this.#steps
    steps[steps.lastIndexOf(depth)] = steps[steps.length - 1] as number
    steps.pop()
    if (this.#orphan === undefined || this.#orphan === depth) {
      this.#hasSucceeded = hasSucceeded
      const inner = steps.length > 0 ? steps.filter((each) => each > depth) : steps
      if (inner.length > 0) this.#orphan = Math.min(...inner)
    }
    if (steps.length === 0 && this.#waiting) for (const resolve of this.#waiting.splice(0)) resolve(this.#hasSucceeded)
    this.#leave()
  }

  /** Resolves when nothing is running, with whether the outermost step that went on ended without an error. */
  ended(): Promise<boolean> {
    return new Promise((resolve) => {
      if (this.isRunning) this.#waiting = [...(this.#waiting ?? []), resolve]
      else resolve(this.#hasSucceeded)
    })
  }

  /** Calls back when no hook will see the answer any more. Once a client has left, Fastify may drop it between two. */
  whenSent(callback: () => void): void {
    whenClosed(this.#reply, (isWhole) => {
      if (isWhole || this.#reply.sent) callback()
      else this.ended().then(() => setTimeout(callback, TIME_FOR_HOOKS).unref())
    })
  }

  /** Makes `close()` wait until the function that it gives is called. */
  hold(): () => void {
    this.#enter()
    return () => this.#leave()
  }

  /** Lets `close()` go on without a call that only waits for its reply, which may never be sent. */
  disown(): void {
    this.#terms.calls.remove(this)
  }

  /** Lets go of the client of a call that does not end. */
  abandon(): void {
    const reply = this.#reply
    reply.log.warn(`${this.#request.routeOptions.config.operation?.id} was still running when the server closed`)
    if (!isAnswered(reply) && !this.isRefused && !isClosed(reply) && !reply.raw.headersSent)
      sendError(new Closing(), reply)
    else if (!reply.raw.writableEnded) reply.raw.destroy()
  }

  #enter(): void {
    if (this.#holds++ === 0) this.#terms.calls.add(this)
  }

  #leave(): void {
    if (--this.#holds === 0) this.#terms.calls.remove(this)
  }
}
