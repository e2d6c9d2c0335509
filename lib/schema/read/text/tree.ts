import type { Limits } from '../../../api/limits.ts'
import { LimitExceeded } from '../../../errors.ts'
import { isRecord, isUpload } from '../../model/values.ts'
import { tooDeep } from '../depth.ts'

/** A chain, since most nodes have one. */
interface KnownReading {
  model: object
  value: unknown
  earlier: KnownReading | undefined
}

/** Named text, before the schema says what is a list, an object or a number. Maps keep names away from prototypes. */
export interface TextNode {
  /** Strings and uploaded files. */
  values: unknown[]
  children?: Map<string, TextNode> | undefined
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
  readings?: KnownReading | undefined
  /** What it was converted to, in place of its content. */
  converted?: { value: unknown }
  /** Its text is JSON, if it can be. */
  isJson?: boolean | undefined
}

export function leaf(...values: unknown[]): TextNode {
  return { values }
}

export function childOf(node: TextNode, key: string, among: 'children' | 'byId' = 'children'): TextNode {
  const nodes = among === 'children' ? node.children : node.byId
  const known = nodes?.get(key)
  if (known) return known
  const child: TextNode = { values: [], children: undefined }
  if (nodes) nodes.set(key, child)
  else node[among] = new Map().set(key, child)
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

const PLAIN_SEGMENTS = /^\w+(?:\.\w+|\[\w+\])*$/

/** The node that a name stands for, and its depth. Most names are plain, and are followed without being parsed into a list. */
function descend(root: TextNode, name: string, limits: Limits): [node: TextNode, depth: number] {
  if (!/[.[(]/.test(name)) return [childOf(root, name), 1]
  if (name.length > 1000 || !PLAIN_SEGMENTS.test(name)) {
    const segments = parseName(name, limits)
    return [segments.reduce((node, [key, among]) => childOf(node, key, among), root), segments.length]
  }
  let node = root
  let depth = 0
  for (let start = 0, end = 0; end <= name.length; end++) {
    if (end < name.length && name[end] !== '.' && name[end] !== '[' && name[end] !== ']') continue
    if (end > start) {
      node = childOf(node, name.slice(start, end))
      depth++
    }
    start = end + 1
  }
  return [node, depth]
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
    if (value === undefined) return 1
    const part = isRecord(value) ? value : String(value ?? '')
    // The first push reserves room for many, and most names have one value.
    if (node.values.length === 0) node.values = [part]
    else node.values.push(part)
    return 1
  }
  if (Array.isArray(value) && !value.some(isNested))
    return value.reduce((sum, part) => sum + put(node, part, depth, limits), 0)
  return Object.entries(value as object).reduce(
    (sum, [key, part]) => sum + put(childOf(node, key), part, depth + 1, limits),
    0,
  )
}

/**
 * Takes a parsed query or form. Its values may be nested already, if the host has its own query parser.
 * `wholeNames` are not taken apart at their dots and brackets.
 */
export function treeOf(fields: Record<string, unknown>, limits: Limits, wholeNames: string[] = []): TextNode {
  const root = leaf()
  let count = 0
  for (const name of Object.keys(fields)) {
    const [node, depth] = wholeNames.includes(name) ? [childOf(root, name), 1] : descend(root, name, limits)
    count += put(node, fields[name], depth, limits)
    if (count > limits.fields) throw tooManyFields(limits)
  }
  return root
}

const isEmptyText = (value: unknown): boolean => typeof value === 'string' && value.trim() === ''

export function isBlank({ values, children, byId, elements, converted }: TextNode): boolean {
  if (converted || !values.every(isEmptyText) || byId || elements?.every(isBlank) === false) return false
  for (const child of children?.values() ?? []) if (!isBlank(child)) return false
  return true
}

/** `items[0].qty` is items, 0, qty. */
export function pathOfName(name: string, limits: Limits): (string | number)[] {
  return parseName(name, limits).map(([key]) => (/^\d+$/.test(key) ? Number(key) : key))
}

export const looseName = (name: string): string =>
  /[^a-z\d]/.test(name) ? name.toLowerCase().replace(/[\s_-]/g, '') : name
