import type { Operation } from '../lib/api/operation.ts'
import type { Services } from '../lib/api/services.ts'

declare module 'fastify' {
  interface FastifyInstance {
    /** The services that were registered in this scope. */
    services: Services
  }

  interface FastifyContextConfig {
    /** Set on each route that serves a method. */
    operation?: Operation
  }
}
