import Fastify from 'fastify'
import fastifyServices, { type ServicesOptions } from 'fastify-services'
import { address, counted, userOf } from './store.js'

const variants: Record<string, ServicesOptions> = {
  auth: { auth: { user: userOf }, interceptors: { counted: (_, next) => counted(next) }, use: ['counted'] },
  formats: { formats: ['xml', 'csv', 'protobuf'] },
  docs: { docs: true },
}

const app = Fastify()
await app.register(fastifyServices as never, {
  dir: new URL('./services', import.meta.url),
  include: /^Row/,
  ...variants[process.argv[2]],
})
await app.listen(address)
