import { types } from 'node:util'
import type { Context, Histogram, MeterProvider, Span } from '@opentelemetry/api'
import type { FastifyRequest } from 'fastify'
import type { Call, HookSet, Interceptor } from '../../api/hooks.ts'
import type { ErrorStatuses } from '../../api/options.ts'
import { RESULT } from '../../api/results.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import { lifeOf } from '../../routes/call-life.ts'
import { whenClosed } from '../../routes/connection.ts'
import { Thrown } from '../../routes/errors/thrown.ts'
import { isNodeStream } from '../../routes/response/owned-results.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { type Ending, outcomeOf } from './outcome.ts'

export type OpenTelemetry = typeof import('@opentelemetry/api')

const SCOPE = 'fastify-services'
/** In seconds, as for the duration of an HTTP request. */
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10]

const endings = new WeakMap<FastifyRequest, Ending>()

function noteFailure(request: FastifyRequest, error: unknown): void {
  const ending = endings.get(request)
  if (ending) ending.failure ??= { error }
}

const hooks: HookSet = {
  onError(request, _, error, done) {
    noteFailure(request, error instanceof Thrown ? error.cause : error)
    done()
  },
  onSend(request, _, payload, done) {
    if (isNodeStream(payload)) payload.once('error', (error) => noteFailure(request, error))
    done(null, payload)
  },
}

/** A generator's body runs where it is read, which is outside the call. It stays the same object, since the route owns it. */
function bindGenerator(result: unknown, bind: <Step>(step: Step) => Step): void {
  const source = propertyOf(result, RESULT) === 'respond' ? propertyOf(result, 'value') : result
  if (!types.isGeneratorObject(source)) return
  source.next = bind(source.next.bind(source))
  source.return = bind(source.return.bind(source))
}

/** A meter, unlike a tracer, does not follow a provider that is set later. */
function durationsOf({ metrics }: OpenTelemetry): () => Histogram {
  let made: { provider: MeterProvider; histogram: Histogram } | undefined
  return () => {
    const provider = metrics.getMeterProvider()
    if (made?.provider === provider) return made.histogram
    const options = {
      description: 'How long calls of operations take.',
      unit: 's',
      advice: { explicitBucketBoundaries: BUCKETS },
    }
    made = { provider, histogram: provider.getMeter(SCOPE).createHistogram('fastify_services.call.duration', options) }
    return made.histogram
  }
}

export function traceCalls(api: OpenTelemetry, listed: ErrorStatuses): (plan: Plan) => Addition {
  const { context, trace, SpanStatusCode } = api
  const tracer = trace.getTracer(SCOPE)
  const durations = durationsOf(api)
  const withSpan = (span: Span): Context => trace.setSpan(context.active(), span)

  /** The span's end is that of the call or its stream. What to say of it is known only when the answer is over too. */
  async function end(
    span: Span,
    started: number,
    { operation, output }: Plan,
    { request, reply }: Call,
    called: Promise<unknown>,
  ): Promise<void> {
    const closed = new Promise<[boolean, number]>((resolve) =>
      whenClosed(reply, (isWhole) => resolve([isWhole, performance.now()])),
    )
    await called.catch((error) => noteFailure(request, error))
    await lifeOf(request).ended()
    const returned = performance.now()
    const [isWhole, sent] = await closed
    const ended = output.streams ? Math.max(returned, sent) : returned
    const { outcome, errorType } = outcomeOf(
      { ...endings.get(request), ...(isWhole && { status: reply.statusCode }) },
      listed,
    )
    const attributes = {
      'fastify_services.operation': operation.id,
      'fastify_services.outcome': outcome,
      ...(errorType && { 'error.type': errorType }),
    }
    if (outcome === 'error') span.setStatus({ code: SpanStatusCode.ERROR })
    span.setAttributes(attributes).end(ended)
    durations().record((ended - started) / 1000, attributes)
  }

  function wrap(run: Interceptor, name: string): Interceptor {
    return async (call, next) => {
      const outer = trace.getActiveSpan() as Span
      const span = tracer.startSpan(name, { startTime: performance.now() })
      // What is inside belongs to the call, unless the interceptor has begun a span of its own.
      const inner = (): Promise<unknown> =>
        trace.getActiveSpan() === span ? context.with(withSpan(outer), next) : next()
      try {
        return await context.with(withSpan(span), () => run(call, inner))
      } finally {
        span.end(performance.now())
      }
    }
  }

  return (plan) => ({
    wrap,
    hooks,
    around(call, next) {
      const started = performance.now()
      const span = tracer.startSpan(plan.operation.id, { startTime: started })
      const active = withSpan(span)
      endings.set(call.request, {})
      const called = context.with(active, next).then((result) => {
        bindGenerator(result, (step) => context.bind(active, step))
        return result
      })
      end(span, started, plan, call, called).catch((err) =>
        call.request.log.error({ err }, 'A span could not be ended'),
      )
      return called
    },
  })
}
