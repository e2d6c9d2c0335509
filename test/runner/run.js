// `npm test [files]` and `npm run test:system`: runs the test files in one worker for each core. A process for each file
// would mostly be starting up.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { relative } from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { QUICK_WASM } from './flags.js'

/** How long a worker may take to exit after its last file. */
const LINGERING = 30_000

const here = (path) => fileURLToPath(new URL(path, import.meta.url))

function allFiles(ending) {
  const files = readdirSync(here('..'), { recursive: true }).filter(
    (file) => file.endsWith(ending) && !file.includes('node_modules'),
  )
  // Those that start processes take longest, so they go first.
  const weightOf = (file) =>
    statSync(file).size * (/\b(?:run|cli)\(|PGlite|openDatabase/.test(readFileSync(file, 'utf8')) ? 10 : 1)
  return files.map((file) => here(`../${file}`)).sort((a, b) => weightOf(b) - weightOf(a))
}

const { values, positionals } = parseArgs({ options: { system: { type: 'boolean' } }, allowPositionals: true })
const queue = positionals.length > 0 ? positionals : allFiles(values.system ? '.system.ts' : '.test.ts')
const missing = queue.find((file) => !existsSync(file))
if (missing) {
  console.error(`There is no file ${missing}. Give the paths of test files, or nothing to run them all.`)
  process.exit(1)
}
const total = { pass: 0, fail: 0 }

// Tests talk to loopback alone, so no process need load certificates. Each compiler keeps to its worker's core.
const { NODE_EXTRA_CA_CERTS: _, ...env } = { ...process.env, GOGC: '400', GOMAXPROCS: '1', TAP_TIMEOUT: '0' }

/** A worker takes a file's name on each line of its input, and answers with a line of JSON on a pipe of its own. */
async function runWorker() {
  const flags = ['--import=tsx', '--max-semi-space-size=64', ...QUICK_WASM]
  const worker = spawn(process.execPath, [...flags, here('worker.js')], {
    env,
    stdio: ['pipe', 'pipe', 'inherit', 'pipe'],
  })
  const ended = Promise.all([text(worker.stdout), once(worker, 'close')])
  const reports = createInterface(worker.stdio[3])[Symbol.asyncIterator]()
  const ran = []
  for (let file = queue.shift(); file; file = queue.shift()) {
    ran.push(relative('.', file))
    worker.stdin.write(`${file}\n`)
    const { value, done } = await reports.next()
    const { pass = 0, fail = 1, seconds = '?' } = done ? {} : JSON.parse(value)
    console.log(`${fail > 0 ? 'FAIL' : 'ok  '} ${ran.at(-1)} (${pass + fail} assertions, ${seconds} s)`)
    total.pass += pass
    total.fail += fail
    if (done) break
  }
  worker.stdin.end()
  const deadline = setTimeout(() => worker.kill('SIGKILL'), LINGERING)
  const [output, [code, signal]] = await ended
  clearTimeout(deadline)
  if (code === 0) return
  console.log(output.replace(/^ *(?:ok \d+|# Subtest|1\.\.\d).*\n|^ *\n/gm, ''))
  // An error after its test has ended shows only here.
  console.log(`FAIL ${signal ? 'something was left running' : 'see above'}, in one of: ${ran.join(', ')}`)
  total.fail ||= 1
}

await Promise.all(Array.from({ length: Math.min(availableParallelism(), queue.length, 4) }, runWorker))
console.log(`${total.pass} passed, ${total.fail} failed`)
process.exitCode = total.fail > 0 || queue.length > 0 ? 1 : 0
