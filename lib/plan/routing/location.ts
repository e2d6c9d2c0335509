// Which operation reads what another has written.
import { defaultOf, type Field, isNullable, isScalar, wireOf } from '../../schema/model/model.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { wireFields } from '../input.ts'
import { type Binding, bindingsFrom, type Plan } from '../plan.ts'

const readersById = ({ siblings, key }: Plan): Plan[] =>
  siblings.filter(({ operation, writes }) => !writes && operation.url.endsWith(`/:${key}`))

/** The service's GET that reads one of its rows by its id. */
export function readerPlan(plan: Plan): Plan | undefined {
  const endings = ['', 'one', `by${plan.key.toLowerCase()}`]
  const endingOf = (name: string): string | undefined =>
    /^(?:find|get|show|load)(.*)/.exec(name.replaceAll('-', ''))?.[1]
  return readersById(plan).find(({ operation }) => endings.some((ending) => ending === endingOf(operation.name)))
}

/** `createComment` makes no row of the service's own, so only a reader of its very type will do. */
function readerOfResult(plan: Plan): Plan | undefined {
  const type = plan.output.value?.name
  const usual = readerPlan(plan)
  const ofType = [...(usual ? [usual] : []), ...readersById(plan)].find(
    ({ output }) => type !== undefined && output.value?.name === type,
  )
  return ofType ?? (plan.operation.name === 'create' ? usual : undefined)
}

/** A query can leave these out. */
const isListOrNull = ({ model }: Field): boolean => isNullable(model) || wireOf(model).kind === 'array'

/** The URL that reads a result again, and the result's field that fills its key. */
export function locationOf(plan: Plan): { reader: Plan; id: Field } | undefined {
  const reader = readerOfResult(plan)
  const id =
    plan.output.value && fieldsOf(plan.output.value).find(({ name, model }) => name === plan.key && isScalar(model))
  // A link can't say what else the reader demands.
  const demands = (binding: Binding): boolean =>
    wireFields([binding], reader?.pathNames ?? []).some(
      (field) => !field.optional && defaultOf(field) === undefined && !isListOrNull(field),
    )
  return reader && id && !bindingsFrom(reader.input, 'query').some(demands) ? { reader, id } : undefined
}
