// The judge is a small model of the manual, which shares no code with the plugin.
import { createHash, randomUUID } from 'node:crypto'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { rpc } from '../mcp/connect.ts'
import { host, project } from '../serve.ts'
import { randomProgram, sourceOf } from './programs.ts'

const [SEED, PROGRAMS] = [Number(process.env.SEED ?? 1), Number(process.env.PROGRAMS ?? 40)]
const ORDERS = [
  { id: 1, teamId: 1 },
  { id: 2, teamId: 2 },
]
const KEYS = [1, 2, 9]

const world = {
  salt: '',
  runs: [],
  loads: 0,
  /** Mostly true, and now and then something that only looks so. */
  verdict(rule, user, record) {
    const byte = createHash('sha1').update(`${world.salt} ${rule} ${user.id} ${record?.id}`).digest()[0]
    return byte < 190 || [false, false, 'yes', 1, undefined][byte % 5]
  },
  team: (id) => (id < 3 ? { id } : null),
  order(id, teamId) {
    world.loads++
    return ORDERS.find((each) => each.id === id && (teamId ?? each.teamId) === each.teamId)
  },
  ran(team, order) {
    world.runs.push(JSON.stringify([team, order]))
    return { secret: 'of the method' }
  },
}
globalThis.world = world
t.teardown(() => delete globalThis.world)

const interceptors = {
  answer: async () => ({ secret: 'of a cache' }),
  send: async ({ reply }) => void reply.send({ secret: 'sent' }),
  swallow: (_, next) => next().catch(() => ({ secret: 'caught' })),
  retry: (_, next) => next().then(next, next),
  rekey(call, next) {
    call.args = call.args.map(() => 1)
    return next()
  },
}

const rulesOf = ({ rules }, { name, can }) => [
  ...rules.filter((each) => each === name),
  ...can.filter((each) => each !== 'none'),
]

function mustStop(program) {
  const { hasShow, isNested, isTied, methods } = program
  const isFaulty = (method) => {
    const { misuse, writes, can, loadsOwn, loadsParent } = method
    const rules = rulesOf(program, method)
    const lacksRecord = rules.some((rule) => (rule === 'manage' ? !loadsParent : rule !== 'create' && !loadsOwn))
    return misuse || lacksRecord || (writes && rules.length === 0 && !can.includes('none'))
  }
  return !hasShow || (isNested && !isTied) || methods.some(isFaulty)
}

function model(program, method, user, keys) {
  const { loadsOwn, loadsParent, uses } = method
  const answersAt = uses.findIndex((each) => each === 'answer' || each === 'send')
  const isRekeyed = uses.slice(0, answersAt < 0 ? undefined : answersAt).includes('rekey')
  const [teamId, id] = isRekeyed ? [loadsParent ? 1 : keys.teamId, 1] : [keys.teamId, keys.id]
  const team = loadsParent && teamId < 3 ? { id: teamId } : undefined
  const order = loadsOwn
    ? ORDERS.find((each) => each.id === id && (!program.isNested || each.teamId === teamId))
    : undefined
  const allows = (rule, record) => world.verdict(rule, user, record) === true
  if ((loadsParent && !(team && allows('team', team))) || (loadsOwn && !(order && allows('show', order))))
    return { status: 404 }
  const recordOf = (rule) => (rule === 'manage' ? team : rule === 'create' ? undefined : order)
  if (!rulesOf(program, method).every((rule) => allows(rule, recordOf(rule)))) return { status: 403 }
  return { status: 200, given: answersAt < 0 ? JSON.stringify([team, order]) : undefined }
}

const headersOf = (user) => ({ user: user.id, 'idempotency-key': randomUUID() })

/** Each gives the status, and the text of the answer. */
function waysInto(app, { id, url: pattern, verbs }, tool, user, keys) {
  const names = [...pattern.matchAll(/:(\w+)/g)].map(([, name]) => name)
  const args = Object.fromEntries(names.map((name) => [name, name === 'id' ? keys.id : keys.teamId]))
  const url = pattern.replace(/:(\w+)/g, (_, name) => args[name])
  const inject = (method, path, more, payload) => async () => {
    const { statusCode, body } = await app.inject({
      method,
      url: path,
      headers: { ...headersOf(user), ...more },
      payload,
    })
    return [statusCode, body]
  }
  const FORM = { 'content-type': 'application/x-www-form-urlencoded' }
  const ways = verbs.flatMap((verb) => [
    ...['', '.json', '.xml'].map((extension) => [`${verb} ${extension}`, inject(verb, url + extension)]),
    ...(verb === 'GET' ? [['HEAD', inject('HEAD', url)]] : [[`${verb} form`, inject(verb, url, FORM, 'a=1')]]),
    ...(verb === 'GET' || verb === 'POST'
      ? []
      : [
          [`${verb} in a query`, inject('POST', `${url}?_method=${verb}`)],
          [`${verb} in a form`, inject('POST', url, FORM, `_method=${verb}`)],
          [`${verb} in a header`, inject('POST', url, { 'x-http-method-override': verb })],
        ]),
  ])
  const call = () =>
    app.services.call(id, args, { user }).then(
      (result) => [200, JSON.stringify(result)],
      (error) => [error.statusCode, error.message],
    )
  const mcp = async () => {
    const key = tool.inputSchema.properties?.idempotencyKey && { idempotencyKey: randomUUID() }
    const { result } = await rpc(
      app,
      'tools/call',
      { name: tool.name, arguments: { ...args, ...key } },
      { user: user.id },
    )
    const { text } = result.content[0]
    return [result.isError ? JSON.parse(text).statusCode : 200, text]
  }
  return [...ways, ['call', call], ['MCP', mcp]]
}

async function judgeMethod(app, program, method, tools, note) {
  const operation = app.services.operations.find(({ id }) => id.endsWith(`Controller.${method.name}`))
  const tool = tools.find(({ name }) => name.endsWith(`_${method.name}`))
  const places = (program.isNested ? KEYS : [undefined]).flatMap((teamId) =>
    (method.loadsOwn ? KEYS : [undefined]).map((id) => ({ teamId, id })),
  )
  for (const user of [{ id: 1 }, { id: 2 }]) {
    for (const keys of places) {
      const { status, given } = model(program, method, user, keys)
      for (const [way, go] of waysInto(app, operation, tool, user, keys)) {
        Object.assign(world, { runs: [], loads: 0 })
        const [answered, text] = await go()
        const holds =
          (answered < 300 ? 200 : answered) === status &&
          (status === 200 || !text.includes('secret')) &&
          String([...new Set(world.runs)]) === (given ?? '') &&
          (method.uses.includes('retry') || world.loads <= 1)
        note(
          status,
          holds ||
            `${operation.id} ${way} ${JSON.stringify({ user, keys, uses: method.uses, status, answered, ...world })} ${text}`,
        )
      }
    }
  }
}

/** The rules change between the steps. */
async function judgeFlow(app, program, note) {
  const user = { id: 1 }
  for (let round = 0; round < 8; round++) {
    let token
    for (const name of ['first', 'second']) {
      world.salt = `${program.prefix} ${round} ${name}`
      world.runs = []
      const keys = { id: 1 + (round % 2) }
      const { status } = model(program, { name, can: ['update'], uses: [], loadsOwn: true }, user, keys)
      const { url } = app.services.operations.find(({ id }) => id.endsWith(`WizardService.${name}`))
      const headers = { ...headersOf(user), ...(token && { 'flow-token': token }) }
      const response = await app.inject({ method: 'POST', url: url.replace(':id', keys.id), headers, payload: keys })
      const holds = response.statusCode === status && world.runs.length === Number(status === 200)
      note(`flow ${status}`, holds || `${url} ${status} ${response.body}`)
      if (status !== 200) break
      token = response.headers['flow-token']
    }
  }
}

const programs = Array.from({ length: PROGRAMS }, (_, number) => randomProgram(SEED, number))
const dir = project(t, Object.fromEntries(programs.map((each) => [`${each.prefix}.ts`, sourceOf(each)])))

t.test('either start-up stops, or each way in gives what the model says', async (t) => {
  const [wrong, seen] = [[], {}]
  const note = (kind, outcome) => {
    seen[kind] = (seen[kind] ?? 0) + 1
    if (outcome !== true) wrong.push(outcome)
  }
  for (const program of programs) {
    const app = host(t).register(fastifyServices, {
      dir,
      include: new RegExp(`^${program.prefix}[A-Z]`),
      auth: { user: ({ headers }) => ({ id: Number(headers.user) }) },
      interceptors,
      extensions: true,
      methodOverride: true,
      formats: ['xml'],
      mcp: true,
    })
    const error = await app.ready().then(
      () => undefined,
      (thrown) => thrown,
    )
    note(
      error ? 'stopped' : 'started',
      Boolean(error) === mustStop(program) || `${program.prefix}: ${error?.message ?? JSON.stringify(program)}`,
    )
    if (error || mustStop(program)) continue
    world.salt = program.prefix
    const { tools } = (await rpc(app, 'tools/list', {}, { user: 1 })).result
    for (const method of program.methods) await judgeMethod(app, program, method, tools, note)
    if (program.hasFlow) await judgeFlow(app, program, note)
    await app.close()
  }
  t.same(wrong.slice(0, 8), [])
  t.comment(JSON.stringify(seen))
  for (const kind of ['stopped', 'started', 200, 403, 404, 'flow 200', 'flow 403', 'flow 404'])
    t.ok(seen[kind] > 2, `${kind} was met`)
})
