// Corrects what the router has taken for a path parameter.
import type { FastifyReply } from 'fastify'
import type { Plan } from '../plan/plan.ts'
import { pathParametersOf } from '../plan/routing/urls.ts'
import { refuseVerb } from './other-verbs.ts'
import { EXTENSION, pathOf, type ServiceRequest } from './request-state.ts'

/** Takes a registered extension off the URL's last parameter, once, before any hook of the route reads it. */
export function extensionHook(
  url: string,
  extensions: string[],
): (request: ServiceRequest, reply: FastifyReply, done: () => void) => void {
  const last = url.slice(url.lastIndexOf('/') + 1)
  const name = last.startsWith(':') ? last.slice(1) : undefined
  return (request, _, done) => {
    // An escaped dot is part of the value.
    const path = pathOf(request).replace(/\/$/, '')
    const extension = extensions.find((each) => path.endsWith(`.${each}`))
    if (extension !== undefined) {
      request[EXTENSION] = extension
      if (name) request.params[name] = String(request.params[name]).slice(0, -extension.length - 1)
    }
    done()
  }
}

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
