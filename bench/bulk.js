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

const FORM = 'application/x-www-form-urlencoded'
const repeated = (length, make, separator) => Array.from({ length }, (_, index) => make(index)).join(separator)
const filters = (size) => repeated(size, (index) => `where.of[${index}].${'of.'.repeat(6)}eq=x`, '&')

/** Each is sent at `size` and at ten times that. */
const INPUTS = [
  {
    name: 'A form, fields',
    path: 'bind',
    type: FORM,
    size: 1000,
    make: (size) => repeated(size, (index) => `items[${index}].n=${index}`, '&'),
  },
  {
    name: 'A recursive union in a form, levels',
    path: 'filter',
    type: FORM,
    size: 1,
    make: (size) => `where.${'of.'.repeat(size)}eq=x`,
  },
  { name: 'A recursive union in a form, branches', path: 'filter', type: FORM, size: 100, make: filters },
  {
    name: '300 fields of a JSON union, levels',
    path: 'keep',
    type: FORM,
    size: 3,
    make: (size) => repeated(300, (index) => `meta.k${index}${'.a'.repeat(size - 1)}=1`, '&'),
  },
  {
    name: 'A recursive union in XML, branches',
    path: 'filter',
    type: 'application/xml',
    size: 100,
    make: (size) => `<where>${`${'<of>'.repeat(7)}<eq>x</eq>${'</of>'.repeat(7)}`.repeat(size)}</where>`,
  },
  {
    name: 'CSV with decimal commas, rows',
    path: 'import-rows',
    type: 'text/csv',
    size: 1000,
    make: (size) => `name;price;day\n${'Amboss;9,50;24.03.2026\n'.repeat(size)}`,
  },
  {
    name: 'Refusing a CSV of `,;`, pairs',
    path: 'import-rows',
    type: 'text/csv',
    size: 40_000,
    status: 400,
    make: (size) => ',;'.repeat(size),
  },
  {
    name: 'Refusing a CSV without a header, lines',
    path: 'import-rows',
    type: 'text/csv',
    size: 20_000,
    status: 400,
    make: (size) => 'a,b\n'.repeat(size),
  },
]

async function binding(origin) {
  const time = async ({ path = 'bind', type = FORM, status = 200 }, body) => {
    const request = { method: 'POST', body, headers: { 'content-type': type } }
    const times = []
    for (let count = 0; count < 41; count++)
      times.push(await timed(async () => assert.equal((await fetch(`${origin}/bulk/${path}`, request)).status, status)))
    return median(times)
  }
  const rows = []
  for (const input of INPUTS) {
    const { name, size, make } = input
    await time(input, make(size * 5))
    const [small, large] = [await time(input, make(size)), await time(input, make(size * 10))]
    const sizes = [size, size * 10].map((count) => count.toLocaleString('en')).join('; ')
    rows.push([`${name}: ${sizes}`, `${small.toFixed(1)}; ${large.toFixed(1)} ms (${(large / small).toFixed(1)}×)`])
  }
  const refusing = async (body) => `${(await time({ status: 400 }, body)).toFixed(1)} ms`
  const refusals = [await refusing('items[999999999]=x'), await refusing(`any${'[a]'.repeat(10_000)}=x`)]
  return [...rows, ['Refusing `items[999999999]=x`; 10,000 levels', refusals.join('; ')]]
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
