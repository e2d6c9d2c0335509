import { setTimeout as sleep } from 'node:timers/promises'
import { createClient as createOld } from 'redis4'
import t from 'tap'
import { CLIENTS, startRedis } from '../features/redis.ts'
import { until } from '../serve.ts'
import { replicasOf } from './replicas.ts'

const redis = await startRedis(t)
const admin = await CLIENTS.ioredis(t, redis.port)
const subscribers = async () => (await admin.pubsub('NUMSUB', 'fastify-services:changes'))[1]

const oldClient = (legacyMode) => async (t, port) => {
  const client = createOld({ legacyMode, socket: { host: '127.0.0.1', port, reconnectStrategy: 50 } }).on(
    'error',
    () => {},
  )
  t.teardown(() => client.disconnect())
  return client.connect()
}
const KINDS = {
  ...CLIENTS,
  'a lazy ioredis': (t, port) => CLIENTS.ioredis(t, port, { lazyConnect: true }),
  'node-redis 4': oldClient(false),
  'node-redis 4 in legacyMode': oldClient(true),
}

for (const [name, connect] of Object.entries(KINDS)) {
  t.test(
    `${name}: a change reaches another replica, also after a restart, and the second connection is closed`,
    async (t) => {
      const start = replicasOf(t)
      const [one, two] = [await start(await connect(t, redis.port)), await start(await connect(t, redis.port))]
      await until(async () => (await subscribers()) === 2)
      const messages = []
      const spy = await CLIENTS.ioredis(t, redis.port)
      await spy.on('message', (_, text) => messages.push(text)).subscribe('fastify-services:changes')
      const reader = await two.open('/item/list')
      await one.add('a')
      await reader.reaches(['a'])
      await until(() => messages.length > 0)
      t.same(messages, [''])
      spy.disconnect()
      await redis.kill()
      await one.add('b')
      await redis.start()
      await reader.reaches(['a', 'b'])
      await until(async () => (await subscribers()) === 2)
      for (const { app } of [one, two]) await app.close()
      t.ok(await until(async () => (await subscribers()) === 0))
    },
  )
}

t.test('two applications on one Redis do not hear each other', async (t) => {
  const start = (options) => CLIENTS.ioredis(t, redis.port, options).then(replicasOf(t))
  const [writer, ...others] = [await start({}), await start({ keyPrefix: 'other:' }), await start({ db: 1 })]
  for (const { open, desk } of others) await open('/item/list').then(() => desk.notes.splice(0))
  await writer.add('a')
  await sleep(700)
  t.same(
    others.flatMap(({ desk }) => desk.notes),
    [],
  )
})
