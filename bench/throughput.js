// The servers of a race share one core, and are loaded at the same moment, so whatever slows the machine slows them all.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { writeManyServices } from './many.js'
import { exec, freePort, here, median, printTable, startServer } from './measure.js'
import { checkAnswers, REQUESTS } from './requests.js'

const TWO = ['find', 'create']
const THREE = [...TWO, 'list']
const SIX = [...THREE, 'search', 'place', 'order']

/** Each pair is a server and the one that it is held against. A second word chooses a variant. */
const RACES = {
  many: {
    requests: ['finds', 'creates', 'searches'],
    sets: 7,
    folder: 'many',
    // Each route gets only a sixtieth of it.
    warmUp: 2.5,
    pairs: [
      ['plugin', 'fastify'],
      ['fastify control', 'fastify'],
    ],
  },
  fastify: {
    requests: [...SIX, 'terse', 'union'],
    sets: 7,
    pairs: [
      ['plugin', 'fastify'],
      ['fastify control', 'fastify'],
    ],
  },
  auth: {
    requests: TWO,
    sets: 7,
    pairs: [['plugin auth', 'fastify auth']],
  },
  admin: {
    requests: TWO,
    sets: 11,
    pairs: [
      ['plugin admin', 'plugin auth'],
      ['plugin auth control', 'plugin auth'],
    ],
  },
  features: {
    requests: TWO,
    sets: 7,
    pairs: [
      ['plugin features', 'plugin'],
      ['plugin store', 'plugin'],
      ['plugin client', 'plugin'],
      ['plugin formats', 'plugin'],
      ['plugin control', 'plugin'],
    ],
  },
  graph: {
    requests: TWO,
    sets: 7,
    pairs: [
      ['plugin graph', 'plugin'],
      ['plugin control', 'plugin'],
    ],
  },
  policies: {
    requests: ['find'],
    sets: 7,
    pairs: [
      ['plugin policy', 'plugin checked'],
      ['plugin policy-intercepted', 'plugin checked-intercepted'],
      ['plugin checked control', 'plugin checked'],
    ],
  },
  memo: { requests: ['list'], sets: 5, pairs: [['plugin changes', 'fastify']] },
  changes: {
    requests: ['create'],
    sets: 11,
    pairs: [
      ['plugin changes', 'plugin changes-off'],
      ['plugin changes-redis', 'plugin changes-off'],
      ['plugin changes-off control', 'plugin changes-off'],
    ],
  },
  docs: {
    requests: ['find'],
    sets: 7,
    pairs: [
      ['plugin docs', 'plugin'],
      ['fastify docs', 'fastify'],
      ['plugin docs', 'fastify docs'],
    ],
  },
  floor: { requests: [...TWO, 'search', 'place'], sets: 5, pairs: [['fastify floor', 'fastify']] },
  ticks: {
    requests: SIX,
    sets: 5,
    pairs: [['fastify', 'fastify slow-ticks']],
  },
  once: {
    requests: ['create'],
    sets: 3,
    pairs: [
      ['plugin once', 'plugin'],
      ['plugin redis', 'plugin'],
    ],
  },
  peers: {
    requests: SIX,
    sets: 3,
    pairs: [
      ['plugin', 'nestia'],
      ['plugin', 'orpc'],
      ['plugin', 'hono'],
    ],
  },
  others: {
    requests: THREE,
    sets: 3,
    pairs: [
      ['plugin', 'http'],
      ['plugin', 'nest'],
      ['plugin', 'tsoa'],
    ],
  },
}

/** Seconds for each server in a race: of warming up for a request, and of measuring it. */
const WARM_UP = 0.65
const MEASURE = 0.6
/** The least for all of a race's requests together. With less, a busy machine is still compiling when it is measured. */
const FIRST_WARM_UP = 4

function scriptFor({ name }, { turns, ...request }) {
  const { method, headers, body } = turns?.[0] ?? request
  const lines = [
    `wrk.method = '${method}'`,
    ...Object.entries(headers).map(([key, value]) => `wrk.headers['${key}'] = '${value}'`),
  ]
  if (body) lines.push(`wrk.body = '${body}'`)
  if (turns)
    lines.push(
      `init = function() turns = { ${turns.map((each) => `wrk.format(nil, '${each.url}', nil, ${each.body ? `'${each.body}'` : 'nil'})`)} } end`,
      'turn = 0',
      'request = function() turn = turn % #turns + 1; return turns[turn] end',
    )
  if (/ (?:once|redis)/.test(name))
    lines.push(
      'count = 0',
      `request = function() count = count + 1; wrk.headers['idempotency-key'] = '${randomUUID()}' .. count; return wrk.format() end`,
    )
  const script = here(`generated/${name}.lua`)
  writeFileSync(script, lines.join('\n'))
  return script
}

/** Each server's CPU time for one request, in microseconds. */
function load(servers, request, seconds) {
  const flags = ['-t1', '-c32', '--timeout=20s', `-d${Math.ceil(seconds * servers.length)}s`]
  return Promise.all(
    servers.map(async (server) => {
      const script = scriptFor(server, request)
      const before = server.cpu()
      const url = server.origin + (request.url ?? '')
      const { stdout } = await exec('taskset', ['-c', '1', 'wrk', ...flags, '-s', script, url])
      assert.doesNotMatch(stdout, /Non-2xx|Socket errors/)
      return (server.cpu() - before) / /(\d+) requests in/.exec(stdout)[1]
    }),
  )
}

/** New processes, since one can be lucky in how it was optimised. Gives the times by server and request. */
async function runSet(node, names, requests, { folder = 'dist/servers', warmUp: least = WARM_UP }) {
  const REDIS_PORT = await freePort()
  const flags = ['--bind', '127.0.0.1', '--port', REDIS_PORT, '--save', '']
  const redis = spawn('taskset', ['-c', '1', 'redis-server', ...flags], { stdio: 'ignore' })
  const servers = []
  try {
    for (const name of names) {
      const [file, variant = ''] = name.split(' ')
      servers.push({
        name,
        ...(await startServer(node, [here(`generated/${folder}/${file}.js`), variant], { REDIS_PORT })),
      })
    }
    // Every route is warm before any is measured, as in a server that has more than one.
    const warmUp = Math.max(least, FIRST_WARM_UP / requests.length)
    for (const request of requests) await load(servers, REQUESTS[request], warmUp)
    const times = Object.fromEntries(names.map((name) => [name, {}]))
    for (const request of requests) {
      // V8 drops code that has lain idle, and compiling it again would count.
      await load(servers, REQUESTS[request], WARM_UP)
      for (const [index, time] of (await load(servers, REQUESTS[request], MEASURE)).entries())
        times[names[index]][request] = time
    }
    await checkAnswers(servers, requests)
    return times
  } finally {
    await Promise.all(servers.map(({ stop }) => stop()))
    await Promise.all([once(redis, 'exit'), redis.kill()])
  }
}

function summary(ratios) {
  return `${median(ratios).toFixed(2)} (${Math.min(...ratios).toFixed(2)}–${Math.max(...ratios).toFixed(2)})`
}

export async function throughput(node, { sets: wanted, only = '', requests: chosen = '' }) {
  for (const [title, race] of Object.entries(RACES).filter(([title]) => new RegExp(only).test(title))) {
    const requests = race.requests.filter((name) => new RegExp(chosen).test(name))
    const names = [...new Set(race.pairs.flat())]
    if (race.folder) await writeManyServices()
    const sets = []
    for (let set = 0; set < (wanted ?? race.sets) && requests.length > 0; set++) {
      // Each has its turn to start first.
      const turn = set % names.length
      sets.push(await runSet(node, [...names.slice(turn), ...names.slice(0, turn)], requests, race))
    }
    if (sets.length === 0) continue
    printTable(`${title}: requests for the same CPU time, median and range of ${sets.length} sets (higher is better)`, [
      ['', ...requests.map((name) => REQUESTS[name].title)],
      ...race.pairs.map(([ours, theirs]) => [
        `${ours}, against ${theirs}`,
        ...requests.map((request) => summary(sets.map((times) => times[theirs][request] / times[ours][request]))),
      ]),
      ...names.map((name) => [
        name,
        ...requests.map((request) => `${median(sets.map((times) => times[name][request])).toFixed(0)} µs`),
      ]),
    ])
  }
}
