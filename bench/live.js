// Many readers of one live read, each on a socket of its own. Every run passes auth, and gives five rows.
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { here, median, printTable, quantile, startServer } from './measure.js'

const headers = { authorization: 'Bearer token' }
const REQUEST =
  'GET /row/get-latest HTTP/1.1\r\nHost: a\r\nAccept: text/event-stream\r\nAuthorization: Bearer token\r\n\r\n'

/** Resolves with the first value. `onCount` is told of each. */
function openReader(port, onCount) {
  return new Promise((resolve, reject) => {
    const socket = connect(port, '127.0.0.1').on('error', reject)
    socket.on('data', (chunk) => {
      const count = /"count":(\d+)/.exec(chunk)?.[1]
      if (count === undefined) return
      resolve(socket)
      onCount(Number(count))
    })
    socket.write(REQUEST)
  })
}

async function withReaders(node, count, measure) {
  const server = await startServer(node, ['--expose-gc', here('generated/dist/servers/plugin.js'), 'live'])
  const ask = async (path, method) => (await fetch(server.origin + path, { method, headers })).json()
  const port = Number(new URL(server.origin).port)
  const sockets = []
  const reached = new Map()
  const open = async (more) => {
    const onCount = (value) => reached.set(value, (reached.get(value) ?? 0) + 1)
    for (let left = more; left > 0; left -= 100)
      sockets.push(...(await Promise.all(Array.from({ length: 100 }, () => openReader(port, onCount)))))
  }
  /** The time until every reader has the new value, and that of each other request which was made meanwhile. */
  const write = async () => {
    const began = performance.now()
    const value = await ask('/row/bump', 'POST')
    const others = []
    while ((reached.get(value) ?? 0) < sockets.length) {
      const asked = performance.now()
      await ask('/row/find/1')
      others.push(performance.now() - asked)
      await sleep(5)
    }
    return { time: performance.now() - began, others }
  }
  try {
    await open(100)
    const before = await ask('/memory')
    await open(count - 100)
    return await measure({ write, before, memory: () => ask('/memory') })
  } finally {
    for (const socket of sockets) socket.destroy()
    await server.stop()
  }
}

export async function live(node, { rounds = 15 }) {
  const rows = []
  for (const count of [1000, 10_000]) {
    await withReaders(node, count, async ({ write, before, memory }) => {
      const writes = []
      for (let round = 0; round < (count > 1000 ? 3 : rounds); round++) writes.push(await write())
      const after = await memory()
      const each = (sizeOf) => `${((sizeOf(after) - sizeOf(before)) / (count - 100) / 1000).toFixed(1)} kB`
      const [times, others] = [writes.map(({ time }) => time), writes.flatMap((each) => each.others)]
      rows.push([
        count,
        each(({ heapUsed, external }) => heapUsed + external),
        each(({ rss }) => rss),
        `${median(times).toFixed(0)} ms (longest ${Math.max(...times).toFixed(0)})`,
        `${median(others).toFixed(0)} ms (99%: ${quantile(others, 0.99).toFixed(0)})`,
      ])
    })
  }
  printTable('live: readers of one read', [
    ['Readers', 'Heap for each', 'Resident for each', 'A write reaches all in', 'Another request meanwhile'],
    ...rows,
  ])
}
