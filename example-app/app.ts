import { fileURLToPath } from 'node:url'
import cookie from '@fastify/cookie'
import rateLimit from '@fastify/rate-limit'
import view from '@fastify/view'
import { Eta } from 'eta'
import Fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify'
import fastifyServices, { type ServicesOptions } from 'fastify-services'
import type { Database } from './database.ts'
import options from './options.ts'
import { isBrowser } from './sessions.ts'
import { SqlStore } from './store.ts'

export async function buildApp(
  db: Database,
  server: FastifyServerOptions = {},
  store: ServicesOptions['store'] = new SqlStore(db),
): Promise<FastifyInstance> {
  const app = Fastify(server)
  app.decorate('db', db).addHook('onClose', () => db.close())
  await app.register(cookie)
  await app.register(rateLimit, { global: false })
  await app.register(view, { engine: { eta: new Eta() }, root: fileURLToPath(options.views.dir) })
  await app.register(fastifyServices, { ...options, provide: { Database: db }, store })
  app.get('/', (_, reply) => reply.redirect('/orders'))
  app.setNotFoundHandler((request, reply) => {
    const details = { message: `Route ${request.method}:${request.url} not found`, error: 'Not Found', statusCode: 404 }
    return isBrowser(request)
      ? reply.code(404).view('error', { ...details, anonymous: true })
      : reply.code(404).send(details)
  })
  return app
}

declare module 'fastify' {
  interface FastifyInstance {
    db: Database
  }

  interface FastifyReply {
    /** What @fastify/view gives every template. */
    locals: object
  }
}
