import { checkEscapes } from '../../formats/form.ts'
import { wireFields } from '../../plan/input.ts'
import { type Binding, bindingsFrom, type Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { isRecord } from '../../schema/model/values.ts'
import type { Reading } from '../../schema/read/reading.ts'
import { type TextNode, treeOf } from '../../schema/read/text/tree.ts'
import type { ServiceRequest } from '../request-state.ts'
import { type NamedSource, reservedNamesOf, treeReader, wholeNamesOf } from './bind-fields.ts'

/** Reads the arguments of one part of a request into `args`. */
export type BindStep = (request: ServiceRequest, args: unknown[], reading: Reading) => void

/** The host's own parser may give a `URLSearchParams` or a `Map`. */
function queryOf({ query }: ServiceRequest): Record<string, unknown> {
  if (!(query instanceof URLSearchParams || query instanceof Map)) return query
  const fields: Record<string, unknown[]> = Object.create(null)
  for (const [name, value] of query) {
    fields[name] ??= []
    fields[name].push(...[value].flat())
  }
  return fields
}

/** A filter sent in the body of a DELETE would be ignored, and the method would act on every row. */
function strayBodyCheck(bindings: Binding[]): (request: ServiceRequest, query: TextNode, reading: Reading) => void {
  const fields = [...wireFields(bindings, []), ...bindings.flatMap(({ composition }) => composition?.fields ?? [])]
  const names = new Set([...bindings.map(({ key }) => key), ...fields.map(({ name }) => name)])
  return ({ body }, query, reading) => {
    const sent =
      isRecord(body) && !Buffer.isBuffer(body)
        ? Object.keys(body).map((name) => name.replace(/[.[(].*/s, ''))
        : [...names].slice(0, 1)
    for (const name of new Set(sent))
      if (names.has(name) && !query.children?.has(name)) reading.failAt(name, undefined, 'query')
  }
}

export function querySourceOf(plan: Plan, settings: Settings): NamedSource {
  const { input, pathNames } = plan
  const reserved = [
    ...reservedNamesOf(plan, settings),
    ...input.bindings.flatMap(({ composition }) => composition?.names ?? []),
    ...(settings.profile.query?.reservedIn(input) ?? []),
  ]
  // A filter's field is its own where a parameter takes the path's value.
  const unbound = pathNames.filter((name) => !bindingsFrom(input, 'path').some(({ key }) => key === name))
  return { limits: settings.limits, commas: true, reserved, pathNames: unbound }
}

export function queryStep(plan: Plan, settings: Settings): BindStep | undefined {
  const { input } = plan
  const bindings = bindingsFrom(input, 'query')
  const composed = input.bindings.flatMap(({ index, composition }) => (composition ? { index, ...composition } : []))
  if (bindings.length + composed.length === 0 && !settings.rejectUnknown) return undefined
  const { limits } = settings
  const merged = settings.profile.query
  const source = querySourceOf(plan, settings)
  const read = treeReader(bindings, source)
  const readers = composed.map(({ index, takesRest, compileReader }) => ({
    index,
    takesRest,
    read: compileReader(source.reserved),
  }))
  // It takes its names out of the query before the arguments see them.
  const first = readers.find(({ takesRest }) => takesRest)
  const later = readers.filter((each) => each !== first)
  const checkBody =
    input.body || merged
      ? undefined
      : strayBodyCheck([...bindings, ...input.bindings.filter(({ composition }) => composition?.takesRest)])
  const wholeNames = wholeNamesOf(bindings, source)
  const tree = (request: ServiceRequest): TextNode =>
    merged
      ? merged.treeOf(request, input, (form) => treeOf({ ...queryOf(request), ...form }, limits, wholeNames))
      : treeOf(queryOf(request), limits, wholeNames)
  return (request, args, reading) => {
    const { url } = request
    if (url.includes('%')) checkEscapes(url.slice(url.indexOf('?') + 1), 'The query')
    reading.isText = true
    const root = tree(request)
    const nodeAt = (name: string): TextNode | undefined => root.children?.get(name)
    if (request.body !== undefined) checkBody?.(request, root, reading)
    if (first) args[first.index] = first.read(nodeAt, reading, root)
    read(root, request, args, reading)
    for (const each of later) args[each.index] = each.read(nodeAt, reading)
  }
}
