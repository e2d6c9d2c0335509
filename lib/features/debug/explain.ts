import { inspect } from 'node:util'
import type { FastifyRequest } from 'fastify'
import type { Explanation } from '../../plan/seam/addition.ts'
import { type Fault, pageOf } from './page.ts'

const MOST_CAUSES = 20

/** Only these three are taken, since an HTTP client's error holds its request, with the credentials. */
function faultOf(thrown: unknown): Fault {
  if (!(thrown instanceof Error)) return { name: 'Value', message: inspect(thrown, { depth: 0 }), stack: '' }
  return { name: String(thrown.name), message: String(thrown.message), stack: String(thrown.stack ?? '') }
}

/** What led to an error, the nearest first. */
function causesOf(error: Error): unknown[] {
  const found = new Set<unknown>([error])
  for (const each of found) {
    if (!(each instanceof Error) || found.size > MOST_CAUSES) continue
    for (const cause of [each.cause, ...(each instanceof AggregateError ? each.errors : [])])
      if (cause !== undefined) found.add(cause)
  }
  return [...found].slice(1, MOST_CAUSES + 1)
}

export function explain(error: Error, request: FastifyRequest): Explanation {
  const fault = faultOf(error)
  const causes = causesOf(error).map(faultOf)
  const subject = `${request.method} ${request.url} · ${request.routeOptions.config.operation?.id}`
  return { message: fault.message, members: { stack: fault.stack, causes }, page: () => pageOf(subject, fault, causes) }
}
