import type { FastifyInstance, RouteOptions } from 'fastify'
import { HOOK_NAMES } from '../api/hooks.ts'
import type { Operation } from '../api/operation.ts'

type HookName = (typeof HOOK_NAMES)[number]
type HookLists = Map<HookName, unknown[]>

const OUR_CONFIG = ['operation', 'swaggerTransform']

function hookListsOf(route: RouteOptions): HookLists {
  return new Map(HOOK_NAMES.map((name) => [name, [route[name] ?? []].flat()]))
}

/** Puts each of the first route's hooks in the place of its twin: another closure of the same code. */
function withTwinsReplaced(hooks: unknown[], originals: unknown[]): unknown[] {
  const unused = originals.filter((original) => !hooks.includes(original))
  return hooks.flatMap((hook) => {
    if (originals.includes(hook)) return [hook]
    const isTwin = (other: unknown): boolean => String(other) === String(hook)
    const index = unused.findIndex(isTwin)
    if (index !== -1) return unused.splice(index, 1)
    // Fastify's HEAD route starts with the GET route's list, and is then given a twin as well.
    return originals.some(isTwin) ? [] : [hook]
  })
}

/**
 * A plugin that reads a route's `config`, as @fastify/rate-limit does, keeps its state in a hook that it makes for that
 * route. An operation has a route for each verb and extension, so all of them get the hooks made for the first.
 */
export function shareHooks(scope: FastifyInstance): void {
  const firstRoutes = new Map<Operation, HookLists>()
  // The scope's own onRoute hook runs after all those of the host.
  scope.addHook('onRoute', (route) => {
    const operation = route.config?.operation
    if (!operation || Object.keys(route.config ?? {}).every((key) => OUR_CONFIG.includes(key))) return
    const first = firstRoutes.get(operation)
    if (!first) {
      firstRoutes.set(operation, hookListsOf(route))
      return
    }
    for (const [name, hooks] of hookListsOf(route)) {
      if (hooks.length === 0) continue
      const shared = withTwinsReplaced(hooks, first.get(name) ?? [])
      const given: unknown = route[name]
      // In place, since a GET route and its HEAD route may hold one list.
      if (Array.isArray(given)) given.splice(0, given.length, ...shared)
      else Object.assign(route, { [name]: shared })
    }
  })
}
