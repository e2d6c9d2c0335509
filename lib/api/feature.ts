import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { HookSet, Interceptor } from './hooks.ts'
import type { Operation } from './operation.ts'
import type { Awaitable, Unstated } from './unstated.ts'

export interface FeatureTag {
  on: readonly ('service' | 'method')[]
  /** The words that may follow. Without this, any text may, or none. */
  words?: readonly string[]
}

export interface PlanContext {
  /** The words, or else the texts, of every such tag, the class's first. */
  tag(name: string): string[]
  /** Stops start-up, at the method's line. */
  fail(message: string): never
  warn(message: string): void
}

/** What a feature adds to one operation. */
export interface FeatureAddition<User = Unstated> {
  around?: Interceptor<User>
  hooks?: HookSet
}

/**
 * Tags, parameters and behaviour of your own, for the option `features`.
 *
 * @example
 * const beta: Feature = {
 *   name: 'beta',
 *   tags: { beta: { on: ['method'] } },
 *   plan: (_, { tag }) => (tag('beta').length > 0 ? { around: testersOnly } : undefined),
 * }
 */
export interface Feature<User = Unstated> {
  name: string
  tags?: Record<string, FeatureTag>
  /** Each gives the parameters of type `Provided<T, 'its name'>`, after auth. A throw refuses the request. */
  parameters?: Record<string, (request: FastifyRequest, user: User | undefined) => unknown>
  /** Runs once for each operation, with no server, so commands run it too. */
  // biome-ignore lint/suspicious/noConfusingVoidType: it may only check
  plan?(operation: Operation, context: PlanContext): FeatureAddition<User> | undefined | void
  /** Runs once with the plugin's Fastify scope, before the routes are added to it. */
  start?(app: FastifyInstance): Awaitable<unknown>
}
