import type { FastifyInstance, FastifyReply, RouteOptions } from 'fastify'
import type { Operation } from '../api/operation.ts'
import { codeOf, StartupError } from '../errors.ts'
import type { Plan } from '../plan/plan.ts'
import { type Describe, routeDefinitionsOf } from '../plan/routing/definitions.ts'
import type { Settings } from '../plan/settings.ts'
import { compilersFor } from './compilers.ts'
import { compileHandler } from './handler.ts'
import { lazy } from './lazy.ts'
import type { RunningService, ServiceRequest } from './request-state.ts'
import { type ErrorHandler, errorHandlers } from './response/error-handler.ts'
import type { OpenStreams } from './response/open-streams.ts'
import { compileResponder } from './response/respond.ts'
import { hooksOf } from './route-hooks.ts'
import { extensionHook } from './urls/extensions.ts'
import type { ServedRoute } from './urls/other-verbs.ts'
import { routerOptionsOf } from './urls/router-options.ts'

export interface Mounting {
  settings: Settings
  streams: OpenStreams
  describe: Describe
}

export function addRoute(scope: FastifyInstance, options: RouteOptions, operation: Operation): void {
  try {
    scope.route(options)
  } catch (error) {
    if (codeOf(error) !== 'FST_ERR_DUPLICATED_ROUTE') throw error
    const message = `${options.method} ${operation.url} is registered already. Use @route, @path or a prefix.`
    throw new StartupError([{ code: 'FST_SVC_ROUTE_CONFLICT', at: operation.source, subject: operation.id, message }])
  }
}

/** Registers plans as plain Fastify routes. What a request needs is compiled when the first one comes. */
export function registrar(
  scope: FastifyInstance,
  { settings, streams, describe }: Mounting,
): (plan: Plan, service: RunningService) => ServedRoute[] {
  const compilers = compilersFor(scope)
  const errorHandlerFor = errorHandlers(scope, settings)
  const routing = routerOptionsOf(scope)
  const prefix = scope.prefix.replace(/\/$/, '')
  return (plan, service) => {
    const { operation } = plan
    const hooks = Object.entries(hooksOf(plan, service, settings))
    const compiled = lazy(() =>
      compileHandler(plan, service, compileResponder(plan, { scope, streams }, settings), settings),
    )
    const shared = Object.assign({ bodyLimit: settings.limits.body }, ...plan.routeOptions, compilers)
    shared.errorHandler = errorHandlerFor(plan, shared.errorHandler as ErrorHandler | undefined)
    shared.handler = (request: ServiceRequest, reply: FastifyReply): void => compiled()(request, reply)
    return routeDefinitionsOf(plan, describe, settings).map(({ method, url, extensions, schema, config }) => {
      const options = Object.assign({}, shared, { method, url: url.slice(prefix.length) || '/', schema, config })
      // Each route has lists of its own, since onRoute hooks push to them.
      for (const [name, list] of hooks) options[name] = [...list]
      if (extensions.length > 0)
        options.onRequest = [extensionHook(url, extensions, routing), ...(options.onRequest ?? [])]
      addRoute(scope, options, operation)
      return { verb: method, url, operation, constraints: shared.constraints ?? {} }
    })
  }
}
