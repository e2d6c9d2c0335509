// How the generated client and a call from inside ask for an operation.
import type { Verb } from '../../api/operation.ts'
import { traitsOf } from '../argument-traits.ts'
import { bindingsFrom, type Plan } from '../plan.ts'

/** Fastify's `constraints` of an operation's routes, such as a version or a host. */
export function constraintsOf({ routeOptions }: Pick<Plan, 'routeOptions'>): Record<string, unknown> {
  return routeOptions.findLast(({ constraints }) => constraints)?.constraints ?? {}
}

/** Where an update may be sent either way, PUT would give a default to each field that the caller left alone. */
export function callersVerbOf({ operation: { verbs }, writes, input }: Plan): Verb {
  const [first = 'POST'] = verbs
  const hasDefaults = bindingsFrom(input, 'body', 'field').some(({ field }) => traitsOf(field).hasDefaults)
  if (first === 'PUT' && verbs.includes('PATCH') && hasDefaults) return 'PATCH'
  return writes && first === 'GET' && verbs.includes('POST') ? 'POST' : first
}
