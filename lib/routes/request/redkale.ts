// What the Redkale profile reads besides the usual query.
import { MalformedInput } from '../../errors.ts'
import type { Binding } from '../../plan/plan.ts'
import { isRecord } from '../../schema/model/values.ts'
import { childOf, type TextNode } from '../../schema/read/text/tree.ts'
import { pathOf, type ServiceRequest } from '../request-state.ts'

/** The decoded segments that the route's `*` matched. The router's own value has lost the difference of `/` and `%2F`. */
export function restSegments(request: ServiceRequest): string[] {
  if (!request.params['*']) return []
  const depth = (request.routeOptions.url ?? '').split('/').filter(Boolean).length - 1
  return pathOf(request).split('/').filter(Boolean).slice(depth).map(decodeURIComponent)
}

const PAGING_NAMES = new Map(
  Object.entries({ start: 'offset', offset: 'offset', size: 'limit', limit: 'limit', sort: 'sort' }),
)

function flipperOf(root: TextNode): [string, unknown][] {
  const [text] = root.children?.get('flipper')?.values ?? []
  if (!text) return []
  try {
    const flipper: unknown = JSON.parse(String(text))
    if (isRecord(flipper)) return Object.entries(flipper).filter(([key]) => PAGING_NAMES.has(key))
  } catch {
    // Refused below.
  }
  throw new MalformedInput('flipper must be a JSON object, such as {"offset":0,"limit":20}.')
}

/** Adds the paging in `/start:0/size:20` and in `flipper={…}` to a query. */
export function addPaging(root: TextNode, request: ServiceRequest): void {
  const segments = restSegments(request).map((segment): [string, unknown] => {
    const [, key = '', value] = /^(\w+):(.*)$/.exec(segment) ?? []
    if (PAGING_NAMES.has(key)) return [key, value]
    throw new MalformedInput(`The path can end in offset:, limit: and sort:, not in "${segment}".`)
  })
  for (const [key, value] of [...flipperOf(root), ...segments]) {
    const text = String(value ?? '').replace(/([^\s,]+) +(asc|desc)\b/gi, (_, field, way) =>
      /^d/i.test(way) ? `-${field}` : field,
    )
    childOf(root, PAGING_NAMES.get(key) as string).values = [text]
  }
}

/** Adds a JSON body to a query: it is the one object argument, or else holds the arguments by name. */
export function addJsonBody(root: TextNode, body: unknown, bindings: Binding[]): void {
  const [only, ...others] = bindings.filter(({ aliases }) => aliases?.length)
  const entries: [string, unknown][] = only && others.length === 0 ? [[only.key, body]] : Object.entries(body ?? {})
  for (const [key, value] of entries) {
    childOf(root, key).values.push(typeof value === 'string' ? value : JSON.stringify(value))
  }
}
