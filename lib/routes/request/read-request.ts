import type { FastifyReply, preParsingHookHandler } from 'fastify'
import { CrossSite, Disabled } from '../../errors.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { asError } from '../errors/thrown.ts'
import { isCrossSite } from '../guard.ts'
import { lazy } from '../lazy.ts'
import { BODY_FORMAT, type Hook, MULTIPART, type RunningService, type ServiceRequest } from '../request-state.ts'
import { compileNegotiation } from '../response/negotiate.ts'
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

/** Takes any request, and says what is wrong with it. */
function compileGeneralReader(plan: Plan, service: RunningService, checksSite: boolean, settings: Settings): Hook {
  const checkPath = compilePathCheck(plan, settings)
  const negotiate = compileNegotiation(plan, settings)
  const receiver = lazy(() => compileMultipart(plan.input, settings))
  const bindArguments = compileBinder(plan, settings)
  const bind = (request: ServiceRequest): Promise<void> | undefined => {
    if (settings.methodOverride && request[BODY_FORMAT] === 'form') checkOverride(request, plan.operation.verbs)
    return bindArguments(request)
  }
  return (request, reply, done) => {
    let pending: Promise<void> | undefined
    try {
      if (checkPath && !checkPath(request, reply)) return
      if (service.disabled) throw new Disabled()
      if (checksSite && isCrossSite(request, settings)) throw new CrossSite()
      negotiate?.(request, reply)
      const payload = request[MULTIPART]
      pending = payload ? receiver()(payload, request, reply).then(() => bind(request)) : bind(request)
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

/** All that stands between a parsed request and the method's arguments. */
export class RequestReader {
  readonly #service: RunningService
  readonly #checksSite: boolean
  readonly #settings: Settings
  readonly #bindQuickly: ReturnType<typeof compileQuickBinder>
  readonly #negotiate: ReturnType<typeof compileNegotiation>
  readonly #general: () => Hook

  /** `hasGuard`: the cross-site check has run. */
  constructor(plan: Plan, service: RunningService, hasGuard: boolean, settings: Settings) {
    this.#service = service
    this.#checksSite = plan.writes && !hasGuard
    this.#settings = settings
    this.#bindQuickly = compileQuickBinder(plan, settings)
    this.#negotiate = compileNegotiation(plan, settings)
    this.#general = lazy(() => compileGeneralReader(plan, service, this.#checksSite, settings))
  }

  read(request: ServiceRequest, reply: FastifyReply, done: (error?: Error) => void): void {
    let isBound: boolean | undefined
    try {
      const isRefused = this.#service.disabled || (this.#checksSite && isCrossSite(request, this.#settings))
      isBound = !isRefused && this.#bindQuickly?.(request)
      if (isBound) this.#negotiate?.(request, reply)
    } catch (error) {
      done(asError(error))
      return
    }
    if (isBound) done()
    else this.#general()(request, reply, done)
  }
}
