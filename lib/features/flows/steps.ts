// Runs a flow's steps, and the reads that show it.

import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Flow } from '../../api/features/flow.ts'
import type { Call } from '../../api/hooks.ts'
import { RESULT, redirect } from '../../api/results.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import type { StartedFeature } from '../../plan/seam/built-in.ts'
import type { Settings } from '../../plan/settings.ts'
import { lifeOf } from '../../routes/call-life.ts'
import { isPageForm } from '../../routes/request-state.ts'
import { propertyOf, toJson } from '../../schema/model/values.ts'
import type { Records } from '../store/records.ts'
import { Claim, isRefusal } from '../tokens/claim.ts'
import { ownerOf } from '../tokens/owner.ts'
import { pageHooks } from '../tokens/pages.ts'
import { matcherFor, type UrlMatcher, urlOf } from '../tokens/targets.ts'
import { detourFor, isVisit, planDetour } from './detours.ts'
import { FlowGone } from './errors.ts'
import { keepFromHistory, nextPageOf, withPageToken } from './pages.ts'
import { type FlowPlan, flowBindingsOf } from './plan-flow.ts'
import { type StateText, stateText } from './state-text.ts'
import { type Step, type StoredFlows, storedFlows } from './stored-flows.ts'
import { FLOW_FIELD, FLOW_HEADER, isToken, parseToken, sentOrLinkedToken, sentToken } from './token.ts'

/** How far a request has come. */
interface Progress {
  /** For the forms and the links of its answer. */
  token?: string | undefined
  pageToken?: string | undefined
  taken?: { step: Step; claim: Claim }
  /** Set when the method has returned. */
  outcome?: { state: string | undefined }
}

/** What the operations of one service's flow share. */
interface RunningFlow extends FlowPlan {
  /** A flow that began under one parent, as in `/events/1/seats`, is unknown under another. */
  flowsAt(request: FastifyRequest): StoredFlows
  text: StateText
  pages: UrlMatcher
  settings: Settings
}

const progresses = new WeakMap<FastifyRequest, Progress>()

/** A class of the state may have been renamed, moved or changed since it was stored. */
function restore(state: string, text: StateText, { log }: FastifyRequest): unknown {
  try {
    return text.read(state)
  } catch (err) {
    log.warn({ err }, "A flow has ended, because this release can't read its state")
    throw new FlowGone()
  }
}

function begin(plan: Plan, call: Call, state: string | undefined, { text, Initial }: RunningFlow): Flow<unknown> {
  const flow = { state: state === undefined ? new (Initial ?? Object)() : restore(state, text, call.request) }
  for (const { index } of flowBindingsOf(plan)) call.args[index] = flow
  return flow
}

/** Asks the store for a request's flow. */
async function lookUp<Found>(
  { request, user }: Call,
  shared: RunningFlow,
  ask: (flows: StoredFlows, owner: string | undefined) => Promise<Found>,
): Promise<Found> {
  const [flows, owner] = [shared.flowsAt(request), ownerOf(user, shared.settings.auth)]
  try {
    return await ask(flows, owner)
  } catch (error) {
    await planDetour(error, request, { flows, owner }, shared)
    // The page of the detour must not be given the token that was refused.
    if (detourFor(error, request)) progresses.set(request, {})
    throw error
  }
}

function compileView(plan: Plan, position: number | undefined, shared: RunningFlow): Addition {
  async function run(call: Call, next: () => Promise<unknown>): Promise<unknown> {
    const { request, user } = call
    const given = sentOrLinkedToken(request)
    const isBeginning = given === undefined && position === 0
    // With the flow in the first page's URL, Back leads into it and not into a second. Without a user, any visit would fill the store.
    if (isBeginning && user !== undefined && isVisit(request) && request.method === 'GET') {
      const token = await lookUp(call, shared, (flows, owner) => flows.open(owner as string))
      call.reply.header('cache-control', 'no-store')
      return redirect(withPageToken(urlOf(request).search, urlOf(request), token) as string)
    }
    const found = isBeginning
      ? undefined
      : await lookUp(call, shared, (flows, owner) => flows.view(parseToken(given), owner, position))
    progresses.set(request, { token: found?.token, pageToken: found?.pageToken })
    begin(plan, call, found?.state, shared)
    keepFromHistory(request, call.reply, found !== undefined)
    return next()
  }
  return { around: run, detourFor }
}

/** The page that shows a refused form again is asked for with this request's headers. */
function passTokenOn(request: FastifyRequest, _: FastifyReply, error: Error, done: () => void): void {
  const token = sentToken(request)
  if (isToken(token) && !detourFor(error, request)) request.raw.headers[FLOW_HEADER] = token
  done()
}

function compileStep(plan: Plan, position: number, shared: RunningFlow): Addition {
  const { text, settings, steps } = shared
  const isLast = position === steps.length - 1
  const nextPage = nextPageOf(plan, steps[position + 1], settings)
  const running = new WeakMap<FastifyRequest, Flow<unknown>>()

  const stateOf = (flow: Flow<unknown>): string | undefined => (isLast ? undefined : text.write(flow.state))

  /** A step that has done its work is not offered again, though its client may have been told of a time-out. */
  function settleLate(step: Step, reply: FastifyReply, isDone: boolean): Promise<void> {
    try {
      if (isDone && !isRefusal(reply, true)) return step.advance(stateOf(running.get(reply.request) as Flow<unknown>))
    } catch (err) {
      reply.log.error({ err }, 'A step that had been answered left a state that could not be stored')
    }
    return step.giveBack()
  }

  async function run(call: Call, next: () => Promise<unknown>): Promise<unknown> {
    const { request } = call
    const given = sentToken(request)
    const isBeginning = given === undefined && position === 0
    const step = await lookUp(call, shared, (flows, owner) =>
      flows.take(isBeginning ? undefined : parseToken(given), owner, position),
    )
    const claim = new Claim(lifeOf(request), (isDone) => settleLate(step, call.reply, isDone))
    const progress: Progress = {
      taken: { step, claim },
      ...(!isBeginning && { token: step.token, pageToken: step.pageToken }),
    }
    progresses.set(request, progress)
    const flow = begin(plan, call, step.state, shared)
    running.set(request, flow)
    const result = await next()
    progress.outcome = { state: stateOf(flow) }
    const isMissing = plan.output.findsOrNot && (result === undefined || result === null)
    const isPlain = !isMissing && propertyOf(result, RESULT) === undefined && call.reply.statusCode < 300
    return nextPage && isPlain && isPageForm(request) ? nextPage(request) : result
  }

  /** Inside the user's interceptors: a state that can't be kept rolls a transaction back, and a second try starts afresh. */
  async function guardState({ request }: Call, next: () => Promise<unknown>): Promise<unknown> {
    const flow = running.get(request) as Flow<unknown>
    const before = text.write(flow.state)
    try {
      const result = await next()
      if (!isLast) text.write(flow.state)
      return result
    } catch (error) {
      flow.state = text.read(before)
      throw error
    }
  }

  async function onSend(request: FastifyRequest, reply: FastifyReply, payload: unknown): Promise<unknown> {
    const progress = progresses.get(request)
    // If a later hook fails, this one runs again for that error.
    if (!progress?.taken?.claim.isOpen) return payload
    const { step, claim } = progress.taken
    const { isLate, hasStarted } = lifeOf(request)
    reply.header('cache-control', 'no-store')
    // A method that has returned has done its work, even if its result then can't be sent.
    const goesOn = isLate ? hasStarted && reply.statusCode < 400 : progress.outcome && !isRefusal(reply, false)
    if (isLate) claim.settleLater()
    else await claim.settle(() => (goesOn ? step.advance(progress.outcome?.state) : step.giveBack()))
    if (!goesOn) return payload
    progress.token = step.nextToken
    progress.pageToken = progress.token && step.pageToken
    if (progress.token) reply.header(FLOW_HEADER, progress.token)
    const location = String(reply.getHeader('location') ?? '')
    const url = location ? URL.parse(location, urlOf(request).href) : undefined
    const linked = url && relink(location, url, request, shared)
    if (linked) reply.header('location', linked)
    return payload
  }

  const within = plan.interceptors.length > 0 ? guardState : undefined
  return { around: run, within, detourFor, lastHooks: [{ onError: passTokenOn, onSend }] }
}

function relink(written: string, url: URL, request: FastifyRequest, { pages }: RunningFlow): string | undefined {
  const token = progresses.get(request)?.pageToken
  return token && pages(url, request) ? withPageToken(written, url, token) : undefined
}

/** A step that was refused before it was reached keeps the token that it came with. */
function tokenFor(request: FastifyRequest): string | undefined {
  const given = progresses.has(request) ? progresses.get(request)?.token : sentToken(request)
  return isToken(given) ? given : undefined
}

function startFlow(flow: FlowPlan, records: Records, settings: Settings, prefix: string): [Plan, Addition][] {
  const plans = [...flow.positions.keys()]
  // A flow that began under other steps can't go on under these.
  const scope = JSON.stringify([prefix, plans[0]?.operation.service, flow.steps])
  const shared: RunningFlow = {
    ...flow,
    flowsAt({ params }) {
      const values = flow.pathNames.map((name) => String(toJson(propertyOf(params, name))))
      return storedFlows(flow, records, scope + JSON.stringify(values))
    },
    text: stateText(flow.classes, settings.limits.flowSize),
    pages: matcherFor(plans.filter(({ writes }) => !writes)),
    settings,
  }
  const inPages = pageHooks({
    field: FLOW_FIELD,
    forms: matcherFor(plans.filter(({ writes }) => writes)),
    tokenFor,
    relink: (written, url, request) => relink(written, url, request, shared),
  })
  return [...flow.positions].map(([plan, position]) => {
    const own = plan.writes ? compileStep(plan, position ?? 0, shared) : compileView(plan, position, shared)
    return [plan, { ...own, lastHooks: [...(own.lastHooks ?? []), ...inPages(plan)] }]
  })
}

export function startFlows(flows: FlowPlan[], records: Records, settings: Settings, prefix: string): StartedFeature {
  const additions = new Map(flows.flatMap((flow) => startFlow(flow, records, settings, prefix)))
  return { additionTo: (plan) => additions.get(plan) }
}
