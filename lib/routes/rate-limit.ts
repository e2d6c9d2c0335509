// @fastify/rate-limit counts for each Fastify route, and an operation has one for each verb and extension.
// Every route keeps the hook that the plugin gave it. Its `max` is lowered by what the others have used.
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { isRecord, propertyOf } from '../schema/model/values.ts'

type Max = number | ((request: FastifyRequest, key: string) => number | Promise<number>)

/** What the plugin's `createRateLimit` makes. */
type Counter = (
  request: FastifyRequest,
  options?: { increment: boolean },
) => Promise<{ max: number; remaining: number; isExceeded: boolean }>

interface Allowance {
  key: string
  max: number
}

/** How many requests a counter has seen, up to the first that is one too many. */
async function countIn(counter: Counter, request: FastifyRequest): Promise<number> {
  const { max, remaining, isExceeded } = await counter(request)
  return max - remaining + Number(isExceeded)
}

function sharedMax(given: Record<string, unknown>, create: (options: object) => Counter, operation: string): Max {
  const allowances = new WeakMap<FastifyRequest, Allowance>()
  const counterFor = (nameOf: (request: FastifyRequest) => string): Counter =>
    create({
      ...given,
      // The route's own hook has applied it.
      allowList: null,
      keyGenerator: (request: FastifyRequest) => `${nameOf(request)} ${allowances.get(request)?.key}`,
      max: (request: FastifyRequest) => allowances.get(request)?.max,
    })
  const all = counterFor(() => operation)
  const own = counterFor(({ routeOptions }) => `${operation} ${routeOptions.method} ${routeOptions.url}`)
  const stated = given.max as Max | undefined
  const usual = create({ ...given, allowList: null })

  async function maxFor(request: FastifyRequest, key: string): Promise<number> {
    if (stated !== undefined) return typeof stated === 'function' ? stated(request, key) : stated
    // Only a counter tells the plugin's default. A store of the host's own may have no way to look without counting.
    return (await usual(request, { increment: false }).catch(() => usual(request))).max
  }

  return async (request, key) => {
    const max = await maxFor(request, key)
    // The plugin may be registered twice.
    if (allowances.has(request)) return max
    allowances.set(request, { key, max })
    const [everywhere, here] = await Promise.all([countIn(all, request), countIn(own, request)])
    return max - Math.max(0, everywhere - here)
  }
}

/** What to add to the `config` of each of an operation's routes, so that its `rateLimit` holds for them together. */
export function shareRateLimit(scope: FastifyInstance, config: object, operation: string): object | undefined {
  const given = propertyOf(config, 'rateLimit')
  const create = propertyOf(scope, 'createRateLimit')
  if (!isRecord(given) || typeof create !== 'function') return undefined
  return { rateLimit: { ...given, max: sharedMax(given, (options) => create.call(scope, options), operation) } }
}

/** For a route whose limit is not shared. One that an `onRoute` hook sets has been read by the time that it can be seen. */
export function warnOfRateLimit({ log }: FastifyInstance, config: unknown, operation: string): void {
  if (isRecord(propertyOf(config, 'rateLimit')))
    log.warn(`${operation}: its rateLimit counts each verb and extension apart. Set it in the option routes.`)
}
