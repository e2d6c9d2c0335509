// The request of a tool call has the caller's own headers, address and credentials.

import type { FastifyRequest } from 'fastify'
import { keyNamesIn } from '../../api/auth.ts'
import type { Argument } from '../../calls/arguments.ts'
import { headerLinesOf, type Sent } from '../../calls/inject-fetch.ts'
import { requestOf } from '../../calls/request.ts'
import { splitArguments } from '../../calls/split-arguments.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { OVERRIDE_FIELDS } from '../../routes/urls/method-override.ts'
import { isNullable } from '../../schema/model/model.ts'
import { checkDepth } from '../../schema/read/depth.ts'
import { asMeant } from './hosts.ts'

/** These describe the MCP request itself, or would change what the route does with ours. */
const NOT_PASSED =
  /^(?:content-|if-|mcp-|x-http-method|:)|^(?:accept|accept-encoding|connection|expect|flow-token|idempotency-key|keep-alive|last-event-id|range|te|transfer-encoding|upgrade)$/

/** The names in a query that mean something before the route is reached. */
export function reservedInQuery(settings: Settings): string[] {
  return [...keyNamesIn('query', settings.auth), ...(settings.methodOverride ? OVERRIDE_FIELDS : [])]
}

/** Throws a `ValidationError` for arguments that no request could carry. */
export function toolRequestOf(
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
  const parts = splitArguments(plan, all, asMeant(given, [{ kind: 'object', fields }], limits) as typeof given, limits)
  parts.query = parts.query.filter(([name]) => !reservedInQuery(settings).includes(name))
  for (const [name, value] of new URL(caller.url, 'http://localhost').searchParams)
    if (keyNamesIn('query', settings.auth).includes(name)) parts.query.push([name, value])
  const headers = new Headers(headerLinesOf(caller.headers).filter(([name]) => !NOT_PASSED.test(name)))
  headers.set('host', caller.headers.host ?? caller.host)
  return {
    ...requestOf(plan, parts, headers, caller.server, caller.params),
    remoteAddress: caller.socket.remoteAddress,
  }
}
