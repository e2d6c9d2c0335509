import type { FastifyReply } from 'fastify'
import type { ServiceRequest } from './request-state.ts'
import { EXTENSION, pathOf } from './request-state.ts'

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
