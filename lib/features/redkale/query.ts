// What the Redkale profile reads besides the usual query.

import { MalformedInput } from '../../errors.ts'
import type { Binding, Input } from '../../plan/plan.ts'
import type { Profile } from '../../plan/seam/profile.ts'
import { BODY_FORMAT, type NotedRequest, restSegments } from '../../routes/request-state.ts'
import { isRecord } from '../../schema/model/values.ts'
import { childOf, type TextNode } from '../../schema/read/text/tree.ts'

const PAGING_NAMES = new Map(
  Object.entries({ start: 'offset', offset: 'offset', size: 'limit', limit: 'limit', sort: 'sort' }),
)

const isPaged = ({ bindings }: Input): boolean => bindings.some(({ builtin }) => builtin === 'paging')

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
function addPaging(root: TextNode, request: NotedRequest): void {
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
function addJsonBody(root: TextNode, body: unknown, bindings: Binding[]): void {
  const [only, ...others] = bindings.filter(({ aliases }) => aliases?.length)
  const entries: [string, unknown][] = only && others.length === 0 ? [[only.key, body]] : Object.entries(body ?? {})
  for (const [key, value] of entries) {
    childOf(root, key).values.push(typeof value === 'string' ? value : JSON.stringify(value))
  }
}

export const query: Profile['query'] = {
  aliasesOf: (position) => [position === 0 ? 'bean' : `bean${position + 1}`],
  reservedIn: (input) => (isPaged(input) ? ['flipper'] : []),
  treeOf(request: NotedRequest, input, treeWith) {
    const body = input.body ? undefined : request.body
    const form = request[BODY_FORMAT] === 'form' && isRecord(body) ? body : undefined
    const root = treeWith(form)
    if (!form && body !== undefined) addJsonBody(root, body, input.bindings)
    if (isPaged(input)) addPaging(root, request)
    return root
  },
}
