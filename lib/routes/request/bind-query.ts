import type { Paging } from '../../api/paging.ts'
import { checkEscapes } from '../../formats/form.ts'
import { pagingFields, wireFields } from '../../plan/input.ts'
import { type Binding, bindingsFrom, type Input, type Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { isRecord } from '../../schema/model/values.ts'
import type { Reading } from '../../schema/read/reading.ts'
import { type TextNode, treeOf } from '../../schema/read/text/tree.ts'
import { BODY_FORMAT, type ServiceRequest } from '../request-state.ts'
import { OVERRIDE_FIELDS } from '../urls/method-override.ts'
import { textReader, treeReader, wholeNamesOf } from './bind-fields.ts'
import { flatReader } from './bind-flat.ts'
import { addJsonBody, addPaging } from './redkale.ts'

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

function readSort(node: TextNode | undefined, sortable: string[], reading: Reading): Paging['sort'] {
  if (!node) return []
  const words = node.values.flatMap((value) => String(value).split(',')).map((word) => word.trim())
  const sort = words.filter(Boolean).map((word) => ({
    field: word.replace(/^[-+]/, ''),
    direction: word.startsWith('-') ? ('desc' as const) : ('asc' as const),
  }))
  if (node.children || sort.some(({ field }) => !sortable.includes(field))) {
    reading.at('sort', () => reading.fail(undefined, 'sort', sortable, sortable.length > 0 ? undefined : 'none'), sort)
  }
  return sort
}

type NodeAt = (name: string) => TextNode | undefined

function pagingReader(input: Input, settings: Settings): (nodeAt: NodeAt, reading: Reading) => Paging {
  const [offset, limit] = pagingFields(input, settings)
  const readOffset = textReader(offset, settings)
  const readLimit = textReader(limit, settings)
  return (nodeAt, reading) => ({
    offset: readOffset(nodeAt('offset'), reading) as number,
    limit: readLimit(nodeAt('limit'), reading) as number,
    sort: readSort(nodeAt('sort'), input.sortable, reading),
  })
}

/** A filter sent in the body of a DELETE would be ignored, and the method would act on every row. */
function strayBodyCheck(bindings: Binding[]): (request: ServiceRequest, query: TextNode, reading: Reading) => void {
  const names = new Set([...bindings.map(({ key }) => key), ...wireFields(bindings, []).map(({ name }) => name)])
  return ({ body }, query, reading) => {
    const sent =
      isRecord(body) && !Buffer.isBuffer(body)
        ? Object.keys(body).map((name) => name.replace(/[.[(].*/s, ''))
        : [...names].slice(0, 1)
    for (const name of new Set(sent))
      if (names.has(name) && !query.children?.has(name)) reading.failAt(name, undefined, 'query')
  }
}

export function queryStep({ input, pathNames, tokenFields = [] }: Plan, settings: Settings): BindStep | undefined {
  const bindings = bindingsFrom(input, 'query')
  const paged = bindingsFrom(input, 'paging')
  if (bindings.length + paged.length === 0 && !settings.rejectUnknown) return undefined
  const { limits, compat } = settings
  const reserved = [
    ...tokenFields,
    ...(paged.length > 0 ? ['offset', 'limit', 'sort', ...(compat ? ['flipper'] : [])] : []),
    ...(settings.methodOverride ? OVERRIDE_FIELDS : []),
  ]
  // A filter's field is its own where a parameter takes the path's value.
  const unbound = pathNames.filter((name) => !bindingsFrom(input, 'path').some(({ key }) => key === name))
  const source = { limits, commas: true }
  const read = treeReader(bindings, reserved, unbound, source)
  const flat = compat ? undefined : flatReader(bindings, reserved, unbound, source)
  const checkBody = input.body || compat ? undefined : strayBodyCheck(bindings)
  const readPaging = paged.length > 0 ? pagingReader(input, settings) : undefined
  const wholeNames = wholeNamesOf(bindings, source)
  const plainTree = (request: ServiceRequest): TextNode => treeOf(queryOf(request), limits, wholeNames)
  const redkaleTree = (request: ServiceRequest): TextNode => {
    const body = input.body ? undefined : request.body
    const form = request[BODY_FORMAT] === 'form' && isRecord(body) ? body : undefined
    const root = treeOf({ ...queryOf(request), ...form }, limits, wholeNames)
    if (!form && body !== undefined) addJsonBody(root, body, bindings)
    if (readPaging) addPaging(root, request)
    return root
  }
  const tree = compat ? redkaleTree : plainTree
  return (request, args, reading) => {
    const { url } = request
    if (url.includes('%')) checkEscapes(url.slice(url.indexOf('?') + 1), 'The query')
    reading.isText = true
    const hasStrayBody = checkBody !== undefined && request.body !== undefined
    const query = hasStrayBody ? undefined : flat?.flatten(queryOf(request))
    let nodeAt: NodeAt
    if (flat && query) {
      flat.bind(query, request, args, reading)
      nodeAt = (name) => flat.nodeAt(query, name)
    } else {
      const root = tree(request)
      if (hasStrayBody) checkBody(request, root, reading)
      read(root, request, args, reading)
      nodeAt = (name) => root.children?.get(name)
    }
    if (readPaging) for (const { index } of paged) args[index] = readPaging(nodeAt, reading)
  }
}
