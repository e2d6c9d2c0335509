// tsx test/load/large.ts [pattern]
// Sends each body of test/formats/large-inputs.ts to two servers in turn: one with a heap of 256 MB, which is timed,
// and one whose heap may grow by just what one body is allowed.
import { fork } from 'node:child_process'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { LARGE_CASES } from '../formats/large-inputs.ts'

const [USUAL_MB, BODY_MB, BLOCKED_MS] = [256, 64, 500]
/** Zod by itself passes both bounds on this one, as docs/reference/limits.md says. It must still be answered under the usual heap. */
const BEYOND_US = 'rows-refined, json, broken'
const cases = LARGE_CASES.filter(({ name }) => new RegExp(process.argv[2] ?? '').test(name))

async function start(megabytes, ...flags) {
  const execArgv = ['--import=tsx', '--expose-gc', `--max-old-space-size=${megabytes}`, ...flags]
  const child = fork(fileURLToPath(new URL('./large-server.ts', import.meta.url)), {
    execArgv,
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  })
  const errors = text(child.stderr)
  const message = () => new Promise((resolve) => child.once('message', resolve))
  const { origin, idle } = await Promise.race([message(), errors.then(() => ({}))])
  if (!origin) throw new Error(`The server did not start. ${await errors}`)
  /** Undefined if the server has died. */
  async function send({ url, payload, ...init }) {
    const began = performance.now()
    const response = await fetch(origin + url, { ...init, body: payload }).catch(() => undefined)
    if (!response) return undefined
    const answer = (await response.text()).slice(0, 70)
    const ms = Math.round(performance.now() - began)
    child.send('report')
    return { status: response.status, ms, ...(await message()), answer }
  }
  return { idle, send, stop: () => child.kill() }
}

let findings = 0
async function sendAll(startServer, isTimed) {
  let server = await startServer()
  let worst = { blocked: 0 }
  for (const { name, isGood, request } of cases) {
    if (name === BEYOND_US && !isTimed) continue
    const sent = request()
    let result = await server.send(sent)
    const isSlow = () => isTimed && name !== BEYOND_US && result?.blocked > BLOCKED_MS
    // One slow answer may be another process's doing, so the best of three counts.
    for (let tries = 1; tries < 3 && isSlow(); tries++) result = await server.send(sent)
    if (result?.blocked > worst.blocked) worst = { name, ...result }
    const isRight = result && result.status < (isGood ? 300 : 500) && !isSlow()
    if (!isRight) findings++
    if (!isRight || (isTimed && process.argv[2])) console.log(`${name}: ${result ? JSON.stringify(result) : 'crashed'}`)
    if (!result) server = await startServer()
  }
  server.stop()
  if (isTimed) console.log(`The longest block was ${worst.blocked} ms, by ${worst.name}.`)
  return server.idle
}

console.log(`${cases.length} bodies at the limit, under a heap of ${USUAL_MB} MB.`)
const idle = Math.ceil(await sendAll(() => start(USUAL_MB), true))
console.log(`The same with ${BODY_MB} MB more than the ${idle} that the server needs.`)
await sendAll(() => start(idle + BODY_MB, '--max-semi-space-size=2'), false)
console.log(`${findings} findings.`)
process.exitCode = findings > 0 ? 1 : 0
