import type { FastifyReply } from 'fastify'
import type { Settings } from '../api/hooks.ts'
import { expand, patternOf } from '../conventions/paths.ts'
import { PAGE } from '../plan/offers.ts'
import type { Plan } from '../plan/plan.ts'
import { refuseVerb } from './other-verbs.ts'
import { EXTENSION, pathOf, type Request } from './request-state.ts'

export function extensionsOf({ output }: Plan, { extensions, formats, views }: Settings): string[] {
  if (!extensions) return []
  const streamed = output.item ? ['ndjson'] : []
  return [
    ...new Set(['json', ...formats.map(({ extension }) => extension), ...(views ? [PAGE.name] : []), ...streamed]),
  ]
}

/** Takes a registered extension off the URL's last parameter, once, before any hook of the route reads it. */
export function extensionHook(
  url: string,
  extensions: string[],
): (request: Request, reply: FastifyReply, done: () => void) => void {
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

/** The names of a service's actions, by the pattern of what stands before them. */
const actionNames = new WeakMap<Plan[], Map<string, Map<string, string[]>>>()

function actionsOf(siblings: Plan[]): Map<string, Map<string, string[]>> {
  const known = actionNames.get(siblings)
  if (known) return known
  const actions = new Map<string, Map<string, string[]>>()
  for (const { operation } of siblings) {
    for (const pattern of expand(operation.url).map(patternOf)) {
      const start = pattern.slice(0, pattern.lastIndexOf('/'))
      const name = pattern.slice(start.length + 1)
      const names = actions.get(start) ?? new Map<string, string[]>()
      if (name !== ':' && name !== '*')
        actions.set(start, names.set(name, [...(names.get(name) ?? []), ...operation.verbs]))
    }
  }
  actionNames.set(siblings, actions)
  return actions
}

/** The router takes anything for a parameter, even nothing or an action's name. Says whether the request may go on. */
export function compilePathCheck({
  operation,
  siblings,
}: Plan): ((request: Request, reply: FastifyReply) => boolean) | undefined {
  const segments = operation.url.split('/')
  const parameters = segments.flatMap((segment, index) => {
    if (!segment.startsWith(':')) return []
    const actions = actionsOf(siblings).get(patternOf(segments.slice(0, index).join('/')))
    return {
      name: segment.replace(/[:?]/g, ''),
      actions,
      isLast: index === segments.length - 1,
      isOptional: segment.endsWith('?'),
    }
  })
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
