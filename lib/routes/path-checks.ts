// Corrects what the router has taken for a path parameter.
import type { FastifyReply } from 'fastify'
import type { Plan } from '../plan/plan.ts'
import { pathParametersOf } from '../plan/routing/urls.ts'
import { refuseVerb } from './other-verbs.ts'
import type { ServiceRequest } from './request-state.ts'

/** The router takes anything for a parameter, even nothing or an action's name. Says whether the request may go on. */
export function compilePathCheck(plan: Plan): ((request: ServiceRequest, reply: FastifyReply) => boolean) | undefined {
  const parameters = pathParametersOf(plan)
  if (parameters.length === 0) return undefined
  return (request, reply) => {
    for (const { name, actions, isLast, isOptional } of parameters) {
      const value = request.params[name] as string
      const verbs = actions?.get(value)
      if (verbs && isLast) throw refuseVerb(request, reply, verbs)
      if (verbs || (value === '' && !isOptional)) {
        reply.callNotFound()
        return false
      }
    }
    return true
  }
}
