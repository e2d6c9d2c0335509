import { executionAsyncResource } from 'node:async_hooks'

const kept: object[] = []

/**
 * Holds on to one of the objects that `process.nextTick` makes.
 * If a full garbage collection finds none alive, V8 forgets their shape, and from then on makes each by a slow path.
 * Start-up allocates enough to cause that, and Node makes several of them for every request.
 * This runs on import, before any option is seen, so it is the environment that turns it off.
 */
export function keepTicksFast(): void {
  if (process.env.FASTIFY_SERVICES_TICKS === 'off') return
  process.nextTick(() => kept.push(executionAsyncResource()))
}
