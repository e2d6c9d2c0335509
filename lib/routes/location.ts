import { wordsOf } from '../conventions/names.ts'
import { fillUrl, parametersOf } from '../conventions/paths.ts'
import { encoderOf } from '../schema/encode.ts'
import { isScalar } from '../schema/model.ts'
import { fieldsOf } from '../schema/select.ts'
import type { Plan } from './plan.ts'
import type { Request } from './state.ts'

/** The service's GET that reads one row by its id. */
export function readerPlan({ siblings }: Plan): Plan | undefined {
  const byId = siblings.filter(({ operation: { url }, writes }) => !writes && url.endsWith('/:id'))
  const isReader = ({ operation: { name } }: Plan): boolean => /^(?:find|get|show|load)(?:-?by-?id)?$/.test(name)
  const finds = ({ operation, output }: Plan): boolean =>
    /^(?:find|get|show|load)$/.test(wordsOf(operation.method)[0] ?? '') && output.value?.name !== undefined
  return (
    byId.find(isReader) ??
    byId.find(
      (plan) => finds(plan) && siblings.some((other) => other.writes && other.output.value === plan.output.value),
    )
  )
}

/** The URL that reads a result again, if the result shows an id. */
export function locationOf(plan: Plan): ((value: unknown, request: Request) => string | undefined) | undefined {
  const url = readerPlan(plan)?.operation.url
  const id =
    plan.output.value && fieldsOf(plan.output.value).find(({ name, model }) => name === 'id' && isScalar(model))
  if (url === undefined || !id) return undefined
  const encode = encoderOf(id.model)
  const start = parametersOf(url).length === 1 ? encodeURI(url.slice(0, -':id'.length)) : undefined
  return (value, request) => {
    const given = encode((value as { id?: unknown }).id)
    return start !== undefined && typeof given === 'number'
      ? start + given
      : fillUrl(url, { ...request.params, id: given })
  }
}
