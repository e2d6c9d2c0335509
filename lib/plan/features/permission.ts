import type { FastifyRequest } from 'fastify'
import type { Auth } from '../../api/auth.ts'
import type { Operation } from '../../api/operation.ts'

function holdsOne(user: unknown, roles: string[]): boolean {
  if (roles.length === 0) return true
  const held = (user as { roles?: unknown }).roles
  if (held instanceof Set) return roles.some((role) => held.has(role))
  // A string's own `includes` would find "admin" in "nonadmin".
  return Array.isArray(held) ? roles.some((role) => held.includes(role)) : roles.includes(held as string)
}

/** Whether a user may call an operation that is not public. Only `true`, or a promise of it, means yes. */
export function compilePermission(
  operation: Operation,
  auth: Auth,
): (user: unknown, request: FastifyRequest) => unknown {
  const roles = [...operation.roles]
  const serviceRoles = [...operation.serviceRoles]
  return (user, request) =>
    holdsOne(user, roles) &&
    holdsOne(user, serviceRoles) &&
    (!auth.authorize || auth.authorize(user, operation, request))
}
