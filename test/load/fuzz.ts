// tsx test/load/fuzz.ts [seconds] [seed]
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'
import { formats, fuzzCase, parsers } from '../formats/fuzz-inputs.ts'
import { fixture } from '../serve.ts'

const seconds = Number(process.argv[2] ?? 600)
const seed = Number(process.argv[3] ?? Date.now() % 1_000_000)
const allowedMs = (bytes) => 25 + (2 * bytes) / 1000
/** Below this, the time is that of any request, and says nothing about a byte. */
const LEAST_BYTES = 1000

const app = Fastify({ pluginTimeout: 120_000 })
let cause
app.addHook('onError', async (_request, _reply, error) => {
  cause = error
})
await app.register(fastifyServices, { dir: fixture('fuzz'), auth: false, formats })
await app.ready()

async function timed(request) {
  cause = undefined
  const start = performance.now()
  const { statusCode: status } = await app.inject(request)
  return { status, ms: performance.now() - start }
}

const counts = Object.fromEntries(parsers.map((parser) => [parser, {}]))
const slowest = Object.fromEntries(parsers.map((parser) => [parser, { msPerKB: 0 }]))
const excerpt = (input) => JSON.stringify(input.length > 300 ? `${input.slice(0, 200)}…${input.slice(-100)}` : input)
let findings = 0
let number = 0

console.log(`Seed ${seed}, for ${seconds} seconds. fuzzCase(${seed}, number) makes a case again.`)
for (const end = Date.now() + seconds * 1000; Date.now() < end; number++) {
  const { parser, input, request } = fuzzCase(seed, number)
  const bytes = input.length
  const isSlowest = (ms) => bytes >= LEAST_BYTES && (ms * 1000) / bytes > slowest[parser].msPerKB
  let { status, ms } = await timed(request)
  // One slow answer may be the garbage collector's, or another process's, so the best of three counts.
  for (let tries = 1; tries < 3 && (ms > allowedMs(bytes) || isSlowest(ms)); tries++)
    ms = Math.min(ms, (await timed(request)).ms)
  counts[parser][status] = (counts[parser][status] ?? 0) + 1
  if (isSlowest(ms)) slowest[parser] = { msPerKB: Number(((ms * 1000) / bytes).toFixed(2)), bytes, number }
  if (status < 500 && ms <= allowedMs(bytes)) continue
  findings++
  const kind = status < 500 ? 'Slow' : 'Failed'
  console.log(`${kind}: ${parser} case ${number}, ${status}, ${bytes} bytes, ${ms.toFixed()} ms: ${excerpt(input)}`)
  if (status >= 500) console.log(cause?.stack)
}
await app.close()

console.table(counts)
console.table(slowest)
console.log(`${number} inputs, ${findings} findings.`)
process.exitCode = findings > 0 ? 1 : 0
