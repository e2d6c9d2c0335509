// npm run soak -- [seconds]
import assert from 'node:assert/strict'
import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { get } from 'node:http'
import { connect as connectHttp2, constants } from 'node:http2'
import { connect } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { startServer } from '../example.ts'

const seconds = Number(process.argv[2] ?? 300)
const CLIENTS = 8
const LIVE_READERS = 16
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
  () => [`GET /soak/get-kept?name=${random(pick([3, 1e6]))}`],
  () => ['POST /soak/create', FORM, `name=a&at=2026-03-04&tags=b&meta.k${random(1e6)}=1`],
  () => ['POST /soak/create', 'application/xml', '<a><name>a</name><at>2026-03-04</at><tags>b</tags></a>'],
  () => ['POST /soak/create', 'application/x-protobuf', String(random(1e9))],
  () => ['POST /soak/import-rows', 'text/csv', `name,at,tags\n${'a,2026-03-04,b\n'.repeat(20)}`],
  () => [`POST /soak/delete/1${pick(['', '?_method=DELETE'])}`, FORM, '_method=DELETE'],
  () => ['POST /soak/upload', ...multipart(part('photos', 1 + random(400_000)), part('title'), part('photos', 10))],
  () => ['POST /soak/echo', ...multipart(part('photo', 1 + random(400_000)))],
  () => [`GET /soak/list${pick(['', '.csv', '.ndjson'])}?count=${pick([0, 500, 1e9])}`],
  () => [`${pick(['GET', 'HEAD', 'PUT'])} /soak/${pick(['download', 'get-bytes', 'get-events'])}`],
  () => [
    `${pick(['GET', 'HEAD'])} /soak/${pick(['list-failing', 'get-failing', 'get-failing-file'])}?count=${pick([0, 1, 500])}`,
  ],
]

/** One request in five has a wrong byte, and one in five is cut off. */
function nextRequest() {
  const [line, type, clean = ''] = pick(REQUESTS)()
  const body = Buffer.from(clean)
  if (body.length > 0 && random(5) === 0) body[random(Math.min(body.length, 120))] = random(256)
  const headers = {
    accept: `*/*;v=${random(1e6)}`,
    ...(random(10) && { user: 'ada' }),
    ...(random(4) === 0 && { range: `bytes=${random(2e8)}-` }),
    ...(type && { 'content-type': type, 'content-length': body.length }),
  }
  const isCut = random(5) === 0
  return { line, headers, isCut, body: isCut ? body.subarray(0, random(body.length + 1)) : body }
}

/** No long answer is read to its end. */
const isEnough = (line, bytesRead) => bytesRead > 500_000 || line.endsWith('events')

function overHttp2(session, { line, headers, body, isCut }) {
  const [method, path] = line.split(' ')
  return new Promise((resolve, reject) => {
    const stream = session.request({ ':method': method, ':path': path, ...headers }, { endStream: false })
    const leave = () => stream.destroy(new Error('The client left.'))
    let bytesRead = 0
    stream.setTimeout(20_000, () => reject(new Error(`No answer to ${line} over HTTP/2`)))
    stream.on('error', () => {}).on('close', resolve)
    stream.on('data', (chunk) => {
      bytesRead += chunk.length
      if (isEnough(line, bytesRead)) leave()
    })
    stream.on('end', () => stream.writableFinished || leave())
    if (isCut) stream.write(body, () => setTimeout(leave, random(4)))
    else stream.end(body)
  })
}

/** Half of a client's requests share an HTTP/2 connection, which it drops now and then. */
async function client(port, http2Origin, end) {
  while (Date.now() < end) {
    const session = connectHttp2(http2Origin).on('error', () => {})
    for (let count = 0; count < 50 && !session.destroyed && !session.closed && Date.now() < end; count++) {
      await overHttp2(session, nextRequest())
      await overHttp1(port, nextRequest())
    }
    session.destroy()
  }
}

function overHttp1(port, { line, headers, body, isCut }) {
  const fields = Object.entries({ host: 'a', connection: 'close', ...headers }).map(
    ([name, value]) => `${name}: ${value}\r\n`,
  )
  const bytes = Buffer.concat([Buffer.from(`${line} HTTP/1.1\r\n${fields.join('')}\r\n`), body])
  return new Promise((resolve, reject) => {
    const socket = connect(port, '127.0.0.1')
    socket.setTimeout(20_000, () => reject(new Error(`No answer to ${line}`)))
    socket.on('error', () => {}).on('close', resolve)
    socket.on('data', () => isEnough(line, socket.bytesRead) && socket.destroy())
    socket.write(bytes, () => isCut && setTimeout(() => socket.destroy(), random(4)))
  })
}

let liveValues = 0

/** Follows a live read for a while, or stops reading it, and then leaves without a word. */
async function liveReader(origin, http2Origin, end) {
  const headers = { accept: 'text/event-stream', user: 'ada' }
  // One for the phase, since Node keeps a session that has ended until Fastify's time-out of 72 seconds.
  const shared = connectHttp2(http2Origin).on('error', () => {})
  while (Date.now() < end) {
    const path = `/soak/get-count?size=${pick([1, 13, 100_000])}`
    const session = random(2) === 0 ? shared : undefined
    const request = session?.request({ ':path': path, ...headers }) ?? get(origin + path, { headers, agent: false })
    const isReading = random(4) > 0
    request
      .on('error', () => {})
      .on('response', (response) => {
        assert.ok([200, 403].includes(response.statusCode ?? response[':status']), 'A live reader was refused.')
        const body = (session ? request : response).on('error', () => {})
        if (isReading)
          body.on('data', (chunk) => {
            liveValues += Number(chunk.includes('data: {"count"'))
          })
      })
    await sleep(pick([0, 3, 100, 600]))
    // As a browser does.
    if (session) request.close(constants.NGHTTP2_CANCEL)
    else request.destroy()
  }
  shared.destroy()
}

const temporary = mkdtempSync(join(tmpdir(), 'soak-'))
// Fastify sets a Connection header on a body that it can't parse, and over HTTP/2 Node warns of that.
const flags = ['--disable-warning=UnsupportedWarning', '--expose-gc']
const server = await startServer(process.execPath, [...flags, '--import=tsx', 'test/load/soak-server.ts'], {
  env: { TMPDIR: temporary, NODE_ENV: 'production' },
})
try {
  const readState = async () => (await fetch(`${server.origin}/state`, { headers: { connection: 'close' } })).json()
  const { http2Origin } = await readState()
  const states = []
  for (let phase = 0; phase < PHASES; phase++) {
    const end = Date.now() + (seconds * 1000) / PHASES
    await Promise.all([
      ...Array.from({ length: CLIENTS }, () => client(server.port, http2Origin, end)),
      ...Array.from({ length: LIVE_READERS }, () => liveReader(server.origin, http2Origin, end)),
    ])
    await sleep(500)
    const state = await readState()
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
  assert.ok(last.statuses.intended > 0, 'No stream failed.')
  assert.equal(server.output(), '')
  assert.ok(liveValues > 100, 'The live readers got no values.')
  const open = await fetch(`${server.origin}/soak/get-count?size=1`, {
    headers: { accept: 'text/event-stream', user: 'ada' },
  })
  const began = performance.now()
  await Promise.all([open.text(), fetch(`${server.origin}/close`)])
  console.log(
    `The soak passed. Live readers got ${liveValues} values, and close() ended one in ${Math.round(performance.now() - began)} ms.`,
  )
} finally {
  await server.stop()
  process.stderr.write(server.output())
  rmSync(temporary, { recursive: true })
}
