import type { FastifyReply, preParsingHookHandler } from 'fastify'
import { CrossSite, Disabled } from '../../errors.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { isCrossSite } from '../guard.ts'
import { lazy } from '../lazy.ts'
import { BODY_FORMAT, type Hook, MULTIPART, type RunningService, type ServiceRequest } from '../request-state.ts'
import { compileNegotiation } from '../response/negotiate.ts'
import { asError } from '../thrown.ts'
import { checkOverride } from '../urls/method-override.ts'
import { compilePathCheck } from '../urls/path-checks.ts'
import { compileBinder } from './bind.ts'
import { compileQuickBinder } from './bind-quickly.ts'
import { compileMultipart } from './multipart.ts'

/** Where @fastify/csrf-protection looks for a token, beside the field `_csrf`. */
const TOKEN_HEADERS = ['csrf-token', 'xsrf-token', 'x-csrf-token', 'x-xsrf-token']

/** A `preParsing` hook that receives a browser's multipart form, so that a later hook can see the token in it. */
export function compileEarlyForm({ input }: Plan, settings: Settings): preParsingHookHandler {
  const receiver = lazy(() => compileMultipart(input, settings))
  return (request, reply, payload, done) => {
    const { headers } = request
    const isForm = /^multipart\/form-data\b/i.test(headers['content-type'] ?? '')
    if (!isForm || !headers.cookie || TOKEN_HEADERS.some((name) => name in headers)) return done()
    if (isCrossSite(request as ServiceRequest, settings)) return done(new CrossSite())
    receiver()(payload, request as ServiceRequest, reply).then(() => done(), done)
  }
}

function compileGeneralBinder(
  plan: Plan,
  settings: Settings,
): (request: ServiceRequest, reply: FastifyReply) => Promise<void> | undefined {
  const receiver = lazy(() => compileMultipart(plan.input, settings))
  const bindArguments = compileBinder(plan, settings)
  const bind = (request: ServiceRequest): Promise<void> | undefined => {
    if (settings.methodOverride && request[BODY_FORMAT] === 'form') checkOverride(request, plan.operation.verbs)
    return bindArguments(request)
  }
  return (request, reply) => {
    const payload = request[MULTIPART]
    return payload ? receiver()(payload, request, reply).then(() => bind(request)) : bind(request)
  }
}

/** All that stands between a parsed request and the method's arguments. `hasGuard`: the cross-site check has run. */
export function compileRequestReader(plan: Plan, service: RunningService, hasGuard: boolean, settings: Settings): Hook {
  const checkPath = compilePathCheck(plan, settings)
  const checksSite = plan.writes && !hasGuard
  const negotiate = compileNegotiation(plan, settings)
  const bindQuickly = compileQuickBinder(plan, settings)
  const general = lazy(() => compileGeneralBinder(plan, settings))
  return (request, reply, done) => {
    let pending: Promise<void> | undefined
    try {
      if (checkPath && !checkPath(request, reply)) return
      if (service.disabled) throw new Disabled()
      if (checksSite && isCrossSite(request, settings)) throw new CrossSite()
      negotiate?.(request, reply)
      if (!bindQuickly?.(request)) pending = general()(request, reply)
    } catch (error) {
      return done(asError(error))
    }
    if (!pending) return done()
    pending.then(
      () => done(),
      (error) => done(asError(error)),
    )
  }
}
