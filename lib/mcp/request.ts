// The request that a tool call makes of its operation's own route.
import type { FastifyRequest } from 'fastify'
import type { Sent } from '../inject-fetch.ts'
import { KEY_HEADER } from '../plan/features/tokens.ts'
import type { Plan } from '../plan/plan.ts'
import { callersVerbOf, constraintsOf } from '../plan/routing/calls.ts'
import type { Settings } from '../plan/settings.ts'
import { isNullable } from '../schema/model/model.ts'
import { checkDepth } from '../schema/read/depth.ts'
import { type Argument, credentialInQuery, reservedInQuery } from './arguments.ts'
import { asMeant } from './hosts.ts'
import { LONE_SURROGATE, type Parts, partsOf, refuse } from './parts.ts'
import { checkRoute, pathOf } from './path.ts'

/** These describe the MCP request itself, or would change what the route does with ours. */
const NOT_PASSED =
  /^(?:content-|if-|mcp-|x-http-method|:)|^(?:accept|accept-encoding|connection|expect|flow-token|idempotency-key|keep-alive|last-event-id|range|te|transfer-encoding|upgrade)$/

function headersOf(plan: Plan, { key, body }: Parts, caller: FastifyRequest): Headers {
  const headers = new Headers()
  for (const [name, values = []] of Object.entries(caller.headers))
    if (!NOT_PASSED.test(name)) for (const value of [values].flat()) headers.append(name, value)
  headers.set('host', caller.headers.host ?? caller.host)
  headers.set('accept', 'application/json')
  const { version } = constraintsOf(plan)
  if (typeof version === 'string') headers.set('accept-version', version)
  else headers.delete('accept-version')
  if (key !== undefined) headers.set(KEY_HEADER, key)
  if (body !== undefined) headers.set('content-type', 'application/json')
  return headers
}

function queryOf({ query }: Parts, caller: FastifyRequest, settings: Settings): string {
  const broken = query.find(([, text]) => LONE_SURROGATE.test(text))
  if (broken) refuse(broken[0], 'type', `${broken[0]} is not valid Unicode.`)
  const search = new URLSearchParams(query.filter(([name]) => !reservedInQuery(settings).includes(name)))
  const credential = credentialInQuery(settings)
  if (credential !== undefined)
    for (const value of new URL(caller.url, 'http://localhost').searchParams.getAll(credential))
      search.append(credential, value)
  return String(search)
}

/** Throws a `ValidationError` for arguments that no request could carry. */
export function requestOf(
  plan: Plan,
  all: Argument[],
  given: Record<string, unknown>,
  caller: FastifyRequest,
  settings: Settings,
): Sent {
  const { limits } = settings
  checkDepth(given, limits, 0)
  // The tool's schema leaves out a null that a URL can't carry, but the method's type has it, so it may be meant.
  const fields = all.map((each) =>
    'binding' in each && isNullable(each.binding.field.model)
      ? { ...each.field, model: each.binding.field.model }
      : each.field,
  )
  const parts = partsOf(plan, all, asMeant(given, [{ kind: 'object', fields }], limits) as typeof given, limits)
  const method = callersVerbOf(plan)
  const headers = headersOf(plan, parts, caller)
  const [path, params] = pathOf(plan, parts, caller)
  checkRoute(method, path, params, headers, parts, caller.server)
  const url = Object.assign(new URL('http://localhost'), {
    host: headers.get('host'),
    pathname: path,
    search: queryOf(parts, caller, settings),
  })
  const body = parts.body === undefined ? undefined : Buffer.from(JSON.stringify(parts.body))
  return { url, method, headers, body, remoteAddress: caller.socket.remoteAddress }
}
