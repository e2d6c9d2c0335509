import type { Operation } from './operation.ts'

/**
 * `app.services`
 *
 * @example
 * app.services.disable('OrderService')
 */
export interface Services {
  readonly operations: readonly Operation[]
  /** The instance that serves requests. */
  get<Service extends object>(Class: abstract new (...args: never[]) => Service): Service
  /** Its routes answer 503, in this process, until it is enabled. */
  disable(name: string): void
  enable(name: string): void
}
