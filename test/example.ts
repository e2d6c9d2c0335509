import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { QUICK_WASM } from './runner/flags.js'
import { root, until, untouched } from './serve.ts'

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

/** Runs a server as its own process, and waits until it answers. */
export async function startServer(command, args, { cwd = root, env = {} } = {}) {
  const port = env.PORT ?? (await freePort())
  const origin = `http://127.0.0.1:${port}`
  const child = spawn(...untouched(command, args), {
    cwd,
    env: { ...process.env, LOG_LEVEL: 'warn', PORT: port, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const exited = once(child, 'exit')
  let output = ''
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text
    })
  }
  const stop = (signal = 'SIGTERM') => Promise.all([child.kill(signal), exited])
  try {
    await until(
      () => {
        if (child.exitCode !== null) throw new Error(`The server stopped:\n${output}`)
        return fetch(origin, { redirect: 'manual' }).then(
          (response) => response.arrayBuffer(),
          () => false,
        )
      },
      'the server answers',
      12_000,
    )
  } catch (error) {
    await stop('SIGKILL')
    throw error
  }
  return { origin, port, stop, output: () => output }
}

export const startExample = (env) =>
  startServer(process.execPath, [...QUICK_WASM, '--import=tsx', 'example-app/server.ts'], {
    env: { DATABASE_URL: '', ...env },
  })

export const ORDER = { customer: 'Acme', item: 'Anvil', quantity: 2, unitPrice: 9.5 }
export const credentials = (name) => ({ email: `${name}@example.com`, password: 'correct horse' })
