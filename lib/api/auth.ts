import type { FastifyRequest } from 'fastify'
import type { Operation } from './operation.ts'
import type { Awaitable, Unstated } from './unstated.ts'

export interface Auth<User = Unstated> {
  /** The request's user, or nothing if it has none. An empty list or an `Error` is none. A throw refuses the request. */
  user(request: FastifyRequest): Awaitable<User | undefined | null>
  /** What tells one user from all others, for `once` and flows. Default: the user's `id`, or else `sub`. */
  identify?(user: User): string | number
  /** The known roles. Any other word after `@roles` stops start-up. */
  roles?: readonly string[]
  /** Must give `true`, on every route that is not public. */
  authorize?(user: User, operation: Operation, request: FastifyRequest): Awaitable<boolean>
  /** An OpenAPI security scheme. An `http` one also gives the `WWW-Authenticate` header. */
  scheme?: { type: 'http' | 'apiKey' | 'oauth2' | 'openIdConnect'; scheme?: string; [keyword: string]: unknown }
  /** For a host that authenticates in `preHandler` hooks. */
  hook?: 'preParsing' | 'preHandler'
}
