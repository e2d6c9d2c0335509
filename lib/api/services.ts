import type { Operation } from './operation.ts'

/**
 * `app.services`
 *
 * @example
 * app.services.disable('OrderService')
 */
export interface Services {
  readonly operations: readonly Operation[]
  /** A `fetch` that goes through `inject`, so a test needs no socket: `createClient({ fetch: app.services.fetch })`. */
  readonly fetch: typeof fetch
  /** The instance that serves requests. */
  get<Service extends object>(Class: abstract new (...args: never[]) => Service): Service
  /** Its routes answer 503 until it is enabled: here at once, and soon on each replica that shares the `store`. */
  disable(name: string): void
  enable(name: string): void
}
