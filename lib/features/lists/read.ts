// Reads a `ListQuery` from a request's query.
import type { Condition, SortField } from '../../api/features/lists.ts'
import type { Limits } from '../../api/limits.ts'
import type { ComposedReader } from '../../plan/plan.ts'
import { textReader } from '../../routes/request/bind-fields.ts'
import type { Field, Model } from '../../schema/model/model.ts'
import type { Path } from '../../schema/model/paths.ts'
import { readerOf } from '../../schema/read/read.ts'
import type { Reading } from '../../schema/read/reading.ts'
import { scalarFromText } from '../../schema/read/text/scalar.ts'
import { leaf, type TextNode } from '../../schema/read/text/tree.ts'
import { sortFieldOf } from '../paging/index.ts'
import { type Position, readCursor } from './cursor.ts'
import { type List, type ListField, operatorsOf } from './fields.ts'
import { Query } from './query.ts'
import { allOf } from './where.ts'

const MOST_CONDITIONS = 32
export const MOST_IN = 200
export const OWN_NAMES = ['sort', 'limit', 'after']

/** The names in a query that are not the list's to read. */
export interface Taken {
  /** With an operator, one of these is a field all the same. */
  scalars: string[]
  objects: string[]
}

export function modelFor({ model }: ListField, op: string): Model {
  if (op === 'null') return { kind: 'boolean' }
  return op === 'contains' || op === 'startsWith'
    ? { kind: 'string', ...(model.rules?.trim && { rules: { trim: true } }) }
    : model
}

export const unknownField = ({ filterable }: List): string =>
  `is not a field to filter by. There are: ${filterable.map(({ name }) => name).join(', ') || 'none'}.`

function fail(reading: Reading, path: Path, rule: string, problem: string): undefined {
  if (!reading.full) reading.issues.push({ path, rule, message: `${path.join('.')} ${problem}` })
}

/** Databases refuse these with an error of their own. */
function unstorable(value: unknown): string | undefined {
  if (typeof value === 'string' && value.includes('\0')) return "can't hold the character U+0000."
  const year = value instanceof Date ? value.getUTCFullYear() : 1
  return year < 1 || year > 9999 ? 'must be in the years 1 to 9999.' : undefined
}

function readValue(model: Model, text: unknown, path: Path, reading: Reading): unknown {
  const value = reading.under(path, readerOf(model), scalarFromText(model, String(text)))
  const problem = unstorable(value)
  return problem ? fail(reading, path, 'type', problem) : value
}

function readCondition(
  field: ListField,
  op: string,
  node: TextNode,
  path: Path,
  reading: Reading,
): Condition | undefined {
  const operators: string[] = operatorsOf(field)
  if (!operators.includes(op))
    return fail(reading, path, 'operator', `is no operator of this field. There are: ${operators.join(', ')}.`)
  // Some clients number the items of a list.
  const items =
    op === 'in'
      ? [...(node.children ?? [])].filter(([name, item]) => /^\d+$/.test(name) && !item.children && !item.byId)
      : []
  const texts = [...node.values, ...items.flatMap(([, item]) => item.values)]
  if (node.byId || (node.children?.size ?? 0) > items.length)
    return fail(reading, path, 'type', 'must be a plain value.')
  if (op !== 'in' && texts.length !== 1)
    return fail(reading, path, 'type', `must be one value. For any of several, use ${field.name}[in].`)
  if (texts.length > MOST_IN) return fail(reading, path, 'maxItems', `must have at most ${MOST_IN} values.`)
  const given = op === 'in' && texts.length === 1 && texts[0] === '' ? [] : texts
  const values = given.map((text) => readValue(modelFor(field, op), text, path, reading))
  return { field: field.name, op, value: op === 'in' ? values : values[0] } as Condition
}

function readField(
  list: List,
  name: string,
  { values, children = new Map(), byId }: TextNode,
  reading: Reading,
): Condition[] {
  const field = list.filterable.find((each) => each.name === name)
  if (!field || byId) return fail(reading, [name], 'unknown', unknownField(list)) ?? []
  const isBlank = values.every((value) => value === '')
  return [
    isBlank ? undefined : readCondition(field, 'eq', leaf(...values), [name], reading),
    ...[...children].map(([op, node]) => readCondition(field, op, node, [name, op], reading)),
  ].filter((condition) => condition !== undefined)
}

function textOf(node: TextNode | undefined): string | undefined {
  return node?.children || node?.byId ? undefined : (node?.values.join() ?? '')
}

function readSort(
  { sortable, usualSort, key }: List,
  node: TextNode | undefined,
  reading: Reading,
): SortField[] | undefined {
  const names = sortable.map(({ name }) => name)
  const asked = textOf(node)
    ?.split(',')
    .map((word) => word.trim())
    .filter(Boolean)
    .map(sortFieldOf)
  if (!asked?.every(({ field }) => names.includes(field))) return reading.failAt('sort', undefined, 'sort', names)
  if (new Set(asked.map(({ field }) => field)).size < asked.length)
    return fail(reading, ['sort'], 'sort', 'must not name a field twice.')
  const sort = asked.length > 0 ? asked : usualSort
  const end = sort.findIndex(({ field }) => field === key)
  // In the same direction, so that one index serves both.
  return end === -1 ? [...sort, { field: key, direction: sort.at(-1)?.direction ?? 'asc' }] : sort.slice(0, end + 1)
}

function readPosition(
  list: List,
  sort: SortField[],
  node: TextNode | undefined,
  reading: Reading,
): Position | undefined {
  const cursor = textOf(node)
  if (cursor === '') return undefined
  const position = readCursor(cursor ?? '', sort, list)
  const problem = typeof position === 'string' ? position : position.map(unstorable).find(Boolean)
  return problem ? fail(reading, ['after'], 'cursor', problem) : (position as Position)
}

/** Takes the filters out of the query, and leaves what something else reads. */
function takeFilters(
  list: List,
  { children = new Map() }: TextNode,
  { scalars, objects }: Taken,
): [string, TextNode][] {
  return [...children].flatMap(([name, node]): [string, TextNode][] => {
    const isShared = scalars.includes(name)
    const isField = list.filterable.some((field) => field.name === name)
    const operators = [...(node.children ?? [])].filter(([key]) => !/^\d+$/.test(key))
    if (objects.includes(name) || (isShared && !(isField && operators.length > 0))) return []
    children.delete(name)
    if (!isShared) return [[name, node]]
    const items = new Map([...(node.children ?? [])].filter(([key]) => /^\d+$/.test(key)))
    if (node.values.length + items.size > 0)
      children.set(name, { values: node.values, children: items.size > 0 ? items : undefined })
    return [[name, { values: [], children: new Map(operators) }]]
  })
}

export function compileListReader(list: List, limit: Field, taken: Taken, limits: Limits): ComposedReader {
  const readLimit = textReader(limit, { limits })
  return (nodeAt, reading, root = leaf()) => {
    const conditions = takeFilters(list, root, taken).flatMap(([name, node]) => readField(list, name, node, reading))
    const last = conditions[MOST_CONDITIONS]
    if (last)
      fail(reading, [last.field], 'conditions', `is one too many: a list takes at most ${MOST_CONDITIONS} conditions.`)
    const sort = readSort(list, nodeAt('sort'), reading)
    const size = readLimit(nodeAt('limit'), reading) as number
    const position = sort && readPosition(list, sort, nodeAt('after'), reading)
    return sort && new Query({ list, filter: allOf(conditions), sort, size, position })
  }
}
