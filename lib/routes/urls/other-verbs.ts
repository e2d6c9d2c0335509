// Requests to a known URL by a verb that has no route there: 405, and method override.

import type { Readable } from 'node:stream'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type FindMyWay from 'find-my-way'
import libraries from '#libraries'
import { type Operation, VERBS, type Verb } from '../../api/operation.ts'
import type { Settings } from '../../plan/settings.ts'
import { memoize } from '../../schema/model/memoize.ts'
import { errorSender, hasHostHandler } from '../errors/send-error.ts'
import { statedStatusOf } from '../errors/upstream-errors.ts'
import { lazy } from '../lazy.ts'
import type { ServiceRequest } from '../request-state.ts'
import { dispatchAs, OVERRIDABLE, overrideOf } from './method-override.ts'
import { refuseVerb } from './path-checks.ts'
import { routerOptionsOf } from './router-options.ts'

type Router = FindMyWay.Instance<FindMyWay.HTTPVersion.V1>

export interface ServedRoute {
  verb: Verb
  url: string
  operation: Operation
  constraints: Constraints
}

interface VerbTable {
  scope: FastifyInstance
  settings: Settings
  router: () => Router
}

function rootOf(scope: FastifyInstance): FastifyInstance {
  const parent = Object.getPrototypeOf(scope)
  return typeof parent?.addHook === 'function' ? rootOf(parent) : scope
}

type Constraints = Record<string, unknown>

/** A version of a strategy of the host's own may be anything. */
const SEMVER = /^\d+(?:\.\d+){0,2}$/

/** Only a version and a host are known to any router. Other constraints count as if they held. */
function routerOf(scope: FastifyInstance, routes: ServedRoute[]): Router {
  const router: Router = libraries.findMyWay()({ ...routerOptionsOf(scope), querystringParser: () => ({}) })
  for (const { verb, url, operation, constraints: all } of routes) {
    const byHost = all.host ? { host: all.host } : {}
    const byVersion = SEMVER.test(String(all.version)) ? [{ ...byHost, version: all.version }] : []
    for (const constraints of [...byVersion, byHost])
      if (!router.hasRoute(verb, url, constraints)) router.on(verb, url, { constraints }, () => {}, { operation })
  }
  return router
}

function constraintsOf({ headers }: ServiceRequest): Constraints {
  const version = headers['accept-version']
  return { host: headers.host ?? headers[':authority'], ...(version !== undefined && { version }) }
}

function routeAt({ router }: VerbTable, verb: Verb, request: ServiceRequest): ReturnType<Router['find']> {
  return router().find(verb, request.url, constraintsOf(request))
}

/** The verbs that this table serves at a request's URL. Where an action's name matches, an id does not. */
function verbsAt(table: VerbTable, request: ServiceRequest): Verb[] {
  const found = VERBS.flatMap((verb) => {
    const route = routeAt(table, verb, request)
    const values = Object.entries(route?.params ?? {})
    return route && !values.some(([name, value]) => value === '' && name !== '*') ? { verb, open: values.length } : []
  })
  const least = Math.min(...found.map(({ open }) => open))
  return found.filter(({ open }) => open === least).map(({ verb }) => verb)
}

function refuseIfKnown(all: VerbTable[], request: ServiceRequest, reply: FastifyReply): Error | null {
  if (!request.is404 || request.method === 'OPTIONS') return null
  const ours: string[] = all.flatMap((table) => verbsAt(table, request))
  if (ours.length === 0 || ours.includes(request.method)) return null
  const isHosts = (method: Verb): boolean =>
    request.server.findRoute({ method, url: request.url, constraints: constraintsOf(request) }) !== null &&
    !all.some((table) => routeAt(table, method, request))
  const allowed = VERBS.filter((verb) => ours.includes(verb) || isHosts(verb))
  return refuseVerb(request.method, reply, allowed)
}

async function override(
  all: VerbTable[],
  request: ServiceRequest,
  reply: FastifyReply,
  payload: Readable,
): Promise<boolean> {
  // A POST that the host serves is the host's.
  if (!request.is404 && !request.routeOptions.config.operation) return false
  const verbs = all.filter(({ settings }) => settings.methodOverride).flatMap((table) => verbsAt(table, request))
  if (verbs.length === 0) return false
  // The body is looked into before auth only where that could lead to another method.
  const { operation } = request.routeOptions.config
  const own: string[] = operation?.verbs ?? []
  const mayDiffer = verbs.some((verb) => OVERRIDABLE.includes(verb) && !own.includes(verb))
  const verb = await overrideOf(request, mayDiffer && payload === request.raw)
  if (verb === undefined) return false
  if (!verbs.includes(verb)) throw refuseVerb(verb, reply, verbs)
  // The request has reached its operation. Routed again, it would count twice towards a rate limit.
  if (operation && all.some((table) => routeAt(table, verb, request)?.store.operation === operation)) {
    request.raw.method = verb
    return false
  }
  dispatchAs(verb, reply)
  return true
}

/** A request that no route matched gets Fastify's error handler, which knows nothing of `errorFormat` or the error page. */
function sendInFormat(error: Error, all: VerbTable[], request: ServiceRequest, reply: FastifyReply): boolean {
  const table = request.is404 ? all.find((each) => verbsAt(each, request).length > 0) : undefined
  const { errorFormat, views } = table?.settings ?? {}
  const isPage = views?.templates.has('error') && request.headers.accept?.startsWith('text/html')
  if (!table || !(errorFormat || isPage) || hasHostHandler(table.scope)) return false
  errorSender(table.settings)(error, [], request, reply.code(statedStatusOf(error) ?? 500))
  return true
}

/**
 * Answers 405, and follows method overrides, from one hook that sees the requests that no route matched.
 * Routes for the other verbs would clash with those that the host registers later.
 */
const tablesOf = memoize((root: FastifyInstance): VerbTable[] => {
  const all: VerbTable[] = []
  const overrides = lazy(() => all.some((table) => table.settings.methodOverride))
  root.addHook('preParsing', (given, reply, payload, done) => {
    const request = given as ServiceRequest
    const mayOverride = overrides() && request.method === 'POST'
    if (!mayOverride && !request.is404) return done()
    const finish = (error: Error | null): void => {
      if (!error || !sendInFormat(error, all, request, reply)) done(error)
    }
    if (!mayOverride) return finish(refuseIfKnown(all, request, reply))
    override(all, request, reply, payload).then((sent) => sent || finish(refuseIfKnown(all, request, reply)), finish)
  })
  return all
})

export function watchVerbs(scope: FastifyInstance, routes: ServedRoute[], settings: Settings): void {
  tablesOf(rootOf(scope)).push({ scope, settings, router: lazy(() => routerOf(scope, routes)) })
}
