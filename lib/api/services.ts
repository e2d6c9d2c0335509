import type { FastifyRequest } from 'fastify'
import type { Operation } from './operation.ts'

export const CALL_OPTIONS: readonly (keyof CallOptions)[] = ['user', 'headers', 'signal', 'idempotencyKey', 'prefix']

export interface CallOptions {
  /** Who calls. `auth.user` is not asked, so without this there is no user. */
  user?: unknown
  headers?: Record<string, string>
  signal?: AbortSignal
  /** For a method that runs once for each key. Default: a new one. */
  idempotencyKey?: string
  /** Chooses among registrations that have the same operation. */
  prefix?: string
}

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
  /** The same, with each request made by this user. `auth.user` is not asked. */
  fetchAs(user: unknown): typeof fetch
  /**
   * Calls an operation through its route, with the arguments by name. It gives the result as JSON has it, or throws
   * an error with `statusCode`, `code` and `data`.
   */
  call<Result = unknown>(id: string, args?: Record<string, unknown>, options?: CallOptions): Promise<Result>
  /** Whether `call` or `fetchAs` has made a request. */
  isInternal(request: FastifyRequest): boolean
  /** Announces a change that no route has made, by the name of a class or a key of `provide`. Call it after the commit. */
  changed(name: string): void
  /** Whether a request is a run of a `@live` read. It has its reader's headers, and is to be trusted no more than they. */
  isLiveRun(request: FastifyRequest): boolean
  /** The one instance of a service, or of a class that is injected. */
  get<Service extends object>(Class: abstract new (...args: never[]) => Service): Service
  /** Its routes answer 503 until it is enabled: here at once, and soon on each replica that shares the `store`. */
  disable(name: string): void
  enable(name: string): void
}
