// The value of a `ListQuery` parameter.
import type { ListQuery, Slice, SortField, Where } from '../../api/features/lists.ts'
import { cursorOf, type Position, positionOf, whereAfter } from './cursor.ts'
import type { List } from './fields.ts'
import { comparatorOf, matches } from './match.ts'
import { allOf, whereOf } from './where.ts'

/** It is shared, so that a second copy of this package is understood. */
const PARTS: unique symbol = Symbol.for('fastify-services.list')

/** What a query is made of. `filter` is its `where` without the position. */
export interface Parts {
  list: List
  filter: Where
  sort: SortField[]
  /** How many rows were asked for. */
  size: number
  position: Position | undefined
}

type Row = Record<string, unknown>

export function partsOf(query: unknown): Parts {
  const parts: Parts | undefined = Object(query)[PARTS]
  if (!parts)
    throw new TypeError('This takes the ListQuery that a method was given, or one that its and() or after() made.')
  return parts
}

export class Query implements ListQuery<Row> {
  readonly where: Where
  readonly sort: SortField[]
  readonly limit: number
  readonly #parts: Parts

  constructor(parts: Parts) {
    const { list, filter, sort, size, position } = parts
    this.where = position ? allOf([filter, whereAfter(position, sort, list)]) : filter
    this.sort = sort.map((each) => ({ ...each }))
    this.limit = size + 1
    this.#parts = parts
  }

  get [PARTS](): Parts {
    return this.#parts
  }

  and(filter: unknown): Query {
    return narrowed(this, whereOf(filter, true))
  }

  after(row: Row): Query {
    const { sort, list } = this.#parts
    return new Query({ ...this.#parts, position: positionOf(row, sort, list) })
  }

  slice<Found>(found: readonly Found[]): Slice<Found> {
    const { size, sort, list } = this.#parts
    const rows = found.slice(0, size)
    return { rows, next: found.length > size ? cursorOf(positionOf(rows.at(-1), sort, list), sort) : null }
  }

  apply<Found>(rows: Iterable<Found>): Slice<Found> {
    const { sort, list } = this.#parts
    return this.slice([...rows].filter((row) => matches(row, this.where)).sort(comparatorOf(sort, list)))
  }
}

export function narrowed(query: unknown, where: Where): Query {
  const parts = partsOf(query)
  return new Query({ ...parts, filter: allOf([parts.filter, where]) })
}
