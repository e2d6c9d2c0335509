import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { exec, here, median, printTable, ratio, startServer } from './measure.js'

const ROW = { name: 'Ada Lovelace', email: 'ada@example.com', score: 12.5, active: true, tags: ['red', 'green'] }
const headers = { authorization: 'Bearer token', accept: 'application/json' }
const post = (body) => ({
  method: 'POST',
  headers: { ...headers, 'content-type': 'application/json' },
  body: JSON.stringify(body),
})
const REQUESTS = {
  find: ['/row/find/42', { headers }],
  list: ['/row/list?limit=100', { headers }],
  create: ['/row/create', post(ROW)],
  union: ['/row/list-shapes', { headers }],
}
const INVALID = [
  ['/row/find/x', { headers }],
  ['/row/list?limit=1001', { headers }],
  ['/row/create', post({ ...ROW, name: '' })],
]
const THREE = ['find', 'list', 'create']

/** Those that are compared most closely run next to each other. */
const SERVERS = {
  'plugin formats': THREE,
  plugin: [...THREE, 'union'],
  fastify: [...THREE, 'union'],
  'plugin docs': ['find'],
  'plugin auth': THREE,
  'fastify auth': THREE,
  http: THREE,
  nest: THREE,
  tsoa: THREE,
}

const COMPARISONS = [
  ['Against hand-written Fastify', 'plugin', 'fastify'],
  ['The same, with auth and an interceptor', 'plugin auth', 'fastify auth'],
  ['Against bare node:http', 'plugin', 'http'],
  ['Against NestJS on Fastify', 'plugin', 'nest'],
  ['Against tsoa on Express', 'plugin', 'tsoa'],
  ['Three formats on, against off', 'plugin formats', 'plugin'],
  ['Docs on, against off', 'plugin docs', 'plugin'],
]

async function checkAnswers(servers) {
  const answer = async (name, [url, request]) => {
    const response = await fetch(servers[name].origin + url, request)
    return [response.status, response.headers.get('location'), await response.json()]
  }
  for (const name of Object.keys(servers)) {
    for (const operation of SERVERS[name])
      assert.deepEqual(
        await answer(name, REQUESTS[operation]),
        await answer('plugin', REQUESTS[operation]),
        `${name} ${operation}`,
      )
    for (const request of INVALID)
      assert.equal((await answer(name, request))[0], 400, `${name} must validate ${request[0]}`)
  }
}

async function load(server, operation, seconds) {
  const [url, { method = 'GET', headers, body }] = REQUESTS[operation]
  const script = here('generated/request.lua')
  const lines = Object.entries(headers).map(([name, value]) => `wrk.headers['${name}'] = '${value}'`)
  writeFileSync(script, [`wrk.method = '${method}'`, ...(body ? [`wrk.body = '${body}'`] : []), ...lines].join('\n'))
  const before = server.cpu()
  const { stdout } = await exec('taskset', [
    '-c',
    '1',
    'wrk',
    '-t1',
    '-c32',
    `-d${seconds}s`,
    '-s',
    script,
    server.origin + url,
  ])
  assert.doesNotMatch(stdout, /Non-2xx|Socket errors/)
  return {
    rate: Number(/Requests\/sec:\s*(\S+)/.exec(stdout)[1]),
    cpu: (server.cpu() - before) / /(\d+) requests in/.exec(stdout)[1],
  }
}

/** Each batch has new processes, since one process can be lucky in how it was optimised. */
export async function throughput(node, { batches = 3, rounds = 3, only = '' }) {
  const names = Object.keys(SERVERS).filter((name) => name === 'plugin' || new RegExp(only).test(name))
  const runs = Object.keys(REQUESTS).flatMap((operation) =>
    names.filter((name) => SERVERS[name].includes(operation)).map((name) => [name, operation]),
  )
  const samples = new Map(runs.map((run) => [run.join(), []]))
  for (let batch = 0; batch < batches; batch++) {
    const servers = {}
    try {
      for (const name of names) {
        const [file, variant = ''] = name.split(' ')
        servers[name] = await startServer(node, [here(`generated/dist/servers/${file}.js`), variant])
        // At once, so that each has been idle for as long before its first requests.
        for (const operation of SERVERS[name]) await load(servers[name], operation, 3)
      }
      await checkAnswers(servers)
      for (let round = 0; round < rounds; round++) {
        for (const [name, operation] of (round + batch) % 2 ? runs.toReversed() : runs)
          samples.get(`${name},${operation}`).push(await load(servers[name], operation, 1))
      }
    } finally {
      await Promise.all(Object.values(servers).map(({ stop }) => stop()))
    }
  }
  const of = (name, operation, key) => samples.get(`${name},${operation}`)?.map((sample) => sample[key])
  const table = (title, rows) => printTable(title, [['', 'Find one', 'List 100', 'Create', 'Union'], ...rows])
  const cells = (cell) => Object.keys(REQUESTS).map((operation) => cell(operation) ?? '')
  const compared = (key) =>
    COMPARISONS.filter(([, a, b]) => names.includes(a) && names.includes(b)).map(([label, a, b]) => [
      label,
      ...cells((each) => of(a, each, key) && of(b, each, key) && ratio(of(a, each, key), of(b, each, key))),
    ])
  table('Requests per second, as a ratio (higher is better)', compared('rate'))
  table('CPU time per request, as a ratio (lower is better)', compared('cpu'))
  table(
    'Requests per second, and CPU time for each',
    names.map((name) => [
      name,
      ...cells(
        (each) =>
          of(name, each, 'rate') &&
          `${Math.round(median(of(name, each, 'rate')))}, ${Math.round(median(of(name, each, 'cpu')))} µs`,
      ),
    ]),
  )
}
