import { readdirSync } from 'node:fs'
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'

const statuses = {}
const app = Fastify({ pluginTimeout: 0 })
// Counted here, since a client that has left can't see its status.
app.addHook('onSend', async (_, { statusCode }) => {
  statuses[statusCode] = (statuses[statusCode] ?? 0) + 1
})
app.get('/state', () => {
  globalThis.gc()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return { statuses, megabytes: (heapUsed + arrayBuffers) / 2 ** 20, descriptors: readdirSync('/proc/self/fd').length }
})
await app.register(fastifyServices, {
  dir: new URL('../fixtures/soak', import.meta.url),
  auth: { user: async ({ headers }) => headers.user && { name: headers.user } },
  interceptors: { plain: (_, next) => next() },
  use: ['plain'],
  formats: ['xml', 'csv', 'protobuf'],
  extensions: true,
  methodOverride: true,
  etag: true,
})
await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT) })
