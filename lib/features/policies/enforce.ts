// Runs the checks just before the method, and sees to it that no answer leaves without them.
import type { FastifyReply, FastifyRequest, onSendHookHandler } from 'fastify'
import type { Call, Interceptor } from '../../api/hooks.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import type { Settings } from '../../plan/settings.ts'
import { lifeOf } from '../../routes/call-life.ts'
import { isAnswered } from '../../routes/response/reply-watch.ts'
import { asError } from '../../routes/thrown.ts'
import { type Asking, compileChecks, type Facts, statusOf } from './ask.ts'
import { compileCan } from './can.ts'
import type { Planned } from './plan-checks.ts'

/** The latest run of the checks for a request. An interceptor may cause several, or none. */
interface Attempt {
  facts: Facts
  outcome: Promise<void>
  hasPassed: boolean
}

interface Entry {
  /** That of the last interceptor that was reached, which has the final arguments. */
  call: Call
  /** As they were before any interceptor ran. */
  headers: ReturnType<FastifyReply['getHeaders']>
}

const attempts = new WeakMap<FastifyRequest, Attempt>()
const entries = new WeakMap<FastifyRequest, Entry>()

const factsOf = ({ request, user, args }: Call): Facts => ({ request, user, keys: args, args: [...args] })

/** They would show that the interceptor had an answer. */
function forgetHeaders({ call: { reply }, headers }: Entry): void {
  for (const name of Object.keys(reply.getHeaders())) reply.removeHeader(name)
  reply.headers(headers)
}

function enforce(plan: Plan, { checks, forPages }: Planned, asking: Asking): Addition {
  const can = forPages && compileCan(forPages, asking)
  const passedFactsOf = (request: FastifyRequest): Facts | undefined => {
    const attempt = attempts.get(request)
    return attempt?.hasPassed ? attempt.facts : undefined
  }
  const forPage: Addition = can
    ? { pageData: async (request) => ({ can: await can(request, passedFactsOf(request)) }) }
    : {}
  if (checks.loads.length + checks.rules.length === 0) return forPage
  const check = compileChecks(checks, asking)
  const mayBeAnswered = plan.interceptors.length > 0 || plan.additions.some(({ mayAnswer }) => mayAnswer)

  function attempt(facts: Facts): Promise<void> {
    const latest = { facts, hasPassed: false, outcome: check(facts) }
    attempts.set(facts.request, latest)
    latest.outcome = latest.outcome.then(() => {
      latest.hasPassed = true
    })
    return latest.outcome
  }

  const run = mayBeAnswered || can ? attempt : check
  const within: Interceptor = (call, next) => {
    const facts = factsOf(call)
    // The interceptors keep the keys, so a second try loads the records again.
    call.args = facts.args
    return run(facts).then(next)
  }
  if (!mayBeAnswered) return { ...forPage, within }

  /** For an answer that an interceptor has made, or has caught its way to. */
  async function confirm(entry: Entry): Promise<void> {
    const earlier = attempts.get(entry.call.request)
    const again = (): Promise<void> => attempt(factsOf(entry.call))
    const unlessRefused = (error: unknown): Promise<void> =>
      statusOf(error, asking.settings) < 500 ? Promise.reject(error) : again()
    try {
      await (earlier ? earlier.outcome.catch(unlessRefused) : again())
    } catch (error) {
      forgetHeaders(entry)
      throw error
    }
  }

  const around: Interceptor = async (call, next) => {
    const { request, reply } = call
    const entry = { call, headers: reply.getHeaders() }
    entries.set(request, entry)
    const result = await next()
    if (!passedFactsOf(request) && !isAnswered(reply) && !lifeOf(request).isRefused) await confirm(entry)
    return result
  }

  const wrap =
    (step: Interceptor): Interceptor =>
    (call, next) => {
      const entry = entries.get(call.request)
      if (entry) entry.call = call
      return step(call, next)
    }

  /** An interceptor may send its answer by itself. */
  const onSend: onSendHookHandler = (request, reply, payload, done) => {
    const entry = entries.get(request)
    if (!entry || reply.statusCode >= 400 || passedFactsOf(request) || lifeOf(request).isRepeat) done(null, payload)
    else
      confirm(entry).then(
        () => done(null, payload),
        (error) => done(asError(error)),
      )
  }
  return { ...forPage, around, wrap, within, hooks: { onSend } }
}

export function enforcerOf(
  instanceOf: Asking['instanceOf'],
  settings: Settings,
): (plan: Plan, planned: Planned) => Addition {
  return (plan, planned) => enforce(plan, planned, { instanceOf, settings })
}
