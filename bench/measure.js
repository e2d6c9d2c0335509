import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const here = (path) => fileURLToPath(new URL(path, import.meta.url))
export const exec = (command, args, options) => promisify(execFile)(command, args, { maxBuffer: 2 ** 30, ...options })

export const quantile = (numbers, share) => numbers.toSorted((a, b) => a - b)[Math.round((numbers.length - 1) * share)]
export const median = (numbers) => quantile(numbers, 0.5)

/** The median of the rounds' own ratios, and the range of the middle half. */
export function ratio(ours, theirs) {
  const ratios = ours.map((value, round) => value / theirs[round])
  return `${median(ratios).toFixed(2)} (${quantile(ratios, 0.25).toFixed(2)}–${quantile(ratios, 0.75).toFixed(2)})`
}

export function printTable(title, [head, ...rows]) {
  const line = (cells) => `| ${cells.join(' | ')} |`
  console.log(['', `### ${title}`, '', line(head), line(head.map(() => '---')), ...rows.map(line)].join('\n'))
}

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address()
  await once(probe.close(), 'close')
  return port
}

/** A server on the first core. The load comes from the second. */
export async function startServer(node, args, more = {}) {
  const port = await freePort()
  const env = { ...process.env, ...more, PORT: port, NODE_ENV: 'production' }
  const child = spawn('taskset', ['-c', '0', node, ...args], { env, stdio: 'inherit' })
  const exited = once(child, 'exit')
  const origin = `http://127.0.0.1:${port}`
  while (!(await fetch(origin).catch(() => false))) {
    if (child.exitCode !== null) throw new Error(`${args} stopped.`)
    await sleep(50)
  }
  const proc = (file) => readFileSync(`/proc/${child.pid}/${file}`, 'utf8')
  return {
    origin,
    /** In microseconds: the time that all its threads have run, in the kernel too. */
    cpu: () =>
      readdirSync(`/proc/${child.pid}/task`).reduce(
        (sum, task) => sum + proc(`task/${task}/schedstat`).split(' ')[0] / 1000,
        0,
      ),
    megabytes: () => Number(/VmRSS:\s*(\d+)/.exec(proc('status'))[1]) / 1024,
    stop: () => Promise.all([child.kill(), exited]),
  }
}
