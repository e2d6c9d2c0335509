import type { FastifyInstance, FastifyReply, RouteOptions } from 'fastify'
import { HOOK_NAMES } from '../api/hooks.ts'
import { Unauthorized } from '../errors.ts'
import { planHooksAndInterceptors } from '../plan/hooks-and-interceptors.ts'
import type { OwnRoute } from '../plan/seam/own-route.ts'
import type { Settings } from '../plan/settings.ts'
import { errorHandlers } from './errors/error-handler.ts'
import { beforeParsing, compileGuard } from './guard.ts'
import { addRoute } from './register.ts'
import { addRawParser } from './request/parsers.ts'
import { type ServiceRequest, USER } from './request-state.ts'
import { privateUnlessStated } from './response/cache-control.ts'

/** Registers the routes that features serve themselves. */
export async function mountOwn(scope: FastifyInstance, routes: OwnRoute[], settings: Settings): Promise<void> {
  await scope.register(async function features(inner: FastifyInstance) {
    addRawParser(inner)
    const errorHandlerFor = errorHandlers(inner, settings)
    for (const { operation: given, handler, onError } of routes) {
      const operation = Object.freeze({ ...given, url: inner.prefix.replace(/\/$/, '') + given.url })
      const writes = operation.verbs.includes('POST')
      const guard = compileGuard({ operation, writes, input: { takesUser: false } }, settings, true)
      const { hooks: sets } = planHooksAndInterceptors(operation, settings)
      const hooks = Object.fromEntries(
        HOOK_NAMES.map((name) => [name, sets.flatMap((set): unknown => set[name] ?? [])]),
      )
      if (guard && settings.auth?.hook === 'preHandler') hooks.preHandler?.push(guard)
      else if (guard) hooks.preParsing?.unshift(beforeParsing(guard))
      if (guard) hooks.onSend?.push(privateUnlessStated(operation.public, settings))
      const serve = (request: ServiceRequest, reply: FastifyReply): unknown => {
        // Another plugin's onRoute hook could have replaced this route's hooks.
        if (!operation.public && !request[USER]) throw new Unauthorized()
        return handler(request, reply, request[USER])
      }
      const options = { method: operation.verbs, url: given.url, schema: { hide: true }, config: { operation } }
      const handling = { bodyLimit: settings.limits.body, errorHandler: errorHandlerFor(undefined, onError) }
      addRoute(inner, { ...options, ...hooks, ...handling, handler: serve } as RouteOptions, operation)
    }
  })
}
