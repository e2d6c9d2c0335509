import type { FastifyInstance, FastifyReply, RouteOptions, RouteShorthandOptions } from 'fastify'
import type { Settings } from '../api/hooks.ts'
import { expand } from '../conventions/paths.ts'
import { StartupError } from '../errors.ts'
import type { Plan } from '../plan/plan.ts'
import { routeSchema } from '../plan/route-schema.ts'
import { isRecord } from '../schema/model/model.ts'
import { compilersFor } from './compilers.ts'
import { compileHandler, type Running } from './handler.ts'
import type { Served } from './other-verbs.ts'
import { extensionHook, extensionsOf } from './path-checks.ts'
import { once, type Request } from './request-state.ts'
import { type ErrorHandler, errorHandlers } from './response/error-handler.ts'
import type { OpenStreams } from './response/open-streams.ts'
import { compileResponder } from './response/respond.ts'
import { hooksOf } from './route-hooks.ts'

/** What is added to the one route of an operation that documents list. */
export type Describe = (plan: Plan, url: string, position: number) => { schema: object; config: object }

export interface Registration {
  settings: Settings
  streams: OpenStreams
  describe: Describe
}

/** The URLs at which the router must find an operation, the documented ones first. */
export function urlsOf(plan: Plan, settings: Settings): { url: string; listed: boolean; extensions: string[] }[] {
  const all = extensionsOf(plan, settings)
  return expand(plan.operation.url).flatMap((url) => {
    if (url.endsWith('*')) return { url, listed: !settings.compat, extensions: [] }
    if (/\/:[^/]+$/.test(url)) return { url, listed: true, extensions: all }
    const extended =
      url === '/'
        ? []
        : all.map((extension) => ({ url: `${url}.${extension}`, listed: false, extensions: [extension] }))
    return [{ url, listed: true, extensions: [] }, ...extended]
  })
}

function mergeSchemas(
  ours: Record<string, unknown>,
  { schema: theirs }: RouteShorthandOptions,
): Record<string, unknown> {
  if (!isRecord(theirs)) return ours
  return { ...ours, ...theirs, response: { ...Object(ours.response), ...Object(theirs.response) } }
}

function statedOptions({ operation: { service, method } }: Plan, { routes }: Settings): RouteShorthandOptions[] {
  return [service, `${service}.${method}`].flatMap((key) => (Object.hasOwn(routes, key) && routes[key]) || [])
}

function addRoute(scope: FastifyInstance, options: RouteOptions, { operation }: Plan): void {
  try {
    scope.route(options)
  } catch (error) {
    if (Object(error).code !== 'FST_ERR_DUPLICATED_ROUTE') throw error
    const message = `${options.method} ${operation.url} is registered already. Use @route, @path or a prefix.`
    throw new StartupError([{ code: 'FST_SVC_ROUTE_CONFLICT', at: operation.source, subject: operation.id, message }])
  }
}

const HIDDEN = { schema: { hide: true }, config: {} }

/** Registers plans as plain Fastify routes. What a request needs is compiled when the first one comes. */
export function registrar(
  scope: FastifyInstance,
  { settings, streams, describe }: Registration,
): (plan: Plan, service: Running) => Served[] {
  const compilers = compilersFor(scope)
  const errorHandlerFor = errorHandlers(scope, settings)
  const prefix = scope.prefix.replace(/\/$/, '')
  return (plan, service) => {
    const { operation } = plan
    const own = statedOptions(plan, settings)
    const hooks = Object.entries(hooksOf(plan, service, own, settings))
    const compiled = once(() =>
      compileHandler(plan, service, compileResponder(plan, { scope, streams }, settings), settings),
    )
    const shared = Object.assign({ bodyLimit: settings.limits.body }, ...own, compilers)
    shared.errorHandler = errorHandlerFor(plan, shared.errorHandler as ErrorHandler | undefined)
    shared.handler = (request: Request, reply: FastifyReply): void => compiled()(request, reply)
    let position = 0
    return urlsOf(plan, settings).flatMap(({ url, listed, extensions }) => {
      const schema = routeSchema(plan, url, settings)
      return operation.verbs.map((verb, index) => {
        const described = listed && index === 0 ? describe(plan, url, position++) : HIDDEN
        // Object.assign, since a spread that more keys follow is many times slower in Node 20.
        const options = Object.assign({}, shared, {
          method: verb,
          url: url.slice(prefix.length) || '/',
          schema: own.reduce(mergeSchemas, Object.assign({}, schema, described.schema)),
          config: Object.assign({}, described.config, ...own.map(({ config }) => config), { operation }),
        })
        // Each route has lists of its own, since onRoute hooks push to them.
        for (const [name, list] of hooks) options[name] = [...list]
        if (extensions.length > 0) options.onRequest = [extensionHook(url, extensions), ...(options.onRequest ?? [])]
        addRoute(scope, options, plan)
        return { verb, url, operation }
      })
    })
  }
}
