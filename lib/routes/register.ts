import type { FastifyInstance, FastifyReply, RouteOptions } from 'fastify'
import { HOOK_NAMES } from '../api/hooks.ts'
import type { Operation } from '../api/operation.ts'
import { codeOf, StartupError } from '../errors.ts'
import type { Plan } from '../plan/plan.ts'
import { type Describe, routeDefinitionsOf } from '../plan/routing/definitions.ts'
import type { Settings } from '../plan/settings.ts'
import type { OpenCalls } from './call-life.ts'
import { compilersFor } from './compilers.ts'
import { type ErrorHandler, errorHandlers } from './errors/error-handler.ts'
import { Handler } from './handler.ts'
import { shareRateLimit, warnOfRateLimit } from './rate-limit.ts'
import type { RunningService, ServiceRequest } from './request-state.ts'
import type { OpenStreams } from './response/open-streams.ts'
import { Responder } from './response/respond.ts'
import { hooksOf } from './route-hooks.ts'
import { extensionHook } from './urls/extensions.ts'
import type { ServedRoute } from './urls/other-verbs.ts'
import { routerOptionsOf } from './urls/router-options.ts'

interface Mounting {
  settings: Settings
  calls: OpenCalls
  streams: OpenStreams
  describe: Describe
}

/**
 * `onRoute` hooks push to a route's lists, and Fastify makes a HEAD route from the same options as its GET.
 * So each reader of the options gets a list of its own, or a hook meant for one route would run on another.
 */
function withOwnLists(options: RouteOptions): RouteOptions {
  for (const name of HOOK_NAMES) {
    const list: unknown = options[name]
    if (Array.isArray(list)) Object.defineProperty(options, name, { get: () => [...list] })
  }
  return options
}

export function addRoute(scope: FastifyInstance, options: RouteOptions, operation: Operation): void {
  try {
    scope.route(withOwnLists(options))
  } catch (error) {
    if (codeOf(error) !== 'FST_ERR_DUPLICATED_ROUTE') throw error
    const message = `${options.method} ${operation.url} is registered already. Use @route, @path or a prefix.`
    throw new StartupError([{ code: 'FST_SVC_ROUTE_CONFLICT', at: operation.source, subject: operation.id, message }])
  }
}

/** Registers plans as plain Fastify routes. What a request needs is compiled when the first one comes. */
export function registrar(
  scope: FastifyInstance,
  { settings, calls, streams, describe }: Mounting,
): (plan: Plan, service: RunningService) => ServedRoute[] {
  const compilers = compilersFor(scope)
  const errorHandlerFor = errorHandlers(scope, settings)
  const routing = routerOptionsOf(scope)
  const prefix = scope.prefix.replace(/\/$/, '')
  /** Each route as the host's `onRoute` hooks have left it, since those run before this one. */
  let final: RouteOptions | undefined
  scope.addHook('onRoute', (route) => {
    final = route
  })
  return (plan, service) => {
    let isWrapped = false
    const { operation } = plan
    const hooks = hooksOf(plan, service, settings, scope.hasDecorator('csrfProtection'))
    const compile = (request: ServiceRequest): Handler => {
      const registered = { calls, isTimed: Boolean(request.routeOptions.handlerTimeout), isWrapped }
      return new Handler(plan, service, new Responder(plan, scope, streams, settings), registered, settings)
    }
    let handler: Handler | undefined
    const shared = Object.assign({ bodyLimit: settings.limits.body }, ...plan.routeOptions, compilers, hooks)
    shared.errorHandler = errorHandlerFor(plan, shared.errorHandler as ErrorHandler | undefined)
    shared.handler = (request: ServiceRequest, reply: FastifyReply): unknown => {
      handler ??= compile(request)
      return handler.handle(request, reply)
    }
    const definitions = routeDefinitionsOf(plan, describe, settings)
    const [first, second] = definitions
    const hasSeveral = second !== undefined || first?.method === 'GET'
    const limit = first && hasSeveral && shareRateLimit(scope, first.config, `${prefix} ${operation.id}`)
    return definitions.map(({ method, url, extensions, schema, config }, index) => {
      if (limit) Object.assign(config, limit)
      const options = Object.assign({}, shared, { method, url: url.slice(prefix.length) || '/', schema, config })
      if (extensions.length > 0)
        options.onRequest = [extensionHook(url, extensions, routing), ...(options.onRequest ?? [])]
      addRoute(scope, options, operation)
      isWrapped ||= final?.handler !== shared.handler
      if (index === 1 && !limit) warnOfRateLimit(scope, final?.config, operation.id)
      return { verb: method, url, operation, constraints: shared.constraints ?? {} }
    })
  }
}
