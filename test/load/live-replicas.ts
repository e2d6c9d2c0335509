// The example's live list, read by its generated client through nginx with the default buffering.
import assert from 'node:assert/strict'
import { mkdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { freePort, ORDER, startServer } from '../example.ts'
import { cli, root, until } from '../serve.ts'
import { daemon, startNginx, stops } from './daemons.ts'

async function generateClient() {
  const dir = join(root, '.tap/replicas')
  mkdirSync(dir, { recursive: true })
  stops.push(() => rmSync(dir, { recursive: true, force: true }))
  const flags = ['--options', 'example-app/options.ts', '--out', join(dir, 'api.ts')]
  assert.equal((await cli('client', 'example-app/services', ...flags)).code, 0)
  return (await import(join(dir, 'api.ts'))).createClient
}

export async function showLiveReads(DATABASE_URL, headers) {
  const createClient = await generateClient()

  async function startReplica(file, env) {
    const replica = await startServer(process.execPath, ['--import=tsx', file], { env: { DATABASE_URL, ...env } })
    stops.push(() => replica.stop('SIGKILL'))
    return replica
  }

  function follow(baseUrl) {
    const controller = new AbortController()
    const reader = { leave: () => controller.abort() }
    const noting = async (...args) => {
      const response = await fetch(...args)
      reader.port = Number(/\d+$/.exec(response.headers.get('x-replica'))?.[0])
      return response
    }
    const slices = createClient({ baseUrl, headers, fetch: noting }).orders.search.live({ limit: 1 }, controller)
    stops.push(reader.leave)
    ;(async () => {
      for await (const { rows } of slices) reader.item = rows[0]?.item
    })()
    return until(() => reader.item, 'the first value comes').then(() => reader)
  }

  /** Gives the milliseconds from the write's answer to the reader's value. */
  async function reach(reader, writer, item) {
    // With no key of `once`, so that it is taken while the store is down too.
    const body = new URLSearchParams({ ...ORDER, item })
    assert.equal((await fetch(`${writer.origin}/orders`, { method: 'POST', headers, body })).status, 201)
    const began = performance.now()
    await until(() => reader.item === item, `the reader gets ${item}`, 3000)
    return Math.round(performance.now() - began)
  }

  async function startPair(file, env) {
    const replicas = await Promise.all([startReplica(file, env), startReplica(file, env)])
    const reader = await follow(await startNginx(replicas.map(({ port }) => port)))
    const [own, other] = replicas[0].port === reader.port ? replicas : replicas.toReversed()
    assert.equal(own.port, reader.port)
    return { reader, own, other }
  }

  const polling = await startPair('example-app/server.ts')
  const polled = await reach(polling.reader, polling.other, 'Polled')
  console.log(`On the SQL store, a write reached a reader on the other replica in ${polled} ms.`)
  polling.reader.leave()
  await Promise.all([polling.own.stop(), polling.other.stop()])

  const REDIS_PORT = await freePort()
  const startRedis = () =>
    daemon('redis-server', ['--bind', '127.0.0.1', '--port', REDIS_PORT, '--save', ''], 'SIGKILL')
  const killRedis = startRedis()
  const onRedis = 'test/load/example-on-redis.ts'
  const { reader, own, other } = await startPair(onRedis, { REDIS_PORT, KEY_PREFIX: 'desk:' })
  // It has the same database, so its reader would get the new row if it heard of the change.
  const stranger = await follow((await startReplica(onRedis, { REDIS_PORT, KEY_PREFIX: 'other:' })).origin)
  console.log(`On Redis it took ${await reach(reader, other, 'Published')} ms.`)
  await sleep(1500)
  assert.equal(stranger.item, 'Polled')
  console.log('Another application on the same Redis heard nothing.')

  await killRedis()
  const duringOutage = reach(reader, other, 'While Redis was down')
  await sleep(1000)
  startRedis()
  await duringOutage
  console.log(
    `Redis was killed and lost its data. A write of that time arrived, and the next in ${await reach(reader, other, 'Restarted')} ms.`,
  )

  await own.stop('SIGKILL')
  await reach(reader, other, 'After the kill')
  assert.equal(reader.port, other.port)
  console.log("The reader's replica was killed. It went on at the other, with the write that it had missed.")
}
