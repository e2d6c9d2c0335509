import type { Limits } from '../../api/limits.ts'
import { LimitExceeded } from '../../errors.ts'
import { isRecord, isUpload } from '../model/values.ts'
import { tooDeep } from './depth.ts'

/** Named text, before the schema says what is a list, an object or a number. Maps keep names away from prototypes. */
export interface TextNode {
  /** Strings and uploaded files. */
  values: unknown[]
  children?: Map<string, TextNode>
  /** `rows(22).name`: elements by their id. */
  byId?: Map<string, TextNode>
  /** Elements that the format itself tells apart, as XML and CSV do. */
  elements?: TextNode[]
  /** One XML element, whose content is a list's items and never its one item. */
  isElement?: boolean
  isNull?: boolean
  /** How many lists have taken it for an element of theirs, though it has no index. */
  wraps?: number
  /** Kept once they are found: its elements as a list, its rows, and its value for each union. */
  items?: TextNode[]
  rows?: TextNode[]
  readings?: Map<object, unknown>
  /** Its text is JSON, if it can be. */
  isJson?: boolean | undefined
}

export function leaf(...values: unknown[]): TextNode {
  return { values }
}

export function childOf(node: TextNode, key: string, among: 'children' | 'byId' = 'children'): TextNode {
  node[among] ??= new Map<string, TextNode>()
  const known = node[among].get(key)
  if (known) return known
  const child: TextNode = { values: [] }
  node[among].set(key, child)
  return child
}

const SEGMENT = /(?:^|\.)([^.[\]()]+)|\[(?:'([^']*)'|"([^"]*)"|([^[\]]*))\]|\((?:'([^']*)'|([^()]*))\)/y

type Segment = [key: string, among: 'children' | 'byId']

/** `a.b`, `a[b]`, `a['b']`, `a[]` and `a(id)`. Anything else is one plain name. */
export function parseName(name: string, limits: Limits): Segment[] {
  const segments: Segment[] = []
  SEGMENT.lastIndex = 0
  for (let count = 1; SEGMENT.lastIndex < name.length; count++) {
    const match = SEGMENT.exec(name)
    if (!match) return [[name, 'children']]
    if (count > limits.depth) throw tooDeep(limits)
    const id = match[5] ?? match[6]
    if (id !== undefined) segments.push([id, 'byId'])
    else if (match[4] !== '') segments.push([(match[1] ?? match[2] ?? match[3] ?? match[4]) as string, 'children'])
  }
  return segments.length > 0 ? segments : [[name, 'children']]
}

function descend(root: TextNode, segments: Segment[]): TextNode {
  return segments.reduce((node, [key, among]) => childOf(node, key, among), root)
}

export function tooManyFields(limits: Limits): Error {
  return new LimitExceeded('There are too many fields', 'fields', limits.fields)
}

const isNested = (part: unknown): boolean => typeof part === 'object' && part !== null && !isUpload(part)

/** Adds a value to a node, and returns how many fields that made. */
function put(node: TextNode, value: unknown, depth: number, limits: Limits): number {
  if (depth > limits.depth) throw tooDeep(limits)
  if (value instanceof Date) return put(node, value.toJSON() ?? String(value), depth, limits)
  if (!isNested(value)) {
    if (value !== undefined) node.values.push(isRecord(value) ? value : String(value ?? ''))
    return 1
  }
  if (Array.isArray(value) && !value.some(isNested))
    return value.reduce((sum, part) => sum + put(node, part, depth, limits), 0)
  return Object.entries(value as object).reduce(
    (sum, [key, part]) => sum + put(childOf(node, key), part, depth + 1, limits),
    0,
  )
}

/** Takes a parsed query or form. Its values may be nested already, if the host has its own query parser. */
export function treeOf(fields: Record<string, unknown>, limits: Limits): TextNode {
  const root = leaf()
  let count = 0
  for (const name of Object.keys(fields)) {
    const segments = /[.[(]/.test(name) ? parseName(name, limits) : undefined
    count += put(segments ? descend(root, segments) : childOf(root, name), fields[name], segments?.length ?? 1, limits)
    if (count > limits.fields) throw tooManyFields(limits)
  }
  return root
}

export function isBlank({ values, children, byId, elements = [] }: TextNode): boolean {
  const isEmpty = (value: unknown): boolean => typeof value === 'string' && value.trim() === ''
  return values.every(isEmpty) && !byId && elements.every(isBlank) && [...(children?.values() ?? [])].every(isBlank)
}

/** `items[0].qty` is items, 0, qty. */
export function pathOfName(name: string, limits: Limits): (string | number)[] {
  return parseName(name, limits).map(([key]) => (/^\d+$/.test(key) ? Number(key) : key))
}

export const looseName = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '')
