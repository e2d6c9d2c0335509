// The names under which the tokens of `once` and of flows travel.
import { type Field, fieldOf, STRING } from '../../schema/model/model.ts'
import type { Plan } from '../plan.ts'

export const KEY_HEADER = 'idempotency-key'
export const KEY_FIELD = '_once'
export const FLOW_HEADER = 'flow-token'
export const FLOW_FIELD = '_flow'

export const MAX_KEY_LENGTH = 255

/** The headers that an operation takes beside its arguments. */
export function tokenHeadersOf({ once, flow }: Plan): Field[] {
  const key: Field = {
    ...fieldOf(KEY_HEADER, { kind: 'string', rules: { minLength: 1, maxLength: MAX_KEY_LENGTH } }),
    notes: { description: 'A new random text for each call. A repeat with the same one gets the first answer.' },
  }
  const token: Field = {
    ...fieldOf(FLOW_HEADER, STRING, flow?.position === 0),
    notes: { description: `From the answer to the step before. The steps are: ${flow?.of.steps.join(', ')}.` },
  }
  return [...(once ? [key] : []), ...(flow ? [token] : [])]
}

/** One form may reach several operations, by its buttons or by `_method`. So none takes a token for an argument. */
export function reserveTokenFields(plans: Plan[]): void {
  const fields = [
    ...(plans.some(({ once }) => once) ? [KEY_FIELD] : []),
    ...(plans.some(({ flow }) => flow) ? [FLOW_FIELD] : []),
  ]
  if (fields.length > 0) for (const plan of plans) plan.tokenFields = fields
}
