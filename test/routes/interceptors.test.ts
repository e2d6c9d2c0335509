import t from 'tap'
import { host, listen, post, refusal, serve, until } from '../serve.ts'

t.test('everything runs in the documented order', async (t) => {
  const order = []
  const hook = (name) => async () => void order.push(name)
  const around = (name) => async (call, next) => {
    order.push(`${name} ${JSON.stringify(call.options)}`)
    const result = await next()
    order.push(`/${name}`)
    return result
  }
  const names = ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'preSerialization', 'onSend']
  const set = (owner) => Object.fromEntries(names.map((name) => [name, hook(`${owner} ${name}`)]))
  const app = host(t)
  for (const name of names) app.addHook(name, hook(`host ${name}`))
  await serve(
    t,
    `/** @use audited */
    export class AService { constructor(private order: string[]) {}
      /**
       * @use cache ttl=30 key="a b" on=true
       * @use first late=1
       * @skip noisy
       * @validate check
       */
      save(body: { n: number }) { this.order.push('method'); return body } }`,
    {
      deps: order,
      auth: { user: () => order.push('auth.user'), authorize: () => order.push('auth.authorize') > 0 },
      hooks: { verified: set('set') },
      interceptors: { first: around('first'), timed: around('timed'), cache: around('cache'), noisy: around('noisy') },
      stacks: { inner: ['timed', 'noisy'], audited: ['verified', 'inner'] },
      use: ['first'],
      validators: { check: hook('validation') },
      routes: { AService: set('routes') },
    },
    app,
  )
  await post(app, '/a/save', { n: 1 })
  const each = (name) => [`host ${name}`, `set ${name}`, `routes ${name}`]
  t.same(order, [
    ...each('onRequest'),
    'host preParsing',
    'auth.user',
    'auth.authorize',
    'set preParsing',
    'routes preParsing',
    ...each('preValidation'),
    'validation',
    ...each('preHandler'),
    'first {"late":1}',
    'timed {}',
    'cache {"ttl":30,"key":"a b","on":true}',
    'method',
    '/cache',
    '/timed',
    '/first',
    ...each('preSerialization'),
    ...each('onSend'),
  ])
})

t.test('an interceptor changes arguments or the result, answers, retries or catches', async (t) => {
  let behaviour
  const app = await serve(
    t,
    `export class AService { getHalf(n: number): { n: number } { if (n % 2) throw new Error('odd'); return { n: n / 2 } } }`,
    {
      auth: { user: () => ({ name: 'ada' }) },
      interceptors: { any: (call, next) => behaviour(call, next) },
      use: ['any'],
    },
  )
  const answer = async (n, interceptor) => {
    behaviour = interceptor
    return (await app.inject(`/a/get-half?n=${n}`)).json()
  }
  t.same(await answer(2, (call, next) => Object.assign(call, { args: [8] }) && next()), { n: 4 })
  t.same(await answer(2, async (_, next) => ({ ...(await next()), pin: 1 })), { n: 1 }, 'the schema still applies')
  t.same(await answer(1, ({ user, operation }) => ({ n: user.name.length + operation.id.length })), { n: 19 })
  t.same(await answer(1, (_, next) => next().catch(() => ({ n: -1 }))), { n: -1 })
  t.same(await answer(1, (call, next) => next().catch(() => call.args.fill(6) && next())), { n: 3 })
  t.same(await answer(1, ({ reply }) => reply.code(429).send({ wait: 1 })), { wait: 1 })
})

t.test('an unknown name, or a stack that contains itself, stops start-up', async (t) => {
  const source = (tag) => `export class AService {\n/** ${tag} */\nrun() {} }`
  const named = { interceptors: { timed: (_, next) => next() }, hooks: { set: {} } }
  for (const tag of ['@use timd', '@skip timd'])
    t.match(await refusal(t, source(tag), named), {
      code: 'FST_SVC_UNKNOWN_NAME',
      message: /AService.run\n.*Did you mean timed/,
    })
  t.equal((await refusal(t, source('@use constructor'), named)).code, 'FST_SVC_UNKNOWN_NAME')
  t.equal((await refusal(t, source(''), { use: ['gone'] })).code, 'FST_SVC_UNKNOWN_NAME')
  t.match((await refusal(t, source(''), { stacks: { a: ['b'], b: ['a'] } })).message, 'contains itself: a > b > a')
  t.match((await refusal(t, source('@use set ttl=1'), named)).message, 'only an interceptor')
  t.match((await refusal(t, source(''), { ...named, stacks: { timed: [] } })).message, 'more than one')
})

t.test('the signal fires when the client leaves, and not after an ordinary POST', async (t) => {
  const signals = []
  const app = await serve(
    t,
    `export class AService { constructor(private signals: AbortSignal[]) {}
    async run(signal: AbortSignal, hang: boolean) {
      this.signals.push(signal)
      await new Promise((resolve) => hang ? signal.addEventListener('abort', resolve) : setTimeout(resolve, 20))
    } }`,
    { deps: signals },
    host(t, { forceCloseConnections: true }),
  )
  const url = `${await listen(app)}/a/run`
  await fetch(url, { method: 'POST', body: new URLSearchParams({ hang: 'no' }) })
  const leaving = new AbortController()
  const hung = fetch(url, { method: 'POST', body: new URLSearchParams({ hang: 'yes' }), signal: leaving.signal })
  await until(() => signals.length === 2)
  leaving.abort()
  await t.rejects(hung)
  await until(() => signals[1].aborted)
  t.notOk(signals[0].aborted)
})
