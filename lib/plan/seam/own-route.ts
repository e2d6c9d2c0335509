import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Operation, Verb } from '../../api/operation.ts'

/** A route that a feature serves itself. It has the guard, the plugin-wide hooks and the errors of a service's. */
export interface OwnRoute {
  /** Its URL is without the prefix. */
  operation: Operation
  /** The body is passed on as bytes. */
  handler(request: FastifyRequest, reply: FastifyReply, user: unknown): unknown
  /** Writes the body of an error, in place of the usual one. The reply has its status already. */
  onError?(error: unknown, request: FastifyRequest, reply: FastifyReply): unknown
}

/** What `authorize` and hooks are told of such a route. */
export function ownOperation(
  id: string,
  verbs: Verb[],
  url: string,
  access: Pick<Operation, 'public' | 'roles'>,
  hookSets: readonly string[] = [],
): Operation {
  const [service = '', method = ''] = id.split('.')
  return {
    id,
    service,
    method,
    name: method,
    verbs,
    url,
    ...access,
    serviceRoles: [],
    tags: {},
    use: hookSets.map((name) => ({ name, options: {} })),
    skip: [],
    source: 'options',
  }
}
