// What two requests must have in common to get one answer.

import type { FastifyReply } from 'fastify'
import libraries from '#libraries'
import type { Call } from '../../api/hooks.ts'
import { bindingsFrom, DECLARED, type Plan } from '../../plan/plan.ts'
import type { Registration } from '../../plan/planner.ts'
import { type NotedRequest, OFFER } from '../../routes/request-state.ts'
import { identity, propertyOf } from '../../schema/model/values.ts'
import { compileScopes } from '../changes/change.ts'
import { ownerOf } from '../tokens/owner.ts'

const isPlain = (value: unknown): boolean => typeof value !== 'object' && typeof value !== 'bigint'

/** A hook that has gone by a header says so in `Vary`, as for any cache. The format stands for `Accept`. */
function variedBy(reply: FastifyReply): unknown {
  const vary = reply.getHeader('vary')
  if (vary === undefined || vary === 'Accept') return undefined
  const names: string[] =
    String(vary)
      .toLowerCase()
      .match(/[^\s,]+/g) ?? []
  const { headers } = reply.request
  return names.includes('*') ? Math.random() : names.map((name) => name !== 'accept' && [name, headers[name]])
}

/** `narrowing` is the scope of a list. */
export function compileKey(
  { input, operation }: Plan,
  isShared: boolean,
  { options, settings }: Registration,
): (call: Call, reply: FastifyReply, narrowing: unknown) => string {
  const headerNames = bindingsFrom(input, 'header').map(({ key }) => key)
  const cookieNames = bindingsFrom(input, 'cookie').map(({ key }) => key)
  const positions = bindingsFrom(input, ...DECLARED).map(({ index }) => index)
  const scopesOf = compileScopes(options)
  const describe = (user: unknown): unknown[] =>
    isShared || user === undefined
      ? []
      : [ownerOf(user, settings.auth), identity(propertyOf(user, 'roles')), scopesOf(user)]
  return ({ request, user, args }, reply, narrowing) => {
    const { headers } = request
    const cookies = cookieNames.length > 0 ? libraries.cookie().parse(headers.cookie ?? '') : {}
    // Both what was sent and what was made of it: an instance may hide its fields, and a hook may change an argument.
    const made = positions.map((index) => args[index])
    return JSON.stringify([
      operation.id,
      request.host,
      headers.host,
      request.originalUrl,
      (request as NotedRequest)[OFFER]?.name,
      headerNames.map((name) => headers[name]),
      cookieNames.map((name) => cookies[name]),
      made.every(isPlain) ? made : identity(made),
      describe(user),
      narrowing === undefined ? narrowing : identity(narrowing),
      variedBy(reply),
    ])
  }
}
