import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { rm, writeFile } from 'node:fs/promises'
import { get } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { exec, here, median, printTable, ratio, startServer } from './measure.js'

const GB = 2 ** 30

async function withServer(node, variant, work) {
  const server = await startServer(node, [here('generated/dist/servers/bulk.js'), variant])
  const before = server.megabytes()
  let peak = before
  const timer = setInterval(() => {
    peak = Math.max(peak, server.megabytes())
  }, 20)
  try {
    return { result: await work(server.origin), added: peak - before }
  } finally {
    clearInterval(timer)
    await server.stop()
  }
}

async function timed(work) {
  const start = performance.now()
  await work()
  return performance.now() - start
}

async function uploads(node, rounds) {
  const path = here('generated/upload.bin')
  await writeFile(path, Array(1024).fill(randomBytes(2 ** 20)))
  const upload = (origin) =>
    timed(async () =>
      assert.equal(
        (
          await exec('taskset', [
            '-c',
            '1',
            'curl',
            '-sS',
            '--noproxy',
            '*',
            '-F',
            `file=@${path}`,
            `${origin}/bulk/upload`,
          ])
        ).stdout,
        String(GB),
      ),
    )
  const samples = { plugin: [], plain: [] }
  for (let round = 0; round < rounds; round++) {
    for (const variant of round % 2 ? ['plain', 'plugin'] : ['plugin', 'plain'])
      samples[variant].push(await withServer(node, variant, upload))
  }
  await rm(path)
  const rates = (variant) => samples[variant].map(({ result }) => 1_024_000 / result)
  return [
    [
      'A 1 GB upload: throughput against plain @fastify/multipart',
      `${ratio(rates('plugin'), rates('plain'))}, at ${Math.round(median(rates('plugin')))} MB/s`,
    ],
    ['A 1 GB upload: most memory added', `${Math.round(Math.max(...samples.plugin.map(({ added }) => added)))} MB`],
  ]
}

async function binding(origin) {
  const time = async (body, status) => {
    const request = { method: 'POST', body, headers: { 'content-type': 'application/x-www-form-urlencoded' } }
    const times = []
    for (let count = 0; count < 41; count++)
      times.push(await timed(async () => assert.equal((await fetch(`${origin}/bulk/bind`, request)).status, status)))
    return `${median(times).toFixed(1)} ms`
  }
  const fields = (length) => Array.from({ length }, (_, index) => `items[${index}].n=${index}`).join('&')
  await time(fields(5000), 200)
  return [
    ['A form of 1,000 fields; of 10,000', `${await time(fields(1000), 200)}; ${await time(fields(10_000), 200)}`],
    [
      'Refusing `items[999999999]=x`; 10,000 levels',
      `${await time('items[999999999]=x', 400)}; ${await time(`any${'[a]'.repeat(10_000)}=x`, 400)}`,
    ],
  ]
}

async function slowReading(origin) {
  const open = () => new Promise((resolve) => get(`${origin}/bulk/list?count=1000000`, resolve))
  const progress = async () => (await fetch(`${origin}/bulk/get-progress`)).json()
  for await (const _ of await open()) await sleep(5)
  assert.equal((await progress()).made, 1_000_000)
  const abandoned = await open()
  await sleep(1000)
  abandoned.destroy()
  await sleep(100)
  const { made, stopped } = await progress()
  assert.ok(stopped)
  return made
}

export async function bulk(node, { rounds = 5 }) {
  const streamed = await withServer(node, 'plugin', slowReading)
  printTable('Large input and output', [
    ['', 'Measured'],
    ...(await uploads(node, rounds)),
    ...(await withServer(node, 'plugin', binding)).result,
    ['A million rows to a slow reader: most memory added', `${Math.round(streamed.added)} MB`],
    ['Rows made for a client that reads none and leaves', streamed.result],
  ])
}
