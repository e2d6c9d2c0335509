import { types } from 'node:util'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { type Auth, schemesOf } from '../api/auth.ts'
import type { Operation } from '../api/operation.ts'
import { CrossSite, Forbidden, Unauthorized } from '../errors.ts'
import type { Input, Plan } from '../plan/plan.ts'
import type { Settings } from '../plan/settings.ts'
import { asError } from './errors/thrown.ts'
import { isUpstreamError, statedStatusOf, withoutRequest } from './errors/upstream-errors.ts'
import { insideCallOf } from './inside-calls.ts'
import { type Hook, isThenable, type PayloadHook, type ServiceRequest, USER } from './request-state.ts'

type Guarded = Pick<Plan, 'operation' | 'writes'> & { input: Pick<Input, 'takesUser'> }

/** A query that found no rows gives an empty list, and a failure may be returned rather than thrown. */
function isUser(found: unknown): boolean {
  if (Array.isArray(found)) return found.length > 0
  return Boolean(found) && !(found instanceof Error) && !types.isNativeError(found)
}

const BROWSER_SCHEMES = /^(?:Basic|Digest|Negotiate|NTLM)\b/i

/**
 * No browser attaches a bearer token by itself, so a cookie beside one has only come along.
 * With a list of schemes, the cookie may be what counts.
 */
function carriesToken({ headers }: ServiceRequest, auth: Settings['auth']): boolean {
  const [only] = Array.isArray(auth?.scheme) ? [] : schemesOf(auth)
  const isBearer = only?.type === 'http' && only.scheme?.toLowerCase() === 'bearer'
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

/** Where the user is only wanted to tell callers apart, a look-up that refuses has found none. */
function leniently(auth: Auth): Auth['user'] {
  return async (request) => {
    try {
      return await auth.user(request)
    } catch (error) {
      if ((statedStatusOf(error) ?? 500) < 500) return undefined
      throw error
    }
  }
}

/**
 * An identity provider that refuses the caller's token has refused the caller. It may also have refused our own
 * credentials, so its answer is logged.
 */
function refusalFor(thrown: unknown, { log }: FastifyReply): Error {
  const status = isUpstreamError(thrown) ? statedStatusOf(thrown) : undefined
  if (status !== 401 && status !== 403) return asError(thrown)
  log.warn({ err: withoutRequest(asError(thrown)) }, `Another server answered ${status} during auth`)
  return status === 401 ? new Unauthorized() : new Forbidden()
}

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

/**
 * Finds the user, and lets the request go on only if that user may call the operation.
 * `identifies`: a user is looked for even where none is needed.
 */
export function compileGuard(plan: Guarded, settings: Settings, identifies: boolean): Hook | undefined {
  const { operation, input, writes } = plan
  const { auth, profile } = settings
  const guarded = !operation.public
  const wantsUser = guarded || input.takesUser
  if (!auth || !(wantsUser || identifies)) return undefined
  const finder = wantsUser ? auth : { user: leniently(auth) }
  const permits = compilePermission(operation, auth)
  const verdict = (request: ServiceRequest, user: unknown, allowed: unknown): void => {
    if (allowed !== true) throw new Forbidden()
    request[USER] = user
  }
  const admit = (request: ServiceRequest, found: unknown): unknown => {
    const user = isUser(found) ? found : undefined
    if (!guarded) return verdict(request, user, true)
    if (!user) throw new Unauthorized()
    const allowed = permits(user, request)
    return isThenable(allowed)
      ? allowed.then((given) => verdict(request, user, given))
      : verdict(request, user, allowed)
  }
  const refuse = (thrown: unknown, reply: FastifyReply, done: (error: Error) => void): void => {
    const error = refusalFor(thrown, reply)
    if (!profile.refusal?.send(error, reply)) done(error)
  }
  return (request, reply, done) => {
    if (writes && isCrossSite(request, settings)) return done(new CrossSite())
    let pending: unknown
    try {
      const inside = insideCallOf(request)
      const user = inside ? inside.user : finder.user(request)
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

/** A guard as a `preParsing` hook. */
export function beforeParsing(guard: Hook): PayloadHook {
  return (request, reply, _, done) => guard(request, reply, done)
}
