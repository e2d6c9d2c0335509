// A parameter of type `ListQuery<Row>`: a filter, an order and a position, inside a scope that can't be forgotten.

import type { ServiceInfo } from '../../manifest/manifest.ts'
import type { Findings } from '../../plan/findings.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { looseName } from '../../schema/read/text/tree.ts'
import { RECORDS } from '../policies/policy.ts'
import { recordsByMethod } from '../policies/records.ts'
import { composeList, listsByComposition } from './compose.ts'
import type { ListField } from './fields.ts'
import type { Guarded } from './guard.ts'

function planGuard(
  { input, output, operation, pathNames }: Plan,
  { methods }: ServiceInfo,
  findings: Findings,
): Guarded | undefined {
  const { index = 0, composition } = input.bindings.find(({ builtin }) => builtin === RECORDS.rows) ?? {}
  const list = composition && listsByComposition.get(composition)
  const method = methods.find(({ name }) => name === operation.method)
  const records = method && recordsByMethod.get(method)
  if (!list || !records) return undefined
  const keys = records.levels
    .slice(0, -1)
    .map(({ key }) => key)
    .filter((key) => pathNames.includes(key))
  const fieldFor = (key: string): ListField | undefined =>
    list.fields.get(key) ?? [...list.fields.values()].find(({ name }) => looseName(name) === looseName(key))
  const nearest = keys.at(-1)
  if (nearest && !fieldFor(nearest) && !input.bindings.some(({ key }) => key === nearest))
    findings.warn(
      `${operation.source} ${operation.id}: its rows have no field ${nearest}, so every parent has the same list.`,
      'Add that field, as a Hidden one if need be, or take the parent and narrow the query with and().',
    )
  const parents = keys.flatMap((key) => {
    const field = fieldFor(key)
    return field ? { key, field } : []
  })
  return { index, hasScope: records.scopedBy !== undefined, parents, isStream: output.item !== undefined }
}

function additionTo({ output: { value } }: Plan, { index }: Guarded): Addition {
  const isSlice = value !== undefined && fieldsOf(value).some(({ name }) => name === 'next')
  return isSlice ? { resultHeader: 'Link', walkedBy: index } : {}
}

export const lists: BuiltIn = {
  name: 'lists',
  types: { [RECORDS.rows]: { name: 'ListQuery', compose: composeList } },
  planServices(services, { findings }) {
    const planned = new Map<Plan, Guarded>()
    for (const { info, plans } of services) {
      for (const plan of plans) {
        const guarded = planGuard(plan, info, findings)
        if (guarded) planned.set(plan, guarded)
      }
    }
    if (planned.size === 0) return undefined
    const forEach =
      (make: (plan: Plan, guarded: Guarded) => Addition) =>
      (plan: Plan): Addition | undefined => {
        const guarded = planned.get(plan)
        return guarded && make(plan, guarded)
      }
    return {
      additionTo: forEach(additionTo),
      async start() {
        const { guard } = await import('./guard.ts')
        return { additionTo: forEach((_, guarded) => guard(guarded)) }
      },
    }
  },
}
