// Runs a route's interceptors around its method.

import type { FastifyReply } from 'fastify'
import type { Call } from '../api/hooks.ts'
import type { NamedInterceptor, Plan } from '../plan/plan.ts'
import { CallLife, type CallTerms, checkStart } from './call-life.ts'
import { isThenable, type RunningService, type ServiceRequest, USER } from './request-state.ts'
import { own } from './response/owned-results.ts'
import { watchReply } from './response/reply-watch.ts'

export type Invoke = (args: unknown[], request: ServiceRequest, reply: FastifyReply) => unknown
type Methods = Record<string, (...args: unknown[]) => unknown>

function methodInvoker({ operation: { method } }: Plan, service: RunningService, terms: CallTerms): Invoke {
  const call = (instance: unknown, args: unknown[], request: ServiceRequest, reply: FastifyReply): unknown => {
    checkStart(terms, request, reply)
    CallLife.of(terms, request, reply).hasStarted = true
    return (instance as Methods)[method]?.(...args)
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
    const life = CallLife.of(terms, request, reply)
    life.beginStep(depth)
    pending.then(
      () => life.endStep(depth, true),
      () => life.endStep(depth, false),
    )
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

export const mayStream = ({ output }: Plan): boolean =>
  output.binary || output.item !== undefined || output.value?.kind === 'unknown'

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

/** The outermost step is the handler's to track, as it waits for that one anyway. */
export function intercept(
  plan: Plan,
  interceptors: NamedInterceptor[],
  service: RunningService,
  terms: CallTerms,
): Invoke {
  const { operation } = plan
  const guarded = (depth: number, step: Invoke): Invoke => {
    const owned = mayStream(plan) ? owning(step) : step
    return depth === 0 ? owned : tracked(owned, depth, terms)
  }
  return interceptors.reduceRight<Invoke>(
    (inner, { run, options }, depth) =>
      guarded(depth, (args, request, reply) => {
        checkStart(terms, request, reply)
        CallLife.of(terms, request, reply)
        const call = new InterceptedCall(operation, options, args, request, reply)
        return run(call, () => attempt(inner, call.args, request, reply))
      }),
    guarded(interceptors.length, methodInvoker(plan, service, terms)),
  )
}
