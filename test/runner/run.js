// `npm test [files]`: runs the test files in one worker for each core. A process for each file would mostly be starting up.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { relative } from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { QUICK_WASM } from './flags.js'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))

function allFiles() {
  const files = readdirSync(here('..'), { recursive: true }).filter((file) => file.endsWith('.test.ts'))
  // Those that start processes take longest, so they go first.
  const weightOf = (file) =>
    statSync(file).size * (/\b(?:run|cli)\(|PGlite|openDatabase/.test(readFileSync(file, 'utf8')) ? 10 : 1)
  return files.map((file) => here(`../${file}`)).sort((a, b) => weightOf(b) - weightOf(a))
}

const queue = process.argv.length > 2 ? process.argv.slice(2) : allFiles()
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
  for (let file = queue.shift(); file; file = queue.shift()) {
    worker.stdin.write(`${file}\n`)
    const { value, done } = await reports.next()
    const { pass = 0, fail = 1, seconds = '?' } = done ? {} : JSON.parse(value)
    console.log(`${fail > 0 ? 'FAIL' : 'ok  '} ${relative('.', file)} (${pass + fail} assertions, ${seconds} s)`)
    total.pass += pass
    total.fail += fail
    if (done) break
  }
  worker.stdin.end()
  const [output, [code]] = await ended
  if (code === 0) return
  console.log(output.replace(/^ *(?:ok \d+|# Subtest|1\.\.\d).*\n|^ *\n/gm, ''))
  // An error outside any test shows only in the exit code.
  total.fail ||= 1
}

await Promise.all(Array.from({ length: Math.min(availableParallelism(), queue.length, 4) }, runWorker))
console.log(`${total.pass} passed, ${total.fail} failed`)
process.exitCode = total.fail > 0 || queue.length > 0 ? 1 : 0
