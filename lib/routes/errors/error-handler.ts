import type { FastifyInstance, FastifyReply } from 'fastify'
import { type SecurityScheme, schemesOf } from '../../api/auth.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { isRecord, propertyOf } from '../../schema/model/values.ts'
import { NO_SERIALIZER } from '../compilers.ts'
import { insideCallOf } from '../inside-calls.ts'
import { showWayOn } from '../pages/refused-form.ts'
import type { ServiceRequest } from '../request-state.ts'
import { forgetResult } from '../response/cache-control.ts'
import { detailsOf } from './error-details.ts'
import { errorSender, hasHostHandler } from './send-error.ts'
import { asError, Thrown } from './thrown.ts'
import { isErrorStatus, isUpstreamError, statedStatusOf, withoutRequest } from './upstream-errors.ts'

export type ErrorHandler = (error: unknown, request: ServiceRequest, reply: FastifyReply) => unknown

/** They describe a result that will not be sent. */
const RESULT_HEADERS = [
  'accept-ranges',
  'content-disposition',
  'content-encoding',
  'content-length',
  'content-type',
  'etag',
  'last-modified',
  'x-total-count',
]

function statusOf(error: unknown, reply: FastifyReply, { errors }: Settings): number {
  const listed = errors.find(([Class]) => error instanceof Class)?.[1]
  // Handlers written for Fastify look for it on the error.
  if (listed !== undefined) Reflect.set(error as object, 'statusCode', listed)
  const stated = isUpstreamError(error) ? [] : [statedStatusOf(error), reply.statusCode]
  return listed ?? stated.find(isErrorStatus) ?? 500
}

function challengeOf({ type, scheme }: SecurityScheme): string {
  // A browser asks for no password on these two.
  if (type !== 'http' || !scheme) return type === 'apiKey' ? 'ApiKey' : 'Bearer'
  const name = scheme.replace(/^./, (first) => first.toUpperCase())
  return name === 'Basic' ? 'Basic realm="api"' : name
}

/** The error handler of one registration's routes. A host's own handler, or a route's, owns the body. */
export function errorHandlers(
  scope: FastifyInstance,
  settings: Settings,
): (plan: Plan | undefined, own: ErrorHandler | undefined) => ErrorHandler {
  const inherited = scope.errorHandler
  const send = errorSender(settings)
  // A 401 must have one.
  const challenges = [...new Set(schemesOf(settings.auth).map(challengeOf))].join(', ') || 'Bearer'

  function answer(error: unknown, plan: Plan | undefined, request: ServiceRequest, reply: FastifyReply): unknown {
    const host = scope.errorHandler as ErrorHandler
    if (hasHostHandler(scope)) {
      // Thrown on where Fastify would call that handler next, so that it is not called twice.
      if (host === inherited && error instanceof Error) throw error
      return host.call(scope, error, request, reply)
    }
    const { statusCode } = reply
    const headers = propertyOf(error, 'headers')
    if (isRecord(headers) && statusCode === statedStatusOf(error) && !isUpstreamError(error))
      reply.headers(headers as Record<string, string>)
    const err = withoutRequest(asError(error))
    if (statusCode >= 500) request.log.error({ req: request, res: reply, err }, err.message)
    else request.log.info({ res: reply, err }, err.message)
    const explain = statusCode >= 500 ? plan?.additions.find((each) => each.explain)?.explain : undefined
    return send(error, plan?.errors ?? [], request, reply, explain?.(asError(error), request))
  }

  return (plan, own) => (given, request, reply) => {
    const error = given instanceof Thrown ? given.cause : given
    const status = statusOf(error, reply, settings)
    reply.serializer(NO_SERIALIZER).code(status)
    const stale = [...RESULT_HEADERS, ...(status >= 500 ? ['location'] : [])]
    if (status !== 416) stale.push('content-range')
    for (const name of stale) reply.removeHeader(name).raw.removeHeader(name)
    forgetResult(reply)
    if (status === 401 && !reply.hasHeader('www-authenticate')) reply.header('www-authenticate', challenges)
    const known = plan?.errors ?? []
    const inside = insideCallOf(request)
    if (inside) inside.describeFailure = (sent) => detailsOf(error, sent, known, request)
    const otherwise = (): unknown =>
      own ? own.call(scope, error, request, reply) : answer(error, plan, request, reply)
    const shown = plan && settings.views && showWayOn(plan, error, settings, request, reply)
    return shown ? shown.then((sent) => (sent ? reply : (otherwise() ?? reply))) : otherwise()
  }
}
