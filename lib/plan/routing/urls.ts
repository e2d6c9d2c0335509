import type { Operation } from '../../api/operation.ts'
import { patternOf, urlVariantsOf } from '../../conventions/paths.ts'
import { memoize } from '../../schema/model/memoize.ts'
import { toJson } from '../../schema/model/values.ts'
import { PAGE } from '../offers.ts'
import type { Output, Plan, RouteUrl } from '../plan.ts'
import type { Settings } from '../settings.ts'

function extensionsOf(output: Output, { extensions, formats, views }: Settings): string[] {
  if (!extensions) return []
  const streamed = output.item ? ['ndjson'] : []
  return [
    ...new Set(['json', ...formats.map(({ extension }) => extension), ...(views ? [PAGE.name] : []), ...streamed]),
  ]
}

/** The URLs at which the router must find an operation, the documented ones first. */
export function urlsOf(operation: Operation, output: Output, settings: Settings): RouteUrl[] {
  const all = extensionsOf(output, settings)
  return urlVariantsOf(operation.url).flatMap((url) => {
    if (url.endsWith('*')) return { url, listed: !settings.profile.hidesWildcards, extensions: [] }
    if (/\/:[^/]+$/.test(url)) return { url, listed: true, extensions: all }
    const endings = url === '/' ? [] : all
    const extended = endings.map((each) => ({ url: `${url}.${each}`, listed: false, extensions: [each] }))
    return [{ url, listed: true, extensions: [] }, ...extended]
  })
}

/** The names of a service's actions, by the pattern of what stands before them. */
const actionsOf = memoize((siblings: Plan[]) => {
  const actions = new Map<string, Map<string, string[]>>()
  for (const { operation } of siblings) {
    for (const pattern of urlVariantsOf(operation.url).map(patternOf)) {
      const start = pattern.slice(0, pattern.lastIndexOf('/'))
      const name = pattern.slice(start.length + 1)
      const names = actions.get(start) ?? new Map<string, string[]>()
      if (name !== ':' && name !== '*')
        actions.set(start, names.set(name, [...(names.get(name) ?? []), ...operation.verbs]))
    }
  }
  return actions
})

/** A parameter of an operation's URL, with what the router would wrongly take for its value. */
interface PathParameter {
  name: string
  /** The verbs of each action whose name may stand in its place. */
  actions: Map<string, string[]> | undefined
  isLast: boolean
  isOptional: boolean
}

export function pathParametersOf({ operation, siblings }: Plan): PathParameter[] {
  const segments = operation.url.split('/')
  return segments.flatMap((segment, index) => {
    if (!segment.startsWith(':')) return []
    return {
      name: segment.replace(/[:?]/g, ''),
      actions: actionsOf(siblings).get(patternOf(segments.slice(0, index).join('/'))),
      isLast: index === segments.length - 1,
      isOptional: segment.endsWith('?'),
    }
  })
}

/** Undefined when a parameter has no value. */
export function fillUrl(url: string, values: Record<string, unknown>): string | undefined {
  let complete = true
  const segments = url.split('/').map((segment) => {
    if (!segment.startsWith(':')) return encodeURI(segment)
    const text = String(toJson(values[segment.slice(1)]) ?? '')
    // A client would resolve dots to another URL.
    complete &&= !/^\.{0,2}$/.test(text)
    return encodeURIComponent(Buffer.from(text).toString())
  })
  return complete ? segments.join('/') : undefined
}
