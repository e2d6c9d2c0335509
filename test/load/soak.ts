// npm run soak -- [seconds]
import assert from 'node:assert/strict'
import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { connect } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { startServer } from '../example.ts'

const seconds = Number(process.argv[2] ?? 300)
const CLIENTS = 8
const PHASES = 10

let seed = 1
function random(below) {
  seed = (seed * 48_271) % 2_147_483_647
  return seed % below
}
const pick = (list) => list[random(list.length)]

const part = (name, size) =>
  `--b\r\nContent-Disposition: form-data; name="${name}"${size ? '; filename="a"' : ''}\r\n\r\n${'x'.repeat(size || 3)}\r\n`
const multipart = (...parts) => ['multipart/form-data; boundary=b', `${parts.join('')}--b--`]
const FORM = 'application/x-www-form-urlencoded'
const REQUESTS = [
  () => [`GET /soak/find/${random(1e6)}${pick(['', '.xml', '.csv', '.protobuf', 'x'])}`],
  () => [`GET /soak/query?name=${random(1e6)}&tags[${random(20_000)}]=a&limit=${random(1200)}`],
  () => [
    'POST /soak/create',
    'application/json',
    `{"name":"a","at":"2026-03-04","tags":["b"],"meta":{"k${random(1e6)}":[1]}}`,
  ],
  () => ['POST /soak/create', FORM, `name=a&at=2026-03-04&tags=b&meta.k${random(1e6)}=1`],
  () => ['POST /soak/create', 'application/xml', '<a><name>a</name><at>2026-03-04</at><tags>b</tags></a>'],
  () => ['POST /soak/create', 'application/x-protobuf', String(random(1e9))],
  () => ['POST /soak/load', 'text/csv', `name,at,tags\n${'a,2026-03-04,b\n'.repeat(20)}`],
  () => [`POST /soak/delete/1${pick(['', '?_method=DELETE'])}`, FORM, '_method=DELETE'],
  () => ['POST /soak/upload', ...multipart(part('photos', 1 + random(400_000)), part('title'), part('photos', 10))],
  () => ['POST /soak/echo', ...multipart(part('photo', 1 + random(400_000)))],
  () => [`GET /soak/list${pick(['', '.csv', '.ndjson'])}?count=${pick([0, 500, 1e9])}`],
  () => [`${pick(['GET', 'HEAD', 'PUT'])} /soak/${pick(['download', 'get-bytes', 'get-events'])}`],
]

/** One request in five has a wrong byte, one in five is cut off, and no long answer is read to its end. */
function fire(port) {
  const [line, type, clean = ''] = pick(REQUESTS)()
  const body = Buffer.from(clean)
  if (body.length > 0 && random(5) === 0) body[random(Math.min(body.length, 120))] = random(256)
  const head = [
    `${line} HTTP/1.1`,
    'Host: a',
    'Connection: close',
    `Accept: */*;v=${random(1e6)}`,
    random(10) && 'User: ada',
    type && `Content-Type: ${type}\r\nContent-Length: ${body.length}`,
  ]
  const bytes = Buffer.concat([Buffer.from(`${head.filter(Boolean).join('\r\n')}\r\n\r\n`), body])
  const isCut = random(5) === 0
  return new Promise((resolve, reject) => {
    const socket = connect(port, '127.0.0.1')
    socket.setTimeout(20_000, () => reject(new Error(`No answer to ${line}`)))
    socket.on('error', () => {}).on('close', resolve)
    socket.on('data', () => (socket.bytesRead > 500_000 || line.endsWith('events')) && socket.destroy())
    socket.write(
      isCut ? bytes.subarray(0, bytes.length - random(body.length + 1)) : bytes,
      () => isCut && setTimeout(() => socket.destroy(), random(4)),
    )
  })
}

const temporary = mkdtempSync(join(tmpdir(), 'soak-'))
const server = await startServer(process.execPath, ['--expose-gc', '--import=tsx', 'test/load/soak-server.ts'], {
  env: { TMPDIR: temporary, NODE_ENV: 'production' },
})
try {
  const states = []
  for (let phase = 0; phase < PHASES; phase++) {
    const end = Date.now() + (seconds * 1000) / PHASES
    await Promise.all(
      Array.from({ length: CLIENTS }, async () => {
        while (Date.now() < end) await fire(server.port)
      }),
    )
    await sleep(500)
    const state = await (await fetch(`${server.origin}/state`, { headers: { connection: 'close' } })).json()
    const files = readdirSync(temporary).filter((name) => name.startsWith('fastify-services-'))
    console.log(
      `${state.megabytes.toFixed(1)} MB, ${state.descriptors} descriptors, ${files.length} files, ${JSON.stringify(state.statuses)}`,
    )
    assert.deepEqual(files, [])
    assert.deepEqual(
      Object.keys(state.statuses).filter((status) => status >= 500),
      [],
    )
    states.push(state)
  }
  // The first phases load libraries and compile routes.
  const [warm, last] = [states[2], states.at(-1)]
  assert.ok(last.megabytes < warm.megabytes + 3, 'The heap grew.')
  assert.ok(last.descriptors <= states[0].descriptors, 'Descriptors were leaked.')
  assert.equal(server.output(), '')
  console.log('The soak passed.')
} finally {
  await server.stop()
  process.stderr.write(server.output())
  rmSync(temporary, { recursive: true })
}
