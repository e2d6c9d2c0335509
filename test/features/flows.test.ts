import t from 'tap'
import { logged, post, refusal, serve, until } from '../serve.ts'
import { hiddenIn, servePages } from './pages.ts'
import { auth, closeGate, outcome, SHOP, step, tokenOf } from './shop.ts'

async function begun(t, options = {}) {
  const deps = { calls: [] }
  const app = await serve(t, SHOP, { auth, deps, ...options })
  const first = await step(app, 'start', undefined, { item: 'Anvil' })
  const cart = (token) => app.inject({ url: '/checkout/get-cart', headers: { user: 'ada', 'flow-token': token } })
  return { app, deps, first, cart, token: tokenOf(first) }
}
const IMPORT = "import type { Flow } from 'fastify-services'\n"
const GONE = '410 FST_SVC_FLOW_GONE'

t.test('each step gives a token that works once, and the last ends the flow', async (t) => {
  const { app, first, token } = await begun(t)
  t.same([outcome(first), first.headers['cache-control']], ['204 ', 'no-store'])
  const next = tokenOf(await step(app, 'address', token, { city: 'Oslo' }))
  t.equal(outcome(await step(app, 'address', token, { city: 'Rome' })), GONE)
  const paid = await step(app, 'pay', next)
  t.same([outcome(paid), tokenOf(paid)], ['200 {"item":"Anvil","day":2,"city":"Oslo"}', undefined])
  t.equal(outcome(await step(app, 'pay', next)), GONE)
})

t.test('a step may be redone but not skipped, and those after it are then due again', async (t) => {
  const { app, token } = await begun(t)
  t.match((await step(app, 'pay', token)).json(), { statusCode: 409, message: 'The step address comes first.' })
  const oslo = tokenOf(await step(app, 'address', token, { city: 'Oslo' }))
  const rome = tokenOf(await step(app, 'address', oslo, { city: 'Rome' }))
  const again = tokenOf(await step(app, 'start', rome, { item: 'Rope' }))
  t.equal(outcome(await step(app, 'pay', again)), '409 FST_SVC_STEP_SKIPPED')
  const last = tokenOf(await step(app, 'address', again, { city: 'Bern' }))
  t.match((await step(app, 'pay', last)).json(), { item: 'Rope', city: 'Bern' })
})

t.test('a step that is refused or fails changes nothing, and keeps its token', async (t) => {
  const { app, token, cart } = await begun(t)
  for (const [body, status] of [
    [{}, 400],
    [{ city: 'Atlantis' }, 400],
    [{ city: 'Crash' }, 500],
    [{ city: 'x'.repeat(70_000) }, 413],
  ]) {
    const refused = await step(app, 'address', token, body)
    t.same([refused.statusCode, tokenOf(refused), (await cart(token)).json()], [status, undefined, { item: 'Anvil' }])
  }
  t.equal((await step(app, 'address', token, { city: 'Oslo' })).statusCode, 204)
})

t.test('a token is for its own user and its own flow, and one step runs at a time', async (t) => {
  const { app, deps, token } = await begun(t)
  t.equal(outcome(await step(app, 'address', token, { city: 'Oslo' }, 'bob')), GONE)
  t.equal(outcome(await post(app, '/door/close', {}, { user: 'ada', 'flow-token': token })), GONE)
  for (const forged of ['A'.repeat(44), token.slice(0, 22) + 'A'.repeat(22)])
    t.equal(outcome(await step(app, 'address', forged, { city: 'Oslo' })), GONE)
  for (const bad of [undefined, 'x', `${token}x`, `${token}, ${token}`, 'x'.repeat(5000), '.'.repeat(44)])
    t.equal(outcome(await step(app, 'address', bad, { city: 'Oslo' })), '400 FST_SVC_BAD_TOKEN')
  const release = closeGate(deps)
  const running = step(app, 'address', token, { city: 'Oslo' }).then(outcome)
  await until(() => deps.calls.length > 0)
  t.equal(outcome(await step(app, 'address', token, { city: 'Rome' })), '409 FST_SVC_IN_PROGRESS')
  release()
  t.same([await running, deps.calls], ['204 ', ['address Oslo']])
})

t.test('a flow that begins without a user becomes that of the first who takes a step', async (t) => {
  const source = `${IMPORT}/** @flow a b c\n@public */
    export class AService { a(flow: Flow<{}>): void {}\n/** @auth */\nb(): void {}\nc(): void {} }`
  const app = await serve(t, source, { auth })
  const send = (name, token, user = '') => post(app, `/a/${name}`, {}, { user, ...(token && { 'flow-token': token }) })
  const token = tokenOf(await send('b', tokenOf(await send('a')), 'ada'))
  t.same(
    [outcome(await send('c', token)), outcome(await send('c', token, 'bob')), outcome(await send('c', token, 'ada'))],
    [GONE, GONE, '204 '],
  )
})

t.test('a state that is too large rolls back what the step has done', async (t) => {
  const ends = []
  const transaction = (_, next) =>
    next().then(
      () => ends.push('commit'),
      (error) => ends.push('rollback') && Promise.reject(error),
    )
  const { app, token } = await begun(t, {
    limits: { flowSize: 200 },
    interceptors: { transaction },
    use: ['transaction'],
  })
  t.match((await step(app, 'address', token, { city: 'x'.repeat(200) })).json(), {
    statusCode: 413,
    message: 'limits.flowSize is 200',
  })
  t.same(ends, ['commit', 'rollback'])
})

t.test('a last step that has returned is not run again, though its result could not be sent', async (t) => {
  const source = `${IMPORT}/** @flow a b */
    export class AService { a(flow: Flow<{}>): void {}\nb(found: boolean): { id: number } | undefined { return found ? ({} as never) : undefined } }`
  const app = await serve(t, source)
  const headers = { 'flow-token': tokenOf(await post(app, '/a/a')) }
  const statuses = []
  for (const found of [false, true, true]) statuses.push((await post(app, '/a/b', { found }, headers)).statusCode)
  t.same(statuses, [404, 500, 410])
})

t.test('state keeps its types', async (t) => {
  const { app, lines } = logged(t)
  await serve(
    t,
    `${IMPORT}import { inspect } from 'node:util'
    import { Temporal } from '@js-temporal/polyfill'
    import { Decimal } from 'decimal.js'
    export class Line { constructor(public price: Decimal, public count: number) {}
      total() { return this.price.times(this.count) } }
    class Stranger {}
    interface State { lines: Line[]; day: Temporal.PlainDate; url: URL; byDate: Map<string, Set<Date>>; big: bigint; bytes: Buffer; more?: unknown }
    const sample = (): State => ({
      lines: [new Line(new Decimal('0.1'), 3)], day: Temporal.PlainDate.from('2030-02-03'), url: new URL('https://example.com/a'),
      byDate: new Map([['a', new Set([new Date(5)])]]), big: 2n ** 70n, bytes: Buffer.from('hi'), more: [undefined, NaN, -0, null],
    })
    /** @flow a b */
    export class AService {
      a(flow: Flow<State>, odd?: boolean): void { flow.state = { ...sample(), ...(odd && { more: new Stranger() }) } }
      b({ state }: Flow<State>): string[] {
        const same = inspect(state, { depth: 9 }) === inspect(sample(), { depth: 9 })
        return [same, state.lines[0].total(), state.day.add({ days: 1 }), state.url.host, state.bytes].map(String)
      }
    }`,
    {},
    app,
  )
  const token = tokenOf(await post(app, '/a/a', {}))
  t.same((await post(app, '/a/b', {}, { 'flow-token': token })).json(), [
    'true',
    '0.3',
    '2030-02-04',
    'example.com',
    'hi',
  ])
  t.equal((await post(app, '/a/a', { odd: true })).statusCode, 500)
  t.match(lines.at(-1).msg, "The state of a flow can't be stored: state.more")
})

t.test('a flow that cannot be served stops start-up', async (t) => {
  const methods = 'start(flow: Flow<State>): void {}\npay(flow: Flow<State>): void {}'
  for (const [tag, more, state, message] of [
    ['@flow start pya', '', '{}', '@flow names pya, which is no served method. Did you mean pay?'],
    ['@flow start pay hide', '/** @ignore */\nhide(): void {}', '{}', '@flow names hide, which is no served method'],
    ['@flow start pay start', '', '{}', 'names start twice'],
    ['@flow start', '', '{}', 'needs one @flow with two steps or more'],
    ['@flwo start pay', '', '{}', 'needs one @flow'],
    ['@flow start pay ttl=never', '', '{}', 'The ttl of @flow needs a time'],
    ['@flow start pay', 'cancel(flow: Flow<State>): void {}', '{}', 'must be a step'],
    ['@flow start getTotal pay', 'getTotal(): number { return 1 }', '{}', 'must not be a GET'],
    ['@flow start pay', 'getFlow(flow: Flow<State>) { return flow }', '{}', "A Flow can't be part of the output"],
    ['@flow start pay', '', '{ local: Local }', 'Local, which another process could not find. Export it.'],
    ['@flow start pay', '', '{ safe: Safe }', 'Safe, whose #private members would be lost'],
    ['@flow start pay', '', "{ scan: import('fastify-services').UploadedFile }", 'an UploadedFile'],
  ]) {
    const source = `${IMPORT}class Local { a = 1 }\nexport class Safe { #a = 1; get a() { return this.#a } }\ntype State = ${state}\n/** ${tag} */\nexport class AService {\n${methods}\n${more}\n}`
    t.match((await refusal(t, source)).message, message, tag + more)
  }
})

t.test("a program's own @flow and Flow mean what they did", async (t) => {
  const { app, lines } = logged(t)
  const source = `interface Flow<T> { state: T }\n/** @flow strict */\nexport class AService { run(flow: Flow<number>): number { return flow.state } }`
  await serve(t, source, {}, app)
  t.same([(await post(app, '/a/run', { state: 4 })).body, lines], ['4', []])
})

const WIZARD = `${IMPORT}import { ValidationError, redirect } from 'fastify-services'
  interface State { name?: string; age?: number }
  /** @flow name age done */
  export class WizardService {
    name(flow: Flow<State>, name: string): void { flow.state.name = name }
    age(flow: Flow<State>, age: number): void {
      flow.state.age = age
      if (age > 150) throw new ValidationError([{ field: 'age', message: 'Too old.' }])
    }
    done({ state }: Flow<State>) { return redirect('/welcome/' + state.name + '/' + state.age) }
    PAGES
  }`
const TEMPLATES = Object.fromEntries(
  ['name', 'age', 'done'].map((name) => [
    `views/wizard/${name}-form.eta`,
    `<form method="post" action="/wizard/${name}">${name}: <%= it.form.values.${name} %> <%= it.form.errors.age %></form><a class=x href="/wizard/name#top">Back</a><a href="/help">?</a>`,
  ]),
)

t.test('a browser is led from page to page, and can go back', async (t) => {
  const pages = ['name', 'age', 'done'].map(
    (name) => `/** @route GET ${name} */\n${name}Form(flow: Flow<State>): State { return flow.state }`,
  )
  const { open, submit } = await servePages(
    t,
    { 'service.ts': WIZARD.replace('PAGES', pages.join('\n')), ...TEMPLATES },
    { unknownFields: 'reject' },
  )
  t.same(hiddenIn(await open('/wizard/name')), {})
  const agePage = (await submit('/wizard/name', { name: 'Ada' })).headers.location
  const [, pageToken] = /^\/wizard\/age\?_flow=([\w-]{44})$/.exec(agePage)
  const page = await open(agePage)
  t.equal(page.headers['cache-control'], 'no-store')
  t.match(page.body, `<a class="x" href="/wizard/name?_flow=${pageToken}#top">Back</a><a href="/help">`)
  t.equal((await open(agePage.replace('age', 'done'))).statusCode, 409)
  t.equal(
    (await submit('/wizard/age', { _flow: pageToken, age: '3' })).statusCode,
    410,
    'the token in a URL takes no step',
  )

  for (const [age, message] of [
    ['old', 'age: old age must be a number'],
    ['200', 'age: 200 Too old.'],
  ]) {
    const refused = await submit('/wizard/age', { ...hiddenIn(page), age })
    t.match(refused, { statusCode: 400, body: message })
    t.same(hiddenIn(refused), hiddenIn(page))
  }
  const donePage = (await submit('/wizard/age', { ...hiddenIn(page), age: '36' })).headers.location
  const back = await open(agePage)
  t.match(back.body, 'age: 36')
  t.equal((await submit('/wizard/age', { ...hiddenIn(back), age: '37' })).headers.location, donePage)
  t.equal((await submit('/wizard/done', hiddenIn(await open(donePage)))).headers.location, '/welcome/Ada/37')
  t.same([(await open(donePage)).statusCode, (await open('/wizard/age')).statusCode], [410, 400])
})

t.test('with templates alone, each step answers with the next form', async (t) => {
  const { submit } = await servePages(t, { 'service.ts': WIZARD.replace('PAGES', ''), ...TEMPLATES }, { use: ['once'] })
  const page = await submit('/wizard/name', { name: 'Ada', _once: 'k' })
  t.match(page, { statusCode: 200, body: 'action="/wizard/age"' })
  t.equal((await submit('/wizard/name', { name: 'Ada', _once: 'k' })).body, page.body, 'a replay has the same tokens')
  for (const age of ['old', '200']) {
    const refused = await submit('/wizard/age', { ...hiddenIn(page), age })
    t.match([refused.statusCode, refused.body, hiddenIn(refused)._flow], [400, `age: ${age}`, hiddenIn(page)._flow])
  }
  const last = hiddenIn(await submit('/wizard/age', { ...hiddenIn(page), age: '36' }))
  for (const click of [1, 2])
    t.equal((await submit('/wizard/done', last)).headers.location, '/welcome/Ada/36', `click ${click}`)
})

t.test(
  'a state that is a class begins as an instance, and a second try does not see what the first changed',
  async (t) => {
    const source = `${IMPORT}
    export class Tally { label = 'n'; #n = 0; add() { return ++this.#n }
      toJSON() { return { n: this.#n } }
      static from({ n }: { n: number }) { const made = new Tally(); made.#n = n; return made } }
    export class Basket { items: string[] = []; tally = new Tally() }
    /** @flow add show */
    export class AService {
      tries = 0
      add({ state }: Flow<Basket>): void { state.items.push('a' + state.tally.add()); if (++this.tries === 1) throw new Error('Flaky.') }
      /** @route POST */
      show({ state }: Flow<Basket>): string[] { return [...state.items, 'b' + state.tally.add()] }
    }`
    const app = await serve(t, source, { interceptors: { retry: (_, next) => next().catch(next) }, use: ['retry'] })
    t.same((await post(app, '/a/show', {}, { 'flow-token': tokenOf(await post(app, '/a/add')) })).json(), ['a1', 'b2'])
  },
)

t.test('a flow is known only under the parent that it began with', async (t) => {
  const source = `${IMPORT}/** @path /events/:eventId/seats\n@flow pick buy */
    export class AService { pick(flow: Flow<{}>, eventId: number, id: number): void {}\nbuy(id: number): void {} }`
  const app = await serve(t, source)
  const headers = { 'flow-token': tokenOf(await post(app, '/events/1/seats/pick/5')) }
  t.equal(outcome(await post(app, '/events/99/seats/buy/5', {}, headers)), GONE)
  t.equal(outcome(await post(app, '/events/1/seats/buy/6', {}, headers)), '204 ')
})

t.test("a browser is shown the step that is due, but never in another's flow or for a spent token alone", async (t) => {
  const pages = ['name', 'age', 'done'].map(
    (name) => `/** @route GET ${name} */\n${name}Form(flow: Flow<State>): State { return flow.state }`,
  )
  const templates = Object.entries(TEMPLATES).map(([name, text]) => [
    name,
    `${text}<%= it.form.errors[''] %> <%= it.name %>`,
  ])
  const files = {
    'service.ts': WIZARD.replace('PAGES', pages.join('\n')).replace(
      '@flow name age done',
      '@flow name age done\n@public',
    ),
    ...Object.fromEntries(templates),
  }
  let user: { id: string } | undefined
  const { open, submit } = await servePages(t, files, { auth: { user: () => user } })
  for (const owner of [undefined, { id: 'ada' }]) {
    user = owner
    const agePage = (await submit('/wizard/name', { name: 'Lovelace' })).headers.location
    t.match(await open(agePage.replace('age', 'done')), { statusCode: 409, body: /age: .*This step comes first/ })
    const spent = { ...hiddenIn(await open(agePage)), age: '36' }
    await submit('/wizard/age', spent)
    const late = await submit('/wizard/age', spent)
    t.match(late, { statusCode: 410, body: owner ? /done: .*out of date.*Lovelace/ : /name: .*begin here/ })
    user = { id: 'eve' }
    const stolen = await submit('/wizard/age', spent)
    t.same([stolen.statusCode, hiddenIn(stolen), stolen.body.includes('Lovelace')], [410, {}, false])
  }
})
