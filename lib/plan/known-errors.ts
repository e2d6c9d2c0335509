// The errors that a method is known to throw, with the models of their data.
import { DeclarationError } from '../errors.ts'
import type { ErrorInfo, MethodInfo, Shape } from '../manifest/manifest.ts'
import type { Field } from '../schema/model/model.ts'
import { modelWarnings } from './checks/result.ts'
import type { KnownError } from './plan.ts'
import type { Planner } from './planner.ts'

/** A caller has only the code to go by, so errors that share one are one error, whose data is any of theirs. */
function dataOf(sharing: ErrorInfo[], { name, at }: ErrorInfo, { resolvers, findings }: Planner): Field | undefined {
  const shapes = new Map(
    sharing.map(({ data = { kind: 'undefined' } }): [string, Shape] => [JSON.stringify(data), data]),
  )
  const [first, ...others] = shapes.values()
  if (!first || sharing.every(({ data }) => !data)) return undefined
  const type: Shape = others.length > 0 ? { kind: 'union', members: [first, ...others] } : first
  if (resolvers.output.conceals(type))
    throw new DeclarationError(
      `The data of ${name} is tagged or marked as never sent. Give it an object with the fields to send.`,
    )
  const data = resolvers.output.resolve({ name: 'data', type }, at)
  for (const warning of modelWarnings(data.model, 'data')) findings.warn(`${at} ${name} ${warning}`)
  return data
}

export function resolveErrors({ errors = [] }: Pick<MethodInfo, 'errors'>, planner: Planner): KnownError[] {
  return errors
    .filter(({ code }, index) => errors.findIndex((other) => other.code === code) === index)
    .map((error) => {
      const { name, code, description } = error
      const sharing = errors.filter((other) => other.code === code)
      const listed = planner.settings.errors.find(([Class]) => [name, ...(error.bases ?? [])].includes(Class.name))?.[1]
      const status = listed ?? (sharing.every((other) => other.status === error.status) ? error.status : undefined)
      const data = Number(status) >= 500 ? undefined : dataOf(sharing, error, planner)
      // One whose status varies has no data from 500 on.
      const sent = data && status === undefined ? { ...data, optional: true } : data
      const classes = sharing.filter((each) => each.data).map((each) => each.name)
      const isAmbiguous = sharing.some((each) => each.isAmbiguous)
      return { name, code, status, description, data: sent, classes, isAmbiguous }
    })
}
