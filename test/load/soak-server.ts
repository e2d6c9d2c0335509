import { readdirSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'

const statuses = {}

async function serverWith(options) {
  const app = Fastify({ pluginTimeout: 0, ...options })
  // Counted here, since a client that has left can't see its status.
  app.addHook('onSend', async ({ url }, { statusCode }) => {
    const key = statusCode === 500 && url.includes('failing') ? 'intended' : statusCode
    statuses[key] = (statuses[key] ?? 0) + 1
    // A stream that fails while a hook waits has no reader yet.
    if (url.includes('failing')) await sleep(2)
  })
  await app.register(fastifyServices, {
    dir: new URL('../fixtures/soak', import.meta.url),
    auth: { user: async ({ headers }) => headers.user && { id: 1, name: headers.user } },
    interceptors: { plain: (_, next) => next() },
    use: ['plain'],
    formats: ['xml', 'csv', 'protobuf'],
    extensions: true,
    methodOverride: true,
    etag: true,
    changes: true,
    // Low, so that readers who were not counted out would soon fill it.
    limits: { livePerUser: 60, memoSize: 200_000 },
  })
  return app
}

const http2Origin = await (await serverWith({ http2: true })).listen({ host: '127.0.0.1', port: 0 })
const app = await serverWith({})
app.get('/state', async () => {
  globalThis.gc()
  // Buffers are freed in the background, after the collection.
  await sleep(50)
  globalThis.gc()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return {
    http2Origin,
    statuses,
    megabytes: (heapUsed + arrayBuffers) / 2 ** 20,
    descriptors: readdirSync('/proc/self/fd').length,
  }
})
app.get('/close', (_, reply) => void reply.send().then(() => app.close()))
await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT) })
