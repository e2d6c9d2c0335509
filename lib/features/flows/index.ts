// `@flow`: steps in a fixed order, with their state on the server.

import type { Plan } from '../../plan/plan.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import { fieldOf, STRING } from '../../schema/model/model.ts'
import { openRecords } from '../store/index.ts'
import { type FlowPlan, planFlow } from './plan-flow.ts'
import { FLOW_FIELD, FLOW_HEADER } from './token.ts'

function describePart(plan: Plan, { steps, positions }: FlowPlan): Addition {
  const position = positions.get(plan)
  const description = `From the answer to the step before. The steps are: ${steps.join(', ')}.`
  return {
    identifies: true,
    partOf: 'a flow',
    header: { ...fieldOf(FLOW_HEADER, STRING, position === 0), notes: { description } },
    resultHeader: plan.writes && position !== steps.length - 1 ? 'Flow-Token' : undefined,
    statuses: [400, 409, 410, 503],
    client: { flow: plan.writes ? "'step'" : "'view'" },
  }
}

export const flows: BuiltIn = {
  name: 'flows',
  looseTags: ['flow'],
  types: { flow: { name: 'Flow' } },
  planServices(services, planner) {
    const all = services.flatMap(
      (service) =>
        planner.findings.attempt(service.info.name, service.info.doc.at, () => planFlow(service, planner)) ?? [],
    )
    if (all.length === 0) return undefined
    return {
      additionTo(plan) {
        const flow = all.find(({ positions }) => positions.has(plan))
        // One form may reach several operations, so none takes the token for an argument.
        return { reservedName: FLOW_FIELD, ...(flow && describePart(plan, flow)) }
      },
      start: async (scope) =>
        (await import('./steps.ts')).startFlows(all, await openRecords(scope, planner), planner.settings, scope.prefix),
    }
  },
}
