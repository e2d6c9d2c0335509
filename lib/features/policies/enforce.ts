// Runs the checks just before the method, and sees to it that no answer leaves without them.
import type { FastifyReply, FastifyRequest, onSendHookHandler } from 'fastify'
import type { Call, Interceptor } from '../../api/hooks.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import type { Settings } from '../../plan/settings.ts'
import { lifeOf } from '../../routes/call-life.ts'
import { asError } from '../../routes/errors/thrown.ts'
import { statusOfError } from '../../routes/errors/upstream-errors.ts'
import { isAnswered } from '../../routes/response/reply-watch.ts'
import { type Asking, compileChecks, type Facts, factsOf } from './ask.ts'
import { compileCan } from './can.ts'
import { type Planned, questionsIn } from './plan-checks.ts'

/** How far one request has come. An interceptor may cause several runs of the checks, or none. */
interface Progress {
  /** That of the last interceptor that was reached, which has the final arguments. */
  call: Call
  /** As they were before any interceptor ran. */
  headers: Partial<ReturnType<FastifyReply['getHeaders']>>
  /** Of the latest run. */
  facts: Facts | undefined
  outcome: Promise<void> | undefined
}

// A WeakMap of requests would cost more than all the checks.
const PROGRESS: unique symbol = Symbol('policies')
type Checked = FastifyRequest & { [PROGRESS]?: Progress }

/** What the checks of a request went by, if they have passed. */
export function passedFactsOf(request: Checked): Facts | undefined {
  const facts = request[PROGRESS]?.facts
  return facts?.hasPassed ? facts : undefined
}

function begin(call: Call, headers: Progress['headers']): Progress {
  const progress = { call, headers, facts: undefined, outcome: undefined }
  ;(call.request as Checked)[PROGRESS] = progress
  return progress
}

/** They would show that the interceptor had an answer. */
function forgetHeaders({ call: { reply }, headers }: Progress): void {
  for (const name of Object.keys(reply.getHeaders())) reply.removeHeader(name)
  reply.headers(headers)
}

function enforce(plan: Plan, { checks, forPages }: Planned, asking: Asking): Addition {
  const can = forPages && compileCan(forPages, asking)
  const forPage: Addition = can
    ? { pageData: async (request) => ({ can: await can(request, passedFactsOf(request)) }) }
    : {}
  if (questionsIn(checks).length === 0) return forPage
  const check = compileChecks(checks, asking)

  function attempt(progress: Progress, facts: Facts): Promise<void> {
    progress.facts = facts
    progress.outcome = check(facts)
    return progress.outcome
  }

  const within: Interceptor = async (call, next) => {
    const facts = factsOf(call)
    // The interceptors keep the keys, so a second try loads the records again.
    call.args = facts.args
    await attempt((call.request as Checked)[PROGRESS] ?? begin(call, {}), facts)
    return await next()
  }
  async function permit(call: Call): Promise<unknown> {
    const facts = factsOf(call)
    await check(facts)
    return facts.scope
  }
  if (plan.interceptors.length === 0 && !plan.additions.some(({ mayAnswer }) => mayAnswer))
    return { ...forPage, permit, within }

  /** For an answer that an interceptor has made, or has caught its way to. */
  async function confirm(progress: Progress): Promise<void> {
    const again = (): Promise<void> => attempt(progress, factsOf(progress.call))
    const unlessRefused = (error: unknown): Promise<void> =>
      statusOfError(error, asking.settings.errors) < 500 ? Promise.reject(error) : again()
    try {
      await (progress.outcome?.catch(unlessRefused) ?? again())
    } catch (error) {
      forgetHeaders(progress)
      throw error
    }
  }

  async function outermost(step: Interceptor, call: Call, next: () => Promise<unknown>): Promise<unknown> {
    const life = lifeOf(call.request)
    const progress = begin(call, life.reply.getHeaders())
    const result = await step(call, next)
    if (!progress.facts?.hasPassed && !isAnswered(life.reply) && !life.isRefused) await confirm(progress)
    return result
  }

  function wrap(step: Interceptor): Interceptor {
    return (call, next) => {
      const progress = (call.request as Checked)[PROGRESS]
      if (!progress) return outermost(step, call, next)
      progress.call = call
      return step(call, next)
    }
  }

  /** An interceptor may send its answer by itself. */
  const onSend: onSendHookHandler = (request: Checked, reply, payload, done) => {
    const progress = request[PROGRESS]
    if (!progress || progress.facts?.hasPassed || reply.statusCode >= 400 || lifeOf(request).isRepeat)
      done(null, payload)
    else
      confirm(progress).then(
        () => done(null, payload),
        (error) => done(asError(error)),
      )
  }
  return { ...forPage, permit, wrap, within, hooks: { onSend } }
}

export function enforcerOf(
  instanceOf: Asking['instanceOf'],
  settings: Settings,
): (plan: Plan, planned: Planned) => Addition {
  return (plan, planned) => enforce(plan, planned, { instanceOf, settings })
}
