// Corrects what the router has taken for a path parameter.
import type { FastifyInstance, FastifyReply } from 'fastify'
import { MethodNotAllowed, NotFound } from '../../errors.ts'
import type { Plan } from '../../plan/plan.ts'
import { pathParametersOf } from '../../plan/routing/urls.ts'
import type { Settings } from '../../plan/settings.ts'
import type { ServiceRequest } from '../request-state.ts'
import { routerOptionsOf } from './router-options.ts'

export function refuseVerb(method: string, reply: FastifyReply, verbs: string[]): Error {
  const allow = [...new Set(verbs.flatMap((verb) => (verb === 'GET' ? [verb, 'HEAD'] : verb)))].join(', ')
  reply.header('allow', allow)
  return new MethodNotAllowed(method, allow)
}

/** The verbs of the action that a path parameter's value names, as the host's router would see it. */
export function actionNamed(
  actions: Map<string, string[]> | undefined,
  value: string,
  server: FastifyInstance,
): string[] | undefined {
  const verbs = actions?.get(value)
  if (verbs || !actions?.size || !/\p{Lu}/u.test(value) || routerOptionsOf(server).caseSensitive !== false) return verbs
  return [...actions].find(([name]) => name.toLowerCase() === value.toLowerCase())?.[1]
}

/** The router takes anything for a parameter, even nothing or an action's name. Says whether the request may go on. */
export function compilePathCheck(
  plan: Plan,
  { errorFormat }: Settings,
): ((request: ServiceRequest, reply: FastifyReply) => boolean) | undefined {
  const parameters = pathParametersOf(plan)
  if (parameters.length === 0) return undefined
  return (request, reply) => {
    for (const { name, actions, isLast, isOptional } of parameters) {
      const value = request.params[name] as string
      const verbs = actionNamed(actions, value, request.server)
      if (verbs && isLast) throw refuseVerb(request.method, reply, verbs)
      if (verbs || (value === '' && !isOptional)) {
        if (errorFormat) throw new NotFound()
        reply.callNotFound()
        return false
      }
    }
    return true
  }
}
