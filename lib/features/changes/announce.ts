// When a write announces its change: once it is committed, and before a client can act on its answer.

import type { FastifyRequest, onSendHookHandler } from 'fastify'
import type { ServicesOptions } from '../../api/options.ts'
import { interceptorsOf } from '../../plan/hooks-and-interceptors.ts'
import { bindingsFrom, type Plan } from '../../plan/plan.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import { lifeOf } from '../../routes/call-life.ts'
import { whenClosed } from '../../routes/connection.ts'
import { LIFE, type NotedRequest, USER } from '../../routes/request-state.ts'
import { compileScopes } from './change.ts'
import type { Hub } from './hub.ts'
import type { Interest } from './topics.ts'

export function announcing(plan: Plan, { topics, isUnscoped }: Interest, hub: Hub, options: ServicesOptions): Addition {
  const announcer = hub.announcerOf(topics)
  const scopesOf = compileScopes(isUnscoped ? {} : options)
  let isIntercepted: boolean | undefined

  function announce(request: NotedRequest): void {
    let scopes: string[] = []
    try {
      scopes = scopesOf(request[USER])
    } catch (err) {
      request.log.error({ err }, 'changes.scope failed, so the change is announced in every scope.')
    }
    announcer(scopes)
  }

  const isRunning = (request: NotedRequest): boolean => request[LIFE] !== undefined && lifeOf(request).isRunning
  const hasStarted = (request: FastifyRequest): boolean => {
    isIntercepted ??= interceptorsOf(plan).length > 0
    return !isIntercepted || lifeOf(request)?.hasStarted === true
  }

  const ended: Addition['ended'] = (request, reply, status) => {
    // An interceptor has stopped waiting, so the status says nothing of what the method will do.
    if (isRunning(request))
      void lifeOf(request)
        .ended()
        .then(() => hasStarted(request) && announce(request))
    if ((status >= 400 && status < 500 && status !== 408) || !hasStarted(request)) return
    announce(request)
    // A stream does its work while it is read.
    if (plan.output.streams && plan.output.binary) whenClosed(reply, () => announce(request))
  }

  /** Whoever holds the reply may answer before the call has ended. */
  const onSend: onSendHookHandler = (request, reply, payload, done) => {
    if (hasStarted(request) && reply.statusCode < 400) announce(request)
    done(null, payload)
  }
  const holdsReply = bindingsFrom(plan.input, 'reply').length > 0
  return { ended, streamed: announce, ...(holdsReply && { hooks: { onSend } }) }
}
