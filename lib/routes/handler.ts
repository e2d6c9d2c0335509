// The route's handler: collects the arguments, runs the interceptors and calls the method.

import type { FastifyReply } from 'fastify'
import type { Call } from '../api/hooks.ts'
import { Unauthorized } from '../errors.ts'
import { interceptorsOf } from '../plan/hooks-and-interceptors.ts'
import type { Binding, Plan } from '../plan/plan.ts'
import type { Settings } from '../plan/settings.ts'
import { literal, propertyIn, Source } from '../schema/model/generate.ts'
import { CallLife, type CallTerms, checkStart } from './call-life.ts'
import { ARGS, isThenable, LIFE, type RunningService, type ServiceRequest, UPLOADS, USER } from './request-state.ts'
import { own } from './response/owned-results.ts'
import { noteFailure, sendError, watchReply } from './response/reply-watch.ts'
import type { Responder } from './response/respond.ts'
import { statusOfError } from './upstream-errors.ts'

type Invoke = (args: unknown[], request: ServiceRequest, reply: FastifyReply) => unknown
type Step = (request: ServiceRequest, reply: FastifyReply) => unknown

/** The two steps that name a route's own parameters and method, and so are generated for it. */
interface Calling {
  collect(request: ServiceRequest, reply: FastifyReply): unknown[]
  apply(instance: unknown, args: unknown[]): unknown
}

/** Arguments are taken from where hooks may have changed them. */
function argumentOf({ from, key, index, spread }: Binding, terms: CallTerms, source: Source): string {
  if (from === 'user') return `request[${source.refer(USER)}]`
  if (from === 'request') return 'request'
  if (from === 'reply') return `${source.refer(watchReply)}(reply)`
  if (from === 'signal') return `${source.refer(CallLife)}.of(${source.refer(terms)}, request, reply).signal`
  // An interceptor gives it.
  if (from === 'supplied' || from === 'provided') return 'undefined'
  if (from === 'path') return `request.params[${literal(key)}]`
  if (from === 'body') return 'request.body'
  if (from === 'field')
    return `(typeof request.body === 'object' && request.body ? ${propertyIn('request.body', key)} : undefined)`
  return from === 'query' && !spread ? propertyIn('request.query', key) : `request[${source.refer(ARGS)}][${index}]`
}

function compileCalling({ input, operation }: Plan, terms: CallTerms): Calling {
  const source = new Source()
  const args = input.bindings.map((binding) => {
    const argument = argumentOf(binding, terms, source)
    return binding.variadic ? `...(${argument} ?? [])` : argument
  })
  return source.evaluate(`{
    collect: (request, reply) => [${args}],
    apply: (instance, args) => instance[${literal(operation.method)}]?.(...args),
  }`)
}

function methodInvoker({ apply }: Calling, service: RunningService, terms: CallTerms): Invoke {
  const call = (instance: unknown, args: unknown[], request: ServiceRequest, reply: FastifyReply): unknown => {
    checkStart(terms, request, reply)
    const life = request[LIFE]
    if (life) life.hasStarted = true
    return apply(instance, args)
  }
  return (args, request, reply) => {
    const instance = service.instanceFor(request)
    if (!(instance instanceof Promise)) return call(instance, args, request, reply)
    return instance.then((made) => call(made, args, request, reply))
  }
}

/** Gives a real promise in place of any other thenable, which might do its work again for each `then`. */
function tracked(invoke: Invoke, depth: number, terms: CallTerms): Invoke {
  return (args, request, reply) => {
    const result = invoke(args, request, reply)
    if (!isThenable(result)) return result
    const pending = Promise.resolve(result)
    CallLife.of(terms, request, reply).track(pending, depth)
    return pending
  }
}

class InterceptedCall implements Call {
  readonly operation: Call['operation']
  readonly options: Call['options']
  readonly user: unknown
  readonly request: ServiceRequest
  readonly #reply: FastifyReply
  args: unknown[]

  constructor(
    operation: Call['operation'],
    options: Call['options'],
    args: unknown[],
    request: ServiceRequest,
    reply: FastifyReply,
  ) {
    this.operation = operation
    this.options = options
    this.args = args
    this.user = request[USER]
    this.request = request
    this.#reply = reply
  }

  /** Most interceptors never ask, and then the reply need not be watched. */
  get reply(): FastifyReply {
    return watchReply(this.#reply)
  }
}

function attempt(invoke: Invoke, args: unknown[], request: ServiceRequest, reply: FastifyReply): Promise<unknown> {
  try {
    return Promise.resolve(invoke(args, request, reply))
  } catch (error) {
    return Promise.reject(error)
  }
}

/** An interceptor may wait, fail or answer otherwise while it holds a stream, so each step's result is owned at once. */
function owning(invoke: Invoke): Invoke {
  return (args, request, reply) => {
    const take = (result: unknown): unknown => {
      own(result, reply)
      return result
    }
    const result = invoke(args, request, reply)
    return isThenable(result) ? Promise.resolve(result).then(take) : take(result)
  }
}

function intercept(plan: Plan, invoke: Invoke, terms: CallTerms): Invoke {
  const { operation, output } = plan
  const interceptors = interceptorsOf(plan)
  const mayStream = output.binary || output.item !== undefined || output.value?.kind === 'unknown'
  const guarded = (depth: number, step: Invoke): Invoke => tracked(mayStream ? owning(step) : step, depth, terms)
  return interceptors.reduceRight<Invoke>(
    (inner, { run, options }, depth) =>
      guarded(depth, (args, request, reply) => {
        checkStart(terms, request, reply)
        CallLife.of(terms, request, reply)
        const call = new InterceptedCall(operation, options, args, request, reply)
        return run(call, () => attempt(inner, call.args, request, reply))
      }),
    guarded(interceptors.length, invoke),
  )
}

export function compileHandler(
  plan: Plan,
  service: RunningService,
  send: Responder,
  terms: CallTerms,
  { auth, errors }: Settings,
): Step {
  const { operation } = plan
  const calling = compileCalling(plan, terms)
  const { collect } = calling
  const invoke = intercept(plan, methodInvoker(calling, service, terms), terms)
  const needsUser = auth !== undefined && !operation.public
  const endings = plan.additions.flatMap(({ ended }) => ended ?? [])
  const succeed: Responder = (result, request, reply) => {
    send(result, request, reply)
    for (const ended of endings) ended(request, reply, reply.raw.statusCode)
  }
  const noteEnd = (error: unknown, request: ServiceRequest, reply: FastifyReply): void => {
    for (const ended of endings) ended(request, reply, statusOfError(error, errors))
  }
  return (request, reply) => {
    // Another plugin's onRoute hook could have replaced this route's hooks.
    if (needsUser && !request[USER]) throw new Unauthorized()
    if (terms.isTimed && CallLife.of(terms, request, reply).isRefused) return
    if (!request[ARGS]) throw new Error(`The hook that validates ${operation.id} was removed from its route.`)
    const args = collect(request, reply)
    let result: unknown
    try {
      result = invoke(args, request, reply)
    } catch (error) {
      // An interceptor may have called `next` before it threw.
      noteFailure(reply)
      noteEnd(error, request, reply)
      throw error
    }
    request[UPLOADS]?.hold(CallLife.of(terms, request, reply).ended())
    if (!isThenable(result)) return succeed(result, request, reply)
    const sending = result.then(
      (value) => succeed(value, request, reply),
      (error) => {
        noteEnd(error, request, reply)
        sendError(error, reply)
      },
    )
    // Fastify answers by itself for a promise that settles before the reply is sent.
    return terms.isWrapped ? sending.then(() => reply) : undefined
  }
}
