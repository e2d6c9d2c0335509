// A call may outlast its request: the client leaves, or a time-out answers in its place.
import type { FastifyRequest } from 'fastify'

export const LIFE: unique symbol = Symbol('life')

/** The interceptors and the method of one request. */
export interface Life {
  /** Whether the method was called. */
  hasStarted: boolean
  /** Whether the method or an interceptor is still at work. */
  readonly isRunning: boolean
  /** Whether it still is, or went on after a time-out or an interceptor had stopped waiting. The answer then says nothing of its end. */
  readonly isLate: boolean
  /** Whether the request was refused meanwhile, so that the method will not be called. */
  readonly isRefused: boolean
  /** Resolves when nothing is running, with whether the outermost step that went on ended without an error. */
  ended(): Promise<boolean>
  /** Calls back once the response is complete. If the client has left before, it is not called. */
  whenSent(callback: () => void): void
  /** Whether Fastify's `handlerTimeout` has answered in its place. */
  readonly isTimedOut: boolean
  /** Lets `close()` go on without a call that only waits for its reply, which may never be sent. */
  disown(): void
  /** Fires the method's signal. */
  abort(): void
  /** Makes `close()` wait until the function that it gives is called. */
  hold(): () => void
}

/** For an interceptor, which always has one. */
export const lifeOf = (request: FastifyRequest): Life => Reflect.get(request, LIFE)
