import type { FastifyReply, FastifyRequest, RouteShorthandOptions } from 'fastify'
import type { Operation, Use } from './operation.ts'
import type { Unstated } from './unstated.ts'

/** One call of a method, as an interceptor sees it. */
export interface Call<User = Unstated> {
  readonly operation: Operation
  /** In the order of the method's parameters. Change them before `next()`. */
  args: unknown[]
  /** From `@use name key=value`. */
  readonly options: Use['options']
  readonly user: User | undefined
  readonly request: FastifyRequest
  readonly reply: FastifyReply
}

/**
 * Wraps a method. What it returns is the result.
 *
 * @example
 * const atomic: Interceptor = (call, next) => db.transaction(next)
 */
export type Interceptor<User = Unstated> = (call: Call<User>, next: () => Promise<unknown>) => unknown

export const HOOK_NAMES = [
  'onRequest',
  'preParsing',
  'preValidation',
  'preHandler',
  'preSerialization',
  'onSend',
  'onResponse',
  'onTimeout',
  'onError',
  'onRequestAbort',
] as const

export type HookSet = Pick<RouteShorthandOptions, (typeof HOOK_NAMES)[number]>
