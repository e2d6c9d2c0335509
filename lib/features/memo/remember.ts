// Answers from memory, or lets one call make the answer for all who are asking.

import type { FastifyReply } from 'fastify'
import type { Call, Interceptor } from '../../api/hooks.ts'
import { RESULT, type Responded } from '../../api/results.ts'
import { PAGE } from '../../plan/offers.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Registration } from '../../plan/planner.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import { lifeOf } from '../../routes/call-life.ts'
import { type NotedRequest, OFFER } from '../../routes/request-state.ts'
import { isCacheHeader, setForResult } from '../../routes/response/cache-control.ts'
import { bodyOf304, isFresh } from '../../routes/response/conditional.ts'
import { propertyOf } from '../../schema/model/values.ts'
import type { Hub, Watch } from '../changes/hub.ts'
import { type Answer, Answers, type Dated, holds } from './answers.ts'
import { compileKey } from './key.ts'

export interface Terms {
  ttl: number
  isShared: boolean
}

/** A call that others wait for. It gives nothing where its answer is not one to keep. */
interface Pending extends Dated {
  answer: Promise<Answer | undefined>
}

const KEEP: unique symbol = Symbol('memo')
type Leader = NotedRequest & { [KEEP]?: (body: string | Buffer, data: unknown) => void }

/** What the plugin sets for a result. Others count only if they were set within the call, and so not for one user alone. */
const OF_A_RESULT = ['content-type', 'cache-control', 'etag', 'last-modified', 'link', 'x-total-count']

const respondedOf = (result: unknown): Responded<unknown> | undefined =>
  propertyOf(result, RESULT) === 'respond' ? (result as Responded<unknown>) : undefined

function send({ status, headers, body }: Answer, { request, reply }: Call): void {
  const life = lifeOf(request)
  if (life.isRefused) return
  life.isRepeat = true
  reply.code(status)
  for (const [name, value] of headers) {
    if (isCacheHeader(name)) setForResult(reply, name, value)
    else reply.header(name, value)
  }
  // What has hashed the body checks the conditions by itself.
  if (isFresh(reply)) reply.code(304).removeHeader('content-type').send(bodyOf304(request))
  else reply.send(body)
}

/** Makes the call, and tells `settle` of its answer at least once. */
async function lead(
  request: Leader,
  next: () => Promise<unknown>,
  mayBeReplaced: boolean,
  settle: (answer?: Answer) => void,
): Promise<unknown> {
  const life = lifeOf(request)
  const { reply } = life
  const earlier = reply.getHeaders()
  const setSince = (): [string, unknown][] =>
    Object.entries(reply.getHeaders()).filter(([name, value]) => value !== earlier[name] && name !== 'set-cookie')
  life.whenSent(() => settle())
  const result = await next().catch((error) => {
    settle()
    throw error
  })
  const responded = respondedOf(result)
  const stated = Object.keys(responded?.options.headers ?? {}).map((name) => name.toLowerCase())
  const names = [...OF_A_RESULT, ...stated, ...setSince().map(([name]) => name)]
  request[KEEP] = (body, data) => {
    // A feature of the user's has put another result in its place, perhaps for this user alone.
    const isReplaced = mayBeReplaced && data !== (responded ? responded.value : result)
    // A method whose signal has fired may have given up half-way.
    if (isReplaced || life.isAborted || reply.statusCode >= 300) return settle()
    settle({ status: reply.statusCode, headers: setSince().filter(([name]) => names.includes(name)), body })
  }
  return result
}

function isRememberable(request: NotedRequest, reply: FastifyReply): boolean {
  const isRead = request.method === 'GET' || request.method === 'HEAD'
  // A hook that has chosen a type may have chosen a serializer too.
  return isRead && request[OFFER] !== PAGE && !reply.hasHeader('content-type')
}

export function rememberer(hub: Hub, registration: Registration): (plan: Plan, terms: Terms, watch: Watch) => Addition {
  const answers = new Answers(registration.settings.limits.memoSize)
  const pending = new Map<string, Pending>()

  return (plan, { ttl, isShared }, watch) => {
    const keyOf = compileKey(plan, isShared, registration)
    const [permit] = plan.additions.flatMap((each) => each.permit ?? [])
    const mayBeReplaced = plan.additions.some(({ mayAnswer }) => mayAnswer)

    function miss(key: string, { request }: Call, next: () => Promise<unknown>): Promise<unknown> {
      let resolve: (answer: Answer | undefined) => void
      const answer = new Promise<Answer | undefined>((given) => {
        resolve = given
      })
      const own: Pending = { version: watch.version, expires: performance.now() + ttl, answer }
      pending.set(key, own)
      return lead(request, next, mayBeReplaced, (made) => {
        resolve(made)
        if (pending.get(key) !== own) return
        pending.delete(key)
        if (made && holds(own, watch.version)) answers.set(key, own, made)
      })
    }

    function answer(key: string, call: Call, next: () => Promise<unknown>): unknown {
      const known = answers.get(key, watch.version)
      if (known) return send(known, call)
      const begun = pending.get(key)
      if (!begun || !holds(begun, watch.version)) return miss(key, call, next)
      return begun.answer.then((made) => (made ? send(made, call) : next()))
    }

    const around: Interceptor = (call, next) => {
      const { reply } = lifeOf(call.request)
      if (!isRememberable(call.request, reply) || hub.isCutOff) return next()
      if (!permit) return answer(keyOf(call, reply, undefined), call, next)
      // A refusal is left to the rules in their own place, where they have the interceptors' context.
      return permit(call).then((narrowing) => answer(keyOf(call, reply, narrowing), call, next), next)
    }
    return { around, written: (request: Leader, body, data) => request[KEEP]?.(body, data) }
  }
}
