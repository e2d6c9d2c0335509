// Edits a project under a watching runner, and waits for its server to follow.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { freePort } from './example.ts'
import { root, until, untouched, writeFiles } from './serve.ts'

const SERVICE = `import type { Hello } from '../types.ts'
  export class HelloService { create(hello: Hello) { return hello } }`
const types = (field) => `import { writeFileSync } from 'node:fs'
  writeFileSync('ran', '')
  export interface Hello extends Shared { ${field}: string }`

const FILES = {
  'tsconfig.json': '{}',
  'src/types.ts': types('first'),
  'src/shared.d.ts': 'interface Shared {}',
  'src/services/hello.ts': SERVICE,
  'src/server.ts': `import Fastify from 'fastify'
    import fastifyServices from 'fastify-services'
    const dir = typeof __dirname === 'string' ? __dirname + '/services' : 'src/services'
    Fastify({ pluginTimeout: 0 }).register(fastifyServices, { dir, auth: false })
      .listen({ host: '127.0.0.1', port: Number(process.env.PORT) })`,
}

/** The commands in the manual's table: for each runner, the plain one and the one that sees new files. */
export function watchCommands() {
  const rows = readFileSync(join(root, 'docs/guides/developing.md'), 'utf8').matchAll(
    /^\| (.+?) +\| `(.+?)` +\| `(.+?)` +\|$/gm,
  )
  return Object.fromEntries([...rows].map(([, runner, plain, wide]) => [runner, { plain, wide }]))
}

async function watch(t, dir, command, PATH, files = FILES) {
  writeFiles(dir, files)
  const port = await freePort()
  const env = { ...process.env, PORT: port, PATH }
  const child = spawn(...untouched('sh', ['-c', `exec ${command}`]), { cwd: dir, env, stdio: 'pipe' })
  const closed = once(child, 'close')
  t.teardown(() => Promise.all([child.kill(), closed]))
  let output = ''
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text
    })
  }
  const wait = (test, what) => until(test, what, 4000).catch((error) => t.fail(`${error.message}\n${output}`))
  const answerTo = (path) =>
    fetch(`http://127.0.0.1:${port}${path}`, { method: 'POST' })
      .then((response) => response.text())
      .catch(() => '')
  return {
    answers: async (text, path = '/hello/create') =>
      t.ok(await wait(async () => (await answerTo(path)).includes(text), text), text),
    prints: (text) => wait(() => output.includes(text), text),
  }
}

export async function checkTypeEdits(t, dir, command, PATH) {
  const { answers, prints } = await watch(t, dir, command, PATH)
  await answers('first is required')
  writeFiles(dir, { 'src/types.ts': types('second') })
  await answers('second is required')
  writeFiles(dir, { 'src/shared.d.ts': 'interface Shared { third: string }' })
  await answers('third is required')
  writeFiles(dir, { 'src/services/hello.ts': 'export class {{' })
  await prints('FST_SVC_SYNTAX')
  writeFiles(dir, { 'src/services/hello.ts': SERVICE.replace('hello: Hello', 'hello: { fourth: 4 }') })
  await answers('fourth is required')
  t.notOk(existsSync(join(dir, 'ran')), 'a file that is imported for its types is not run')
}

export async function checkNewFile(t, dir, command, PATH) {
  const { answers } = await watch(t, dir, command, PATH)
  await answers('first is required')
  writeFiles(dir, { 'src/services/more.ts': 'export class MoreService { add() { return "added" } }' })
  await answers('added', '/more/add')
}

/** The client is written where it is both read and watched, which is the worst place. */
export async function checkGenerating(t, dir, command, PATH) {
  const server = FILES['src/server.ts'].replace(
    'auth: false',
    "auth: false, generate: { client: 'src/services/api.ts' }",
  )
  const counting = `import { appendFileSync } from 'node:fs'\nappendFileSync('starts', '.')\n${server}`
  const { answers } = await watch(t, dir, command, PATH, { ...FILES, 'src/server.ts': counting })
  const textOf = (name) => readFileSync(join(dir, name), 'utf8')
  await answers('first is required')
  writeFiles(dir, { 'src/types.ts': types('second') })
  await answers('second is required')
  // The new client may cause one more start, which writes nothing.
  await sleep(1000)
  await answers('second is required')
  const starts = textOf('starts').length
  await sleep(1500)
  t.equal(textOf('starts').length, starts)
  t.ok(starts <= 4, `${starts} starts`)
  t.match(textOf('src/services/api.ts'), 'second: string')
}
