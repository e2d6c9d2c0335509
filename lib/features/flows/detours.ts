// A browser that is at the wrong place in a flow is shown the step that is due, in place of a bare refusal.

import type { FastifyRequest } from 'fastify'
import { PAGE } from '../../plan/offers.ts'
import type { Plan } from '../../plan/plan.ts'
import { formPageOf } from '../../plan/routing/forms.ts'
import { fillUrl } from '../../plan/routing/urls.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import type { Settings } from '../../plan/settings.ts'
import { refusedFormOf } from '../../routes/pages/form-view.ts'
import { type NotedRequest, OFFER } from '../../routes/request-state.ts'
import { BadToken } from '../tokens/errors.ts'
import { FlowGone, StepSkipped } from './errors.ts'
import type { FlowPlan } from './plan-flow.ts'
import type { StoredFlows } from './stored-flows.ts'
import { FLOW_FIELD, isToken, parseToken, sentOrLinkedToken } from './token.ts'

const COMES_FIRST = 'This step comes first.'
const OUT_OF_DATE = 'That page was out of date, so nothing was changed. Go on from here.'
const ENDED = 'That was finished already, or it has expired. To start again, begin here.'

type Detour = ReturnType<Required<Addition>['detourFor']>

const detours = new WeakMap<FastifyRequest, Detour>()

export const detourFor: Required<Addition>['detourFor'] = (_, request) => detours.get(request)

/** Whether a browser has come for this page itself, which is not so when it is shown after a refusal. */
export const isVisit = (request: NotedRequest): boolean => request[OFFER] === PAGE && !refusedFormOf(request)

function pageUrlOf(step: Plan | undefined, { params }: FastifyRequest, settings: Settings): string | undefined {
  const source = step && formPageOf(step, settings)?.source
  return source && fillUrl(source.operation.url, params as Record<string, unknown>)
}

/** Notes where to lead a browser that a flow has refused. */
export async function planDetour(
  error: unknown,
  request: NotedRequest,
  { flows, owner }: { flows: StoredFlows; owner: string | undefined },
  { positions, settings }: FlowPlan & { settings: Settings },
): Promise<void> {
  if (!isVisit(request) || ![FlowGone, StepSkipped, BadToken].some((Class) => error instanceof Class)) return
  const given = sentOrLinkedToken(request)
  const { due = 0, pageToken } = (isToken(given) && (await flows.standing(parseToken(given), owner))) || {}
  const [step] = [...positions].find(([plan, position]) => plan.writes && position === due) ?? []
  const url = pageUrlOf(step, request, settings)
  if (url === undefined) return
  const message = error instanceof FlowGone ? (pageToken ? OUT_OF_DATE : ENDED) : COMES_FIRST
  detours.set(request, { url: pageToken ? `${url}?${FLOW_FIELD}=${pageToken}` : url, message })
}
