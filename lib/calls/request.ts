// The request that a call makes of its operation's own route.

import type { FastifyInstance } from 'fastify'
import type { Plan } from '../plan/plan.ts'
import { callersVerbOf, constraintsOf } from '../plan/routing/calls.ts'
import type { Sent } from './inject-fetch.ts'
import { buildPath, checkRoute } from './path.ts'
import { LONE_SURROGATE, type Parts, refuseArgument } from './split-arguments.ts'

/** `headers` are the caller's, and `prefixParams` the values of the prefix's parameters. */
export function requestOf(
  plan: Plan,
  parts: Parts,
  headers: Headers,
  app: FastifyInstance,
  prefixParams?: unknown,
): Sent {
  const { version } = constraintsOf(plan)
  if (typeof version === 'string') headers.set('accept-version', version)
  else headers.delete('accept-version')
  headers.set('accept', 'application/json')
  for (const [name, value] of parts.headers) headers.set(name, value)
  if (parts.body !== undefined) headers.set('content-type', 'application/json')
  const method = callersVerbOf(plan)
  const [pathname, params] = buildPath(plan, parts, prefixParams)
  checkRoute(method, pathname, params, headers, parts, app)
  const broken = parts.query.find(([, text]) => LONE_SURROGATE.test(text))
  if (broken) refuseArgument(broken[0], 'type', `${broken[0]} is not valid Unicode.`)
  const search = String(new URLSearchParams(parts.query))
  const url = Object.assign(new URL('http://localhost'), { host: headers.get('host'), pathname, search })
  return { url, method, headers, body: parts.body === undefined ? undefined : Buffer.from(JSON.stringify(parts.body)) }
}
