import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { Redis } from 'ioredis'
import { createClient } from 'redis'
import { freePort } from '../example.ts'
import { project, run, until } from '../serve.ts'

/** A redis-server of the test's own, set up as the manual says. */
export async function startRedis(t, ...settings) {
  const dir = project(t, {})
  const port = await freePort()
  let child: ReturnType<typeof spawn>
  const start = async (...more) => {
    const flags = ['--bind', '127.0.0.1', '--port', String(port), '--dir', dir, '--save', '']
    child = spawn('redis-server', [...flags, '--appendonly', 'yes', '--appendfsync', 'always', ...more], {
      stdio: 'ignore',
    })
    await once(child, 'spawn').catch(() => Promise.reject(new Error('These tests need redis-server on the PATH.')))
    await until(async () => (await run('redis-cli', ['-p', String(port), 'ping'])).stdout.includes('PONG'))
  }
  const kill = async () => {
    if (child.exitCode === null && child.signalCode === null)
      await Promise.all([once(child, 'exit'), child.kill('SIGKILL')])
  }
  await start(...settings)
  t.teardown(kill)
  return { port, start, kill, signal: (name) => child.kill(name) }
}

export const CLIENTS = {
  async ioredis(t, port, options = {}) {
    const client = new Redis({ host: '127.0.0.1', port, retryStrategy: () => 50, ...options }).on('error', () => {})
    t.teardown(() => client.disconnect())
    return client
  },
  async 'node-redis'(t, port) {
    const client = createClient({ socket: { host: '127.0.0.1', port, reconnectStrategy: 50 } }).on('error', () => {})
    t.teardown(() => client.destroy())
    return client.connect()
  },
}
