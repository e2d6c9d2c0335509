// 300 services, and one edit: how long a restart takes, and how soon `check --watch` answers.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { exec, median, printTable } from './measure.js'
import { CLI, writeProject } from './projects.js'

const summary = (times) =>
  `${Math.round(median(times))} ms (${Math.round(Math.min(...times))}–${Math.round(Math.max(...times))})`

export async function editing(node, { rounds = 7 }) {
  const { dir: cwd, clearCache } = await writeProject(1500)
  let edits = 0
  /** Gives a type of one service another field. */
  const edit = () => {
    const file = join(cwd, `src/${(++edits * 37) % 300}.ts`)
    writeFileSync(file, readFileSync(file, 'utf8').replace('email: string', `email: string; more${edits}?: number`))
  }
  const start = async () =>
    JSON.parse((await exec(node, ['--expose-gc', '--import=tsx', 'sources.js'], { cwd })).stdout).ready
  const times = { cold: [], unchanged: [], edited: [], watched: [] }
  for (let round = 0; round < rounds; round++) {
    if (round < 3) times.cold.push(await (clearCache() ?? start()))
    times.unchanged.push(await start())
    times.edited.push(await (edit() ?? start()))
  }
  const watcher = spawn(node, [CLI, 'check', 'src', '--watch'], { cwd, stdio: ['ignore', 'pipe', 'inherit'] })
  let edited
  for await (const line of createInterface(watcher.stdout)) {
    if (!line.includes('Watching for')) continue
    if (!line.includes('Found 0 errors')) throw new Error(line)
    if (edited) times.watched.push(performance.now() - edited)
    if (times.watched.length >= 2 * rounds) break
    edit()
    edited = performance.now()
  }
  await Promise.all([once(watcher, 'exit'), watcher.kill()])
  printTable('300 services with 1,500 routes, from sources', [
    ['', 'Median and range'],
    ['Ready, with no cache', summary(times.cold)],
    ['Ready, with no edit', summary(times.unchanged)],
    ['Ready, after one edit', summary(times.edited)],
    ['`check --watch`, from one edit to its answer', summary(times.watched)],
  ])
}
