import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { startServer } from '../example.ts'
import { cli, project, until } from '../serve.ts'
import { startRedis } from './redis.ts'
import { SHOP } from './shop.ts'

const SERVER = `
  import { appendFileSync } from 'node:fs'
  import Fastify from 'fastify'
  import fastifyServices from 'fastify-services'
  import { Redis } from 'ioredis'
  import { createClient } from 'redis'
  const socket = { host: '127.0.0.1', port: Number(process.env.REDIS_PORT) }
  const store = (process.env.CLIENT === 'ioredis' ? new Redis(socket) : createClient({ socket })).on('error', () => {})
  if (process.env.CLIENT !== 'ioredis') await store.connect()
  const deps = {
    calls: { push: (call) => (appendFileSync('calls.txt', call + '\\n'), 1) },
    get gate() { return new Promise((resolve) => setTimeout(resolve, Number(process.env.DELAY ?? 5))) },
  }
  const app = Fastify({ pluginTimeout: 0 })
  const auth = { user: () => ({ id: 1, roles: ['ops'] }) }
  await app.register(fastifyServices, { dir: 'services', store, deps, auth, admin: { roles: ['ops'] } })
  await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT) })`

const redis = await startRedis(t)
const dir = project(t, { 'services/shop.ts': SHOP, 'server.ts': SERVER, 'calls.txt': '' })
t.equal((await cli('build', join(dir, 'services'), '--out', join(dir, 'services'))).code, 0)

async function startReplica(t, env) {
  const replica = await startServer(process.execPath, ['--import=tsx', 'server.ts'], {
    cwd: dir,
    env: { REDIS_PORT: redis.port, ...env },
  })
  t.teardown(() => replica.stop('SIGKILL'))
  return replica
}
const replicas = await Promise.all(['ioredis', 'node-redis'].map((CLIENT) => startReplica(t, { CLIENT })))
const [one, two] = replicas

const timesOf = (call) =>
  readFileSync(join(dir, 'calls.txt'), 'utf8')
    .split('\n')
    .filter((line) => line === call).length

async function send({ origin }, path, body, headers = {}) {
  const response = await fetch(origin + path, {
    method: 'POST',
    body: JSON.stringify(body),
    headers: { 'content-type': 'application/json', ...headers },
  })
  return { status: response.status, text: await response.text(), token: response.headers.get('flow-token') }
}
const pay = (replica, amount) => send(replica, '/payment/create', { amount }, { 'idempotency-key': `key-${amount}` })

t.test('200 requests at once with one key run the method once', async (t) => {
  const answers = await Promise.all(Array.from({ length: 200 }, (_, n) => pay(replicas[n % 2], 1)))
  t.equal(timesOf('pay 1'), 1)
  t.same(
    [...new Set(answers.filter(({ status }) => status !== 409).map(({ status, text }) => `${status} ${text}`))],
    ['201 {"id":1,"amount":1}'],
  )
})

t.test('a flow that begins on one replica ends on the other', async (t) => {
  const begun = await send(one, '/checkout/start', { item: 'Anvil' })
  const addressed = await send(two, '/checkout/address', { city: 'Oslo' }, { 'flow-token': begun.token })
  t.equal(
    (await send(two, '/checkout/pay', {}, { 'flow-token': addressed.token })).text,
    '{"item":"Anvil","day":2,"city":"Oslo"}',
  )
  t.equal((await send(one, '/checkout/pay', {}, { 'flow-token': addressed.token })).status, 410)
})

t.test('a service that is disabled on one answers 503 on both within two seconds', async (t) => {
  const statusOn = ({ origin }) =>
    fetch(`${origin}/payment/find/1`).then((response) => response.text().then(() => response.status))
  for (const [action, here, there, status] of [
    ['disable', one, two, 503],
    ['enable', two, one, 200],
  ]) {
    await send(here, `/admin/services/PaymentService/${action}`, {})
    const deadline = performance.now() + 2000
    t.equal(await statusOn(here), status)
    await until(async () => (await statusOn(there)) === status)
    t.ok(performance.now() < deadline)
  }
})

t.test('while Redis is killed and restarted, requests get 503, and none runs twice', async (t) => {
  const seen = []
  let amount = 100
  let isOver = false
  // Each key is sent to both replicas at once, again and again.
  const load = async () => {
    while (!isOver && amount < 50_000) {
      const own = amount++
      for (let round = 0; round < 2; round++)
        for (const { status } of await Promise.all(replicas.map((replica) => pay(replica, own))))
          seen.push({ own, status })
    }
  }
  const workers = Promise.all(Array.from({ length: 8 }, load))
  await until(() => seen.length > 200)
  await redis.kill()
  const firstWhileDown = amount
  await until(() => amount > firstWhileDown + 60)
  const lastWhileDown = amount - 20
  const whileDown = seen.filter(({ own }) => own >= firstWhileDown && own < lastWhileDown)
  const ranWhileDown = whileDown.filter(({ own }) => timesOf(`pay ${own}`) > 0)
  await redis.start()
  await until(() => seen.slice(-100).every(({ status }) => status !== 503))
  isOver = true
  await workers

  t.same([...new Set(whileDown.map(({ status }) => status))], [503])
  t.same(ranWhileDown, [])
  t.same(
    seen.filter(({ status }) => ![201, 409, 503].includes(status)),
    [],
  )
  // No key is left stuck, and those from before the outage are still known.
  for (let own = 100; own < firstWhileDown + 20; own++)
    await until(async () => (await pay(replicas[own % 2], own)).status === 201, `key ${own}`)
  const calls = readFileSync(join(dir, 'calls.txt'), 'utf8').trim().split('\n')
  t.equal(new Set(calls).size, calls.length)
})

t.test('the key of a process that dies in the middle of a call stays taken', async (t) => {
  const doomed = await startReplica(t, { CLIENT: 'ioredis', DELAY: 60_000 })
  const cut = pay(doomed, 2).catch(() => 'cut')
  await until(() => timesOf('pay 2') === 1)
  await doomed.stop('SIGKILL')
  t.equal(await cut, 'cut')
  t.match(await pay(one, 2), { status: 409, text: 'was cut off before its outcome was known' })
  t.equal(timesOf('pay 2'), 1)
})
