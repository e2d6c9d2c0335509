// Random interleavings over real sockets. The judge is a ledger of what was committed, answered and logged out, and when.
import { AsyncLocalStorage } from 'node:async_hooks'
import { request } from 'node:http'
import { json } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { host, listen, project, until } from '../serve.ts'
import { follow } from './readers.ts'

const dir = project(
  t,
  `export interface User { id: string; team: string }
  export interface Seen { user: string; host: string; count: number }
  export interface World { read(user: User, delay: number, early: boolean): Promise<Seen>; logOut(user: User): void }
  export class Counts { constructor(public world: World) {} }
  export class ReadService {
    constructor(private counts: Counts) {}
    /** @live */
    getFresh(currentUser: User, delay: number, early: boolean) { return this.counts.world.read(currentUser, delay, early) }
    /** @live
     * @use memo ttl=1h */
    getKept(currentUser: User, delay: number, early: boolean) { return this.counts.world.read(currentUser, delay, early) }
  }
  /** @use transaction */
  export class WriteService {
    constructor(counts: Counts) {}
    add(delay: number, status: number): void {}
  }`,
)

const USERS = { ada: 'red', bob: 'red', cy: 'blue' }
const user = fc.constantFrom(...Object.keys(USERS))
const delay = fc.constantFrom(0, 0, 8, 40)
const reading = { user, delay, early: fc.boolean(), host: fc.constantFrom('a.test', 'b.test') }
const step = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.record({ is: fc.constant('write'), user, delay, status: fc.constantFrom(204, 204, 204, 409, 500) }),
  },
  { weight: 8, arbitrary: fc.record({ is: fc.constant('read'), ...reading, delay: fc.constantFrom(0, 20) }) },
  {
    weight: 3,
    arbitrary: fc.record({ is: fc.constant('follow'), ...reading, path: fc.constantFrom('fresh', 'kept') }),
  },
  { weight: 1, arbitrary: fc.record({ is: fc.constant('logOut'), user }) },
  { weight: 1, arbitrary: fc.record({ is: fc.constant('cut'), index: fc.nat() }) },
  { weight: 6, arbitrary: fc.record({ is: fc.constant('wait'), time: fc.constantFrom(1, 5, 30) }) },
)

async function play(t, steps, totals) {
  const hosts = new AsyncLocalStorage()
  const [committed, answered] = [
    { red: 0, blue: 0 },
    { red: 0, blue: 0 },
  ]
  /** By token. A session that has ended has its team's count at that moment. */
  const sessions = new Map()
  const tokens = {}
  const logIn = (name) => {
    tokens[name] = String(sessions.size)
    sessions.set(tokens[name], { id: name, team: USERS[name] })
  }
  Object.keys(USERS).forEach(logIn)
  const world = {
    async read({ id, team }, delay, early) {
      totals.calls++
      const before = committed[team]
      if (delay > 0) await sleep(delay)
      return { user: id, host: hosts.getStore(), count: early ? before : committed[team] }
    },
  }
  async function transaction({ user, args: [delay, status] }, next) {
    await next()
    await sleep(delay)
    if (status !== 409) committed[user.team]++
    if (status >= 400) throw Object.assign(new Error('No.'), { statusCode: status })
  }
  const app = host(t).addHook('onRequest', ({ host }, _, done) => hosts.run(host, done))
  await app.register(fastifyServices, {
    dir,
    provide: { world },
    interceptors: { transaction },
    changes: { scope: ({ team }) => team },
    auth: {
      user: async ({ headers }) => sessions.get(headers.token)?.endedAt === undefined && sessions.get(headers.token),
    },
  })
  const origin = await listen(app)
  const ask = (path, headers, body) =>
    new Promise((resolve, reject) => {
      const options = {
        method: body ? 'POST' : 'GET',
        headers: { ...headers, 'content-type': 'application/json' },
        agent: false,
      }
      request(origin + path, options, resolve)
        .on('error', reject)
        .end(body && JSON.stringify(body))
    })
  const faults = []
  const followers = []
  const pending = []
  const connect = async (each) => {
    const reader = await follow(t, origin + each.url, { host: each.host, token: each.token })
    each.readers.push(reader)
  }
  const actions = {
    async write({ user, delay, status }) {
      const response = (await ask('/write/add', { token: tokens[user] }, { delay, status })).resume()
      if (response.statusCode !== 409 && response.statusCode !== 401) answered[USERS[user]]++
    },
    async read({ user, host, delay, early }) {
      const least = answered[USERS[user]]
      const response = await ask(`/read/get-kept?delay=${delay}&early=${early}`, { host, token: tokens[user] })
      const seen = await json(response)
      totals.reads++
      if (response.statusCode !== 401 && !(seen.user === user && seen.host === host && seen.count >= least))
        faults.push({ read: { user, host, least }, seen })
    },
    follow({ user, host, delay, early, path }) {
      followers.push({
        user,
        host,
        token: tokens[user],
        url: `/read/get-${path}?delay=${delay}&early=${early}`,
        readers: [],
      })
      return connect(followers.at(-1))
    },
    logOut({ user }) {
      sessions.get(tokens[user]).endedAt = committed[USERS[user]]
      logIn(user)
    },
    cut({ index }) {
      const each = followers[index % followers.length]
      if (!each?.readers.at(-1)) return
      each.readers.at(-1).leave()
      totals.cuts++
      return connect(each)
    },
  }
  for (const each of steps) {
    if (each.is === 'wait') await sleep(each.time)
    else pending.push(actions[each.is](each))
    // On a slow machine, a reader would not be connected by the time that it is cut off or logged out.
    if (each.is === 'follow' && pending.length % 4 > 0) await pending.at(-1)
  }
  await Promise.all(pending)
  for (const { user, host, token, readers } of followers) {
    const { endedAt, team } = sessions.get(token)
    const last = readers.at(-1)
    if (endedAt === undefined) await last.reaches({ user, host, count: committed[team] })
    else if (committed[team] > endedAt) await until(() => last.isOver, 'a reader who has logged out is refused')
    totals.refusals += last.refusals.length
    for (const { values } of readers) {
      totals.values += values.length
      const isWrong = (seen, index) =>
        seen.user !== user || seen.host !== host || seen.count > endedAt || seen.count <= values[index - 1]?.count
      if (values.some(isWrong)) faults.push({ reader: { user, host, endedAt }, values })
    }
  }
  await app.close()
  return faults
}

t.test('readers end on the true state, and no answer is stale, late or of another', async (t) => {
  const totals = { calls: 0, reads: 0, values: 0, refusals: 0, cuts: 0 }
  const seed = Number(process.env.SEED ?? 30)
  const plays = fc.sample(fc.array(step, { minLength: 90, maxLength: 90 }), {
    seed,
    numRuns: Number(process.env.RUNS ?? 16),
  })
  for (let index = 0; index < plays.length; index += 4) {
    const faults = await Promise.all(plays.slice(index, index + 4).map((steps) => play(t, steps, totals)))
    t.same(faults.flat(), [], `plays from ${index} of seed ${seed}`)
  }
  t.ok(
    Object.values(totals).every((count) => count > 20),
    JSON.stringify(totals),
  )
})
