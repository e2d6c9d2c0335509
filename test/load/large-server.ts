// For large.ts: a server that tells how long it was kept from other work since it was last asked.
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'
import { LARGE_CASES } from '../formats/large-inputs.ts'

const app = Fastify({ pluginTimeout: 120_000 })
const dir = new URL('../fixtures/large', import.meta.url)
await app.register(fastifyServices, { dir, auth: false, formats: ['csv', 'xml', 'protobuf'] })
for (const { request } of LARGE_CASES) await app.inject(request(300))
const origin = await app.listen({ host: '127.0.0.1', port: 0 })

let [last, blocked] = [performance.now(), 0]
function tick() {
  blocked = Math.max(blocked, performance.now() - last)
  last = performance.now()
}
setInterval(tick, 2)
process.on('message', () => {
  tick()
  const longest = Math.round(blocked)
  globalThis.gc()
  ;[last, blocked] = [performance.now(), 0]
  process.send({ blocked: longest })
})
process.on('disconnect', () => process.exit())
globalThis.gc()
process.send({ origin, idle: process.memoryUsage().heapUsed / 2 ** 20 })
