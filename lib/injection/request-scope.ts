import type { FastifyRequest } from 'fastify'

/** What is made or found once for a request. An interceptor may call the method twice. */
interface RequestScope {
  user?: unknown
  /** By the word of a `Provided`. */
  provided: Map<string, unknown>
  instances: Map<object, unknown>
}

const scopes = new WeakMap<FastifyRequest, RequestScope>()

export function requestScopeOf(request: FastifyRequest): RequestScope {
  const scope = scopes.get(request) ?? { provided: new Map(), instances: new Map() }
  scopes.set(request, scope)
  return scope
}
