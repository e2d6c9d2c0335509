import type { FastifyInstance, FastifyReply, RouteOptions, RouteShorthandOptions } from 'fastify'
import type { Verb } from '../conventions/operation.ts'
import { expand } from '../conventions/paths.ts'
import { StartupError } from '../errors.ts'
import { isRecord } from '../schema/model.ts'
import { compilersFor } from './compilers.ts'
import { hashBody } from './conditional.ts'
import { type ErrorHandler, errorHandlers } from './failure.ts'
import { compileGuard } from './guard.ts'
import { compileHandler, type Running } from './handler.ts'
import type { OpenStreams } from './open-streams.ts'
import { extensionHook, extensionsOf } from './path-checks.ts'
import type { Plan } from './plan.ts'
import { compileResponder } from './respond.ts'
import { routeSchema } from './schemas.ts'
import { HOOK_NAMES, type Settings } from './settings.ts'
import { once, type Request, UPLOADS } from './state.ts'
import { compileReading, type Hook } from './steps.ts'
import type { Served } from './verbs.ts'

type Hooks = Partial<Record<(typeof HOOK_NAMES)[number], unknown[]>>

/** What is added to the one route of an operation that documents list. */
export type Describe = (plan: Plan, url: string, position: number) => { schema: object; config: object }

export interface Registration {
  settings: Settings
  streams: OpenStreams
  describe: Describe
}

/** The files are gone by the time that the client has its answer, unless the answer is read from one. */
function removeUploads(
  request: Request,
  _: FastifyReply,
  payload: unknown,
  done: (error: null, payload: unknown) => void,
): void {
  const uploads = request[UPLOADS]
  if (!uploads || typeof Object(payload).pipe === 'function' || request.routeOptions.handlerTimeout) done(null, payload)
  else uploads.remove().then(() => done(null, payload))
}

function hooksOf(plan: Plan, service: Running, own: RouteShorthandOptions[], settings: Settings): Hooks {
  const hooks: Hooks = {}
  const add = (name: keyof Hooks, hook: unknown): void => {
    hooks[name] = [...(hooks[name] ?? []), ...[hook].flat()]
  }
  const guard = compileGuard(plan, settings)
  const isLate = guard !== undefined && settings.auth?.hook === 'preHandler'
  if (guard && !isLate)
    add('preParsing', (request: Request, reply: FastifyReply, _: unknown, done: () => void) =>
      guard(request, reply, done),
    )
  // A schema from `routes` is checked by Fastify, and must see the input before it is converted.
  const readsSecond = own.some(({ schema }) => schema?.body ?? schema?.querystring ?? schema?.params)
  const reading = once(() => compileReading(plan, service, guard !== undefined, settings))
  const read: Hook = (request, reply, done) => reading()(request, reply, done)
  if (readsSecond && !isLate) add('preHandler', read)
  for (const set of [...plan.hooks, ...own]) for (const name of HOOK_NAMES) if (set[name]) add(name, set[name])
  if (isLate) add('preHandler', [guard, read])
  else if (!readsSecond) add('preValidation', read)
  if (plan.output.etag) add('onSend', hashBody)
  const holdsReply = plan.interceptors.length > 0 || plan.input.bindings.some(({ from }) => from === 'reply')
  if (plan.input.files.length > 0 && !holdsReply) add('onSend', removeUploads)
  return hooks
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

function mergeSchemas(ours: Record<string, unknown>, theirs: unknown): Record<string, unknown> {
  if (!isRecord(theirs)) return ours
  return { ...ours, ...theirs, response: { ...Object(ours.response), ...Object(theirs.response) } }
}

/** Registers plans as plain Fastify routes. What a request needs is compiled when the first one comes. */
export function registrar(
  scope: FastifyInstance,
  { settings, streams, describe }: Registration,
): (plan: Plan, service: Running) => Served[] {
  const compilers = compilersFor(scope)
  const errorHandlerFor = errorHandlers(scope, settings)
  const prefix = scope.prefix.replace(/\/$/, '')

  function add(options: RouteOptions, { operation }: Plan): void {
    try {
      scope.route(options)
    } catch (error) {
      if (Object(error).code !== 'FST_ERR_DUPLICATED_ROUTE') throw error
      const message = `${options.method} ${prefix}${options.url} is registered already. Use @route, @path or a prefix.`
      throw new StartupError([{ code: 'FST_SVC_ROUTE_CONFLICT', at: operation.source, subject: operation.id, message }])
    }
  }

  return (plan, service) => {
    const { operation } = plan
    const own = [operation.service, `${operation.service}.${operation.method}`].flatMap(
      (key) => (Object.hasOwn(settings.routes, key) && settings.routes[key]) || [],
    )
    const stated: RouteShorthandOptions = Object.assign({}, ...own)
    const hooks = hooksOf(plan, service, own, settings)
    const compiled = once(() =>
      compileHandler(plan, service, compileResponder(plan, { scope, streams }, settings), settings),
    )
    const shared = {
      bodyLimit: settings.limits.body,
      ...stated,
      ...compilers,
      errorHandler: errorHandlerFor(plan, stated.errorHandler as ErrorHandler | undefined),
      handler: (request: Request, reply: FastifyReply) => compiled()(request, reply),
    }
    let position = 0
    return urlsOf(plan, settings).flatMap(({ url, listed, extensions }) => {
      const schema = routeSchema(plan, url, settings)
      return operation.verbs.map((verb: Verb, index) => {
        const described =
          listed && index === 0 ? describe(plan, url, position++) : { schema: { hide: true }, config: {} }
        // Each route has lists of its own, since onRoute hooks push to them.
        const lists: Hooks = Object.fromEntries(Object.entries(hooks).map(([name, list]) => [name, [...list]]))
        if (extensions.length > 0) lists.onRequest = [extensionHook(url, extensions), ...(lists.onRequest ?? [])]
        const options = {
          ...shared,
          ...lists,
          method: verb,
          url: url.slice(prefix.length) || '/',
          schema: own.map((each) => each.schema).reduce(mergeSchemas, { ...schema, ...described.schema }),
          config: Object.assign({}, described.config, ...own.map(({ config }) => config), { operation }),
        }
        add(options as RouteOptions, plan)
        return { verb, url }
      })
    })
  }
}
