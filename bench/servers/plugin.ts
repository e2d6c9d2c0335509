import Fastify from 'fastify'
import fastifyServices, { type ServicesOptions } from 'fastify-services'
import type { Redis } from 'ioredis'
import { address, counted, userOf } from './store.js'

const auth: ServicesOptions = {
  auth: { user: userOf },
  interceptors: { counted: (_, next) => counted(next) },
  use: ['counted'],
}
// Room for every key of a run.
const once: ServicesOptions = { use: ['once'], limits: { storeSize: 2 ** 31 } }

const changing: ServicesOptions = { dir: new URL('./changing', import.meta.url) }

async function redis(): Promise<Redis> {
  return new (await import('ioredis')).Redis(Number(process.env.REDIS_PORT), '127.0.0.1')
}

const variants: Record<string, () => Promise<ServicesOptions>> = {
  auth: async () => auth,
  admin: async () => ({ ...auth, admin: { roles: ['admin'] } }),
  formats: async () => ({ formats: ['xml', 'csv', 'protobuf'] }),
  graph: async () => ({ dir: new URL('./graph', import.meta.url) }),
  policy: async () => ({ auth: auth.auth, dir: new URL('./policy', import.meta.url) }),
  checked: async () => ({ auth: auth.auth, dir: new URL('./checked', import.meta.url) }),
  'policy-intercepted': async () => ({ ...auth, dir: new URL('./policy', import.meta.url) }),
  'checked-intercepted': async () => ({ ...auth, dir: new URL('./checked', import.meta.url) }),
  changes: async () => ({ ...changing, changes: true }),
  'changes-off': async () => ({ ...changing, interceptors: { memo: (_, next) => next() } }),
  'changes-redis': async () => ({ ...changing, changes: true, store: await redis() }),
  live: async () => ({ ...changing, changes: true, auth: auth.auth, limits: { livePerUser: 10_000 } }),
  docs: async () => ({ docs: true }),
  features: async () => ({ include: /^(?:Row|Till)/, mcp: true }),
  store: async () => ({ store: await redis() }),
  // A client that the plugin never sees, to tell its cost from that of `store`.
  client: async () => {
    const client = await redis()
    setInterval(() => client.ping(), 500)
    return {}
  },
  once: async () => once,
  redis: async () => ({ ...once, store: await redis() }),
}

const app = Fastify()
await app.register(fastifyServices as never, {
  dir: new URL('./services', import.meta.url),
  include: /^Row/,
  ...(await variants[process.argv[2]]?.()),
})
if (process.argv[2] === 'live')
  app.get('/memory', () => {
    gc?.()
    return process.memoryUsage()
  })
await app.listen(address)
