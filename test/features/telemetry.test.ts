import { setTimeout as sleep } from 'node:timers/promises'
import FastifyOtel from '@fastify/otel'
import { context, metrics, propagation, SpanStatusCode, trace } from '@opentelemetry/api'
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import t from 'tap'
import { host, listen, logged, post, serve, until } from '../serve.ts'

const SOURCE = `import { trace } from '@opentelemetry/api'
  import { respond, ServiceError } from 'fastify-services'
  const active = (): string => Object(trace.getActiveSpan()).name
  /** A span inside the method, which shows when that ran and under which span. */
  const mark = (): void => trace.getTracer('test').startSpan('mark').end(performance.now())
  const pause = () => new Promise((resolve) => setTimeout(resolve, 30))
  export class SoldOut extends ServiceError { readonly statusCode = 409 }
  export class OrderService {
    constructor(private deps: { gate: Promise<void>; reached: boolean }) {}
    /** @use once outer inner */
    async create(password: string): Promise<string> { await pause(); mark(); return active() + password }
    fail(how: string): number | undefined {
      if (how === 'typed') throw new SoldOut('hunter2')
      if (how === 'plain') throw new RangeError('hunter2')
      if (how === 'listed') throw new URIError('hunter2')
      return undefined
    }
    async *list(fails?: boolean): AsyncIterable<string> {
      yield active(); await pause(); mark(); yield active()
      if (fails) throw new TypeError('hunter2')
    }
    async *listWrong(): AsyncIterable<{ a: string }> { yield { a: 'a' }; await pause(); yield { a: {} as string } }
    listWrapped() { return respond(this.list(), {}) }
    async *listSlowly(): AsyncIterable<number> { for (let n = 0; n < 500; n++) { yield n; await pause() } }
    async wait(): Promise<void> { this.deps.reached = true; await this.deps.gate; mark() }
  }`

function startSdk(t) {
  const exporter = new InMemorySpanExporter()
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] })
  for (const api of [trace, context, propagation, metrics]) api.disable()
  provider.register()
  t.teardown(() => {
    for (const api of [trace, context, propagation, metrics]) api.disable()
  })
  /** The spans since the last time, once one has this name. */
  return async (name) => {
    await until(() => exporter.getFinishedSpans().some((span) => span.name.startsWith(name)), name)
    await sleep(5)
    const all = exporter.getFinishedSpans()
    exporter.reset()
    const named = (start) => all.find((span) => span.name.startsWith(start))
    const parentOf = (span) => all.find((other) => other.spanContext().spanId === span.parentSpanContext?.spanId)
    return { all, named, parentOf, call: named(name) }
  }
}

const interceptors = { outer: (_, next) => next(), inner: (_, next) => next() }
const start = (t, options = {}, app = host(t)) =>
  serve(t, SOURCE, { telemetry: true, interceptors, errors: [[URIError, 422]], ...options }, app)
const create = (app) => post(app, '/order/create', { password: 'hunter2' }, { 'idempotency-key': 'a' })
const milliseconds = ([seconds, nanoseconds]) => seconds * 1000 + nanoseconds / 1e6
/** The SDK reads the wall clock once for each span, to the millisecond. */
const outlasts = (span, other) => milliseconds(span.endTime) + 2 >= milliseconds(other.endTime)
const outcomeOf = ({ attributes, status }) => [
  attributes['fastify_services.outcome'],
  attributes['error.type'],
  status.code === SpanStatusCode.ERROR,
]

t.test(
  'a call has a span, active in its method, with a child for each interceptor and nothing of its data',
  async (t) => {
    const spans = startSdk(t)
    const app = await start(t, { features: [{ name: 'mine', plan: () => ({ around: (_, next) => next() }) }] })
    t.match((await create(app)).body, 'OrderService.create')
    const { all, call, named, parentOf } = await spans('OrderService.create')
    t.same(
      ['mine', 'once', 'outer', 'inner', 'mark'].map((name) => parentOf(named(name))?.name),
      Array(5).fill('OrderService.create'),
    )
    t.ok(outlasts(call, named('mark')))
    t.same(call.attributes, {
      'fastify_services.operation': 'OrderService.create',
      'fastify_services.outcome': 'success',
    })
    t.notMatch(JSON.stringify(all.map(({ attributes, events, status }) => [attributes, events, status])), 'hunter2')
  },
)

t.test('a failure has its code, and sets the status from 500 on', async (t) => {
  const spans = startSdk(t)
  const app = await start(t)
  for (const [how, outcome] of Object.entries({
    typed: ['refused', 'SoldOut', false],
    listed: ['refused', 'URIError', false],
    missing: ['refused', 'FST_SVC_NOT_FOUND', false],
    plain: ['error', 'RangeError', true],
  })) {
    await post(app, '/order/fail', { how })
    const { call } = await spans('OrderService.fail')
    t.same(outcomeOf(call), outcome, how)
    t.notMatch(JSON.stringify([call.events, call.status]), 'hunter2')
  }
})

t.test('the span of a stream lasts until that ends, and is active in the generator', async (t) => {
  const spans = startSdk(t)
  const origin = await listen(await start(t))
  for (const [path, name] of [
    ['list', 'OrderService.list'],
    ['list-wrapped', 'OrderService.listWrapped'],
  ]) {
    t.same(await (await fetch(`${origin}/order/${path}`)).json(), [name, name])
    const { call, named } = await spans(name)
    t.ok(outlasts(call, named('mark')))
    t.same(outcomeOf(call), ['success', undefined, false])
  }
  await t.rejects(fetch(`${origin}/order/list?fails=true`).then((response) => response.json()))
  t.same(outcomeOf((await spans('OrderService.list')).call), ['error', 'TypeError', true])
  await t.rejects(fetch(`${origin}/order/list-wrong`).then((response) => response.json()))
  t.same(outcomeOf((await spans('OrderService.listWrong')).call), ['error', 'FST_SVC_BAD_RESULT', true])
  const client = new AbortController()
  await fetch(`${origin}/order/list-slowly`, { signal: client.signal })
  client.abort()
  t.same(outcomeOf((await spans('OrderService.listSlowly')).call), ['aborted', undefined, false])
})

t.test('the span outlasts a time-out and a client that leaves', async (t) => {
  const spans = startSdk(t)
  for (const [routes, outcome] of [
    [{ 'OrderService.wait': { handlerTimeout: 200 } }, ['error', 'FST_ERR_HANDLER_TIMEOUT', true]],
    [{}, ['aborted', undefined, false]],
  ]) {
    let open
    const deps = {
      gate: new Promise((resolve) => {
        open = resolve
      }),
    }
    const origin = await listen(await start(t, { deps, routes }))
    const client = new AbortController()
    const answer = fetch(`${origin}/order/wait`, { method: 'POST', signal: client.signal }).catch(() => {})
    await until(() => deps.reached)
    if (outcome[0] === 'aborted') client.abort()
    await answer
    await sleep(100)
    open()
    const { call, named } = await spans('OrderService.wait')
    t.ok(outlasts(call, named('mark')))
    t.same(outcomeOf(call), outcome)
  }
})

t.test('the histogram has the operation and the outcome, also where the SDK is set up last', async (t) => {
  const spans = startSdk(t)
  const app = await start(t)
  class Reader extends MetricReader {
    async onShutdown() {}
    async onForceFlush() {}
  }
  const reader = new Reader()
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }))
  for (const how of ['typed', 'typed']) await post(app, '/order/fail', { how })
  await create(app)
  const { call } = await spans('OrderService.create')
  const [{ descriptor, dataPoints }] = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics
  t.match(descriptor, { name: 'fastify_services.call.duration', unit: 's' })
  t.same(
    dataPoints.map(({ attributes, value }) => [...Object.values(attributes), value.count]),
    [
      ['OrderService.fail', 'refused', 'SoldOut', 2],
      ['OrderService.create', 'success', 1],
    ],
  )
  t.ok(Math.abs(dataPoints[1].value.sum * 1000 - milliseconds(call.duration)) < 1)
})

for (const telemetry of [true, false]) {
  t.test(
    `beside @fastify/otel, with telemetry ${telemetry}, its handler span lasts as long as the method`,
    async (t) => {
      const spans = startSdk(t)
      const { app, lines } = logged(t)
      await app.register(new FastifyOtel().plugin())
      app.addHook('onSend', () => sleep(5).then(() => undefined))
      await start(t, { telemetry, deps: {} }, app)
      t.equal((await create(app)).statusCode, 201)
      const { all, named, parentOf } = await spans('request')
      const ancestorsOf = (span) => (span ? [span, ...ancestorsOf(parentOf(span))] : [])
      const [, ...above] = ancestorsOf(named('mark'))
      t.same(
        above.map(({ name }) => name.split(' ')[0]),
        [...(telemetry ? ['OrderService.create'] : []), 'handler', 'request'],
      )
      t.ok(outlasts(above.at(-2), named('mark')))
      t.equal(
        all.some(({ name }) => name === 'outer'),
        telemetry,
      )
      t.same((await app.inject('/order/list')).statusCode, 200)
      t.same(lines, [], 'no answer is sent twice')
    },
  )
}

t.test('a call from inside is a child of the span that made it, and no SDK is needed', async (t) => {
  for (const api of [trace, context]) api.disable()
  t.equal((await create(await start(t))).statusCode, 201)
  const spans = startSdk(t)
  const app = await start(t)
  await app.ready()
  await trace
    .getTracer('test')
    .startActiveSpan('job', (span) =>
      app.services.call('OrderService.create', { password: 'a' }).finally(() => span.end()),
    )
  const { call, parentOf } = await spans('OrderService.create')
  t.equal(parentOf(call).name, 'job')
})
