// Finds @fastify/view, under whatever name the host has registered it.
import type { FastifyInstance, FastifyReply } from 'fastify'
import { propertyOf } from '../../schema/model/values.ts'

type Render = (reply: FastifyReply, page: string, data: object) => Promise<string>
type Method = (page: string, data: object) => Promise<string>

/** Its decorator on the server is the function that can clear a cache. */
function viewNamesOf(server: FastifyInstance): string[] {
  const names: string[] = []
  for (let owner: object | null = server; owner; owner = Object.getPrototypeOf(owner)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner)))
      if (typeof value === 'function' && 'clearCache' in value && server.hasReplyDecorator(name)) names.push(name)
  }
  return [...new Set(names)]
}

/** Undefined if it is not registered under the stated name, or if there are several and none is the usual one. */
export function rendererOf(server: FastifyInstance, stated: string | undefined): Render | undefined {
  const [only, ...others] =
    stated !== undefined || server.hasReplyDecorator('viewAsync') ? [stated ?? 'view'] : viewNamesOf(server)
  if (only === undefined || others.length > 0) return undefined
  if (server.hasReplyDecorator(`${only}Async`))
    return (reply, page, data) => (propertyOf(reply, `${only}Async`) as Method).call(reply, page, data)
  if (!viewNamesOf(server).includes(only)) return undefined
  // The option asyncPropertyName has named it otherwise. The server's function does the same but for the locals.
  return (reply, page, data) =>
    (propertyOf(server, only) as Method)(page, { ...(propertyOf(reply, 'locals') as object), ...data })
}
