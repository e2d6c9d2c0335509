import { types } from 'node:util'
import type { FastifyReply } from 'fastify'
import { CrossSite, Forbidden, Unauthorized } from '../errors.ts'
import { bindingsFrom, type Plan } from '../plan/plan.ts'
import type { Settings } from '../plan/settings.ts'
import { isThenable, type ServiceRequest, USER } from './request-state.ts'
import { refuseAsRedkale } from './response/redkale.ts'
import { asError } from './thrown.ts'

export type Guard = (request: ServiceRequest, reply: FastifyReply, done: (error?: Error) => void) => void

function holdsOne(user: unknown, roles: string[]): boolean {
  if (roles.length === 0) return true
  const held = (user as { roles?: unknown }).roles
  if (held instanceof Set) return roles.some((role) => held.has(role))
  // A string's own `includes` would find "admin" in "nonadmin".
  return Array.isArray(held) ? roles.some((role) => held.includes(role)) : roles.includes(held as string)
}

/** A query that found no rows gives an empty list, and a failure may be returned rather than thrown. */
function isUser(found: unknown): boolean {
  if (Array.isArray(found)) return found.length > 0
  return Boolean(found) && !(found instanceof Error) && !types.isNativeError(found)
}

const BROWSER_SCHEMES = /^(?:Basic|Digest|Negotiate|NTLM)\b/i

/** No browser attaches a bearer token by itself, so a cookie beside one has only come along. */
function carriesToken({ headers }: ServiceRequest, auth: Settings['auth']): boolean {
  const isBearer = auth?.scheme?.type === 'http' && auth.scheme.scheme?.toLowerCase() === 'bearer'
  return isBearer && /^Bearer +\S/i.test(headers.authorization ?? '')
}

/** Browsers attach these credentials to requests that other sites start, so those must not write. */
export function isCrossSite(request: ServiceRequest, { auth, trustedOrigins }: Settings): boolean {
  const { headers } = request
  if (!headers.cookie && !BROWSER_SCHEMES.test(headers.authorization ?? '')) return false
  if (carriesToken(request, auth)) return false
  const { origin, 'sec-fetch-site': site } = headers
  if (origin !== undefined && trustedOrigins.includes(origin)) return false
  if (site !== undefined) return site !== 'same-origin' && site !== 'none'
  if (origin === undefined) return false
  const own = URL.canParse(origin) ? `${new URL(origin).protocol}//${request.host}` : ''
  return !URL.canParse(own) || new URL(own).origin !== new URL(origin).origin
}

/** Finds the user, and lets the request go on only if that user may call the operation. */
export function compileGuard({ operation, input, writes }: Plan, settings: Settings): Guard | undefined {
  const { auth, compat } = settings
  const guarded = !operation.public
  if (!auth || !(guarded || bindingsFrom(input, 'user').length > 0)) return undefined
  const roles = [...operation.roles]
  const serviceRoles = [...operation.serviceRoles]
  const verdict = (request: ServiceRequest, user: unknown, allowed: unknown): void => {
    if (allowed !== true) throw new Forbidden()
    request[USER] = user
  }
  const admit = (request: ServiceRequest, found: unknown): unknown => {
    const user = isUser(found) ? found : undefined
    if (!guarded) return verdict(request, user, true)
    if (!user) throw new Unauthorized()
    const allowed =
      holdsOne(user, roles) &&
      holdsOne(user, serviceRoles) &&
      (!auth.authorize || auth.authorize(user, operation, request))
    return isThenable(allowed)
      ? allowed.then((given) => verdict(request, user, given))
      : verdict(request, user, allowed)
  }
  const refuse = (thrown: unknown, reply: FastifyReply, done: (error: Error) => void): void => {
    const error = asError(thrown)
    if (!(compat && refuseAsRedkale(error, reply))) done(error)
  }
  return (request, reply, done) => {
    if (writes && isCrossSite(request, settings)) return done(new CrossSite())
    let pending: unknown
    try {
      const user = auth.user(request)
      pending = isThenable(user) ? user.then((found) => admit(request, found)) : admit(request, user)
    } catch (error) {
      return refuse(error, reply, done)
    }
    if (!isThenable(pending)) return done()
    pending.then(
      () => done(),
      (error) => refuse(error, reply, done),
    )
  }
}
