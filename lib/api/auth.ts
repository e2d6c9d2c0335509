import type { FastifyRequest } from 'fastify'
import type { Operation } from './operation.ts'
import type { Awaitable, Unstated } from './unstated.ts'

export type SecurityScheme = {
  type: 'http' | 'apiKey' | 'oauth2' | 'openIdConnect'
  scheme?: string
  [keyword: string]: unknown
}

export const schemesOf = (auth: Auth | undefined): SecurityScheme[] => [auth?.scheme ?? []].flat()

/** The names under which the schemes expect an API key there. */
export const keyNamesIn = (place: 'header' | 'query', auth: Auth | undefined): string[] =>
  schemesOf(auth).flatMap((scheme) => (scheme.in === place ? String(scheme.name) : []))

export interface Auth<User = Unstated> {
  /** The request's user, or nothing if it has none. An empty list or an `Error` is none. A throw refuses the request. */
  user(request: FastifyRequest): Awaitable<User | undefined | null>
  /** What tells one user from all others, for `once` and flows. Default: the user's `id`, or else `sub`. */
  identify?(user: User): string | number
  /** The known roles. Any other word after `@roles` stops start-up. */
  roles?: readonly string[]
  /** Must give `true`, on every route that is not public. */
  authorize?(user: User, operation: Operation, request: FastifyRequest): Awaitable<boolean>
  /** An OpenAPI security scheme, or a list of which any one serves. It also gives the `WWW-Authenticate` header. */
  scheme?: SecurityScheme | readonly SecurityScheme[]
  /** For a host that authenticates in `preHandler` hooks. */
  hook?: 'preParsing' | 'preHandler'
}
