import { EventEmitter } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { flakyStore } from '../lives/flaky-store.ts'
import { logged, until } from '../serve.ts'
import { replicasOf } from './replicas.ts'

const KEY = 'fastify-services:changes'

/** Each replica has an object of its own, as it would in a process of its own. */
function withChannel(store, bus = new EventEmitter()) {
  const subscribe = (listener) => bus.on('look', listener) && (() => bus.off('look', listener))
  return { bus, connect: () => ({ ...store, changes: { publish: () => bus.emit('look'), subscribe } }) }
}

t.test('by polling, a write reaches the readers and the answers of another replica, in its scope', async (t) => {
  const start = replicasOf(t)
  const { store } = flakyStore()
  // It is not the channel.
  const [one, two] = [await start(store), await start({ ...store, changes: () => t.fail('called') })]
  const reader = await two.open('/item/list', { team: 'red' })
  await two.open('/other/get-own')
  const outsider = await two.open('/item/list', { team: 'blue' })
  t.equal(await two.count(), 0)
  two.desk.notes.length = 0
  await one.add('a', { team: 'red' })
  await reader.reaches(['a'])
  t.same([await two.count(), outsider.values, two.desk.notes], [1, [[]], ['list', 'count']])
  await one.add('b')
  await one.app.close()
  t.ok(await outsider.reaches(['a', 'b']), 'a replica that closes sends what it has left')
})

t.test('replicas that write at once lose no change, and a log of many stays short', async (t) => {
  const start = replicasOf(t)
  const { store, map } = flakyStore()
  const { bus, connect } = withChannel(store)
  const replicas = [await start(connect()), await start(connect()), await start(connect())]
  const readers = await Promise.all(replicas.map((each, index) => each.open('/item/list', { team: `team ${index}` })))
  for (let round = 0; round < 5; round++) {
    await Promise.all(replicas.map((each, index) => each.add('a', { team: `team ${(index + 1) % 3}` })))
    for (const reader of readers) await until(() => reader.values.at(-1).length > 3 * round)
  }
  await Promise.all(Array.from({ length: 300 }, (_, n) => replicas[0].add('b', { team: String(n).padEnd(200, '.') })))
  await replicas[0].add('c', { team: 'team 1' })
  await readers[1].reaches(replicas[0].desk.items)
  t.ok(map.get(KEY).length < 17_000)
  for (const { app } of replicas) await app.close()
  t.equal(bus.listenerCount('look'), 0)
})

t.test('while the store is down nothing is remembered, and after it nothing is missed', async (t) => {
  const start = replicasOf(t)
  const { store, faults, map } = flakyStore()
  const { connect } = withChannel(store)
  const { app, lines } = logged(t)
  const [one, two] = [await start(connect()), await start(connect(), app)]
  const reader = await two.open('/item/list')
  t.equal(await two.count(), 0)
  Object.assign(faults, { about: 'changes', get: 'before' })
  t.equal((await one.add('a')).statusCode, 204)
  await until(() => lines.some(({ msg }) => msg.includes('Changes are not shared')))
  t.equal(await two.count(), 1)
  faults.get = undefined
  await reader.reaches(['a'])
  for (const lose of [() => map.delete(KEY), () => map.set(KEY, '{"of":"another release"}')]) {
    await sleep(100)
    two.desk.items.push('lost')
    lose()
    t.ok(await reader.reaches(two.desk.items))
  }
})

t.test('a stored log is read as it was written', async (t) => {
  const { store, map } = flakyStore()
  const log = [{ version: 'Zm9vYmFyYmF6', changes: [] }]
  map.set(KEY, JSON.stringify(log))
  const { desk, open } = await replicasOf(t)(store)
  await open('/item/list', { team: 'red' })
  await open('/other/get-own', { team: 'red' })
  desk.notes.length = 0
  const changes = [
    { topics: ['ItemStore', 'desk.*'], scopes: ['red'] },
    { topics: ['OtherStore'], scopes: ['blue'] },
  ]
  map.set(KEY, JSON.stringify([...log, { version: 'cXV4cXV1eGNv', changes }]))
  await until(() => desk.notes.length > 0)
  await sleep(50)
  t.same(desk.notes, ['list'])
})
