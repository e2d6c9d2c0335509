// Writes one method of `createQueries`, in the form that TanStack Query takes.

import { quote } from '../../manifest/wording.ts'
import type { Plan } from '../../plan/plan.ts'
import { clientParametersOf, declarationOf, resultOf, type Writers, walkedParameterOf } from './methods.ts'
import { comment, indent, keyOf, sourceTextOf } from './types.ts'

const memberOf = (name: string): string => (keyOf(name) === name ? `.${name}` : `[${quote(name)}]`)

/** A mutation has one variable: the method's one argument, or an object of them all. */
function variableOf(parameters: ReturnType<typeof clientParametersOf>): string {
  const [only, second] = parameters
  if (!only) return ''
  // A variable that may be `void` can be left out of `mutate()`.
  if (!second)
    return only.isOptional && !only.isRest ? `${only.name}: ${only.type} | void` : `${only.name}: ${only.type}`
  const fields = parameters.map(
    ({ name, type, mayBeUndefined, isRest }) => `${name}${mayBeUndefined && !isRest ? '?' : ''}: ${type}`,
  )
  return `{ ${parameters.map(({ name }) => name).join(', ')} }: { ${fields.join('; ')} }`
}

const topicsOf = ({ additions }: Plan): string[] => additions.flatMap(({ topics = [] }) => topics)

/** A stream has no one result to keep, and neither has a read that is part of something longer. */
export const isQueried = (plan: Plan, writers: Writers): boolean =>
  !resultOf(plan, writers).isStream && (plan.writes || !plan.additions.some(({ partOf }) => partOf))

/** An entry of the table by which a write finds the queries to invalidate. */
export const dependenceOf = (plan: Plan, group: string): string =>
  `${sourceTextOf([[group, plan.operation.method], topicsOf(plan)])},\n`

export function queryOf(plan: Plan, group: string, writers: Writers): string {
  const { method } = plan.operation
  const { type } = resultOf(plan, writers)
  if (!isQueried(plan, writers)) return ''
  const parameters = clientParametersOf(plan, writers)
  const names = parameters.map(({ name, isRest }) => (isRest ? `...${name}` : name))
  const callee = `server${memberOf(group)}${memberOf(method)}`
  const start = `${comment(plan.notes)}${keyOf(method)}: `
  if (plan.writes) {
    const [only, second] = parameters
    const given =
      only?.isOptional && !only.isRest && !second ? `${only.name} as ${only.type} | undefined` : names.join(', ')
    const takesOptions = plan.additions.some(({ header }) => header)
    const call = `${callee}(${[given, takesOptions && 'options'].filter(Boolean).join(', ')})`
    return `${start}(${takesOptions ? 'options: CallOptions = {}' : ''}) => ({\n  mutationFn: (${variableOf(parameters)}) => _changing(${sourceTextOf(topicsOf(plan))}, ${call}),\n}),\n`
  }
  const call = `${callee}(${[...names, '{ signal: options.signal }'].join(', ')})`
  // TanStack takes undefined for a failure.
  const orNull = type === 'Promise<void>' ? `${call}.then(() => null)` : `(await ${call}) ?? null`
  const result = /(?:undefined|void)>$/.test(type) ? orNull : call
  const lines = [
    `queryKey: queryKeyOf(${[quote(group), quote(method), ...names].join(', ')}),\n`,
    `queryFn: async (options: { signal: AbortSignal }) => ${result},\n`,
  ]
  const functionOf = (entries: string[]): string =>
    `(${parameters.map(declarationOf).join(', ')}) => ({\n${indent(entries.join(''))}})`
  const walked = walkedParameterOf(plan, writers)
  if (walked === undefined) return `${start}${functionOf(lines)},\n`
  const onPage = names.with(walked, `{ ...${names[walked]}, ...(options.pageParam && { after: options.pageParam }) }`)
  const infinite = [
    `queryKey: queryKeyOf(${[quote(group), quote(method), '{ infinite: true }', ...names].join(', ')}),\n`,
    `queryFn: (options: { signal: AbortSignal; pageParam: string | null }) => ${callee}(${onPage.join(', ')}, { signal: options.signal }),\n`,
    'initialPageParam: null as string | null,\n',
    'getNextPageParam: (page: { next: string | null }) => page.next,\n',
  ]
  return `${start}Object.assign(${functionOf(lines)}, {\n${indent(`infinite: ${functionOf(infinite)},\n`)}}),\n`
}
