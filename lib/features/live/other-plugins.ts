// A run is no act of its reader's, so it must leave no trace in what other plugins keep for them.

import type { FastifyInstance, FastifyRequest, onRequestHookHandler } from 'fastify'
import type { Addition } from '../../plan/seam/addition.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { isLiveRun } from './request.ts'

/** @fastify/rate-limit counts a request once, so a limiter that allows everything and runs first exempts it. */
export function rateLimitExemption(scope: FastifyInstance): Addition {
  const create = propertyOf(scope, 'rateLimit')
  if (typeof create !== 'function' || !scope.hasPlugin('@fastify/rate-limit')) return {}
  const allow = create.call(scope, { allowList: () => true, keyGenerator: () => '' })
  const onRequest: onRequestHookHandler = (request, reply, done) => {
    if (isLiveRun(request)) allow(request, reply).then(() => done(), done)
    else done()
  }
  return { hooks: { onRequest } }
}

/**
 * @fastify/session saves a session with each answer, and so would undo a log-out that came during a run. A request
 * whose session is null, as after `destroy()`, saves none.
 */
export function sessionDropper(scope: FastifyInstance): ((request: FastifyRequest) => void) | undefined {
  if (!scope.hasPlugin('@fastify/session')) return undefined
  return (request) => void (isLiveRun(request) && Reflect.set(request, 'session', null))
}
