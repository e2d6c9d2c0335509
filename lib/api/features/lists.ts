export type FilterValue = string | number | bigint | boolean | Date

/** What one field must satisfy. All that are given must hold. */
interface Operators<Value> {
  eq?: Value
  /** A null passes it. */
  ne?: Value
  in?: readonly Value[]
  gt?: Value
  gte?: Value
  lt?: Value
  lte?: Value
  /** In any case, as `startsWith` is. */
  contains?: Value extends string ? string : never
  startsWith?: Value extends string ? string : never
  null?: boolean
}

/**
 * A condition that your own code writes. It may name hidden fields.
 *
 * @example
 * { teamId: 7, or: [{ status: 'open' }, { total: { gte: 100 } }] }
 */
export type Filter<Row> = {
  [Field in keyof Row]?: Extract<Row[Field], FilterValue> | Operators<Extract<Row[Field], FilterValue>>
} & { and?: readonly Filter<Row>[]; or?: readonly Filter<Row>[] }

export type Condition<Field extends string = string> =
  | { field: Field; op: 'eq' | 'ne' | 'gt' | 'gte' | 'lt' | 'lte'; value: FilterValue }
  | { field: Field; op: 'contains' | 'startsWith'; value: string }
  | { field: Field; op: 'in'; value: FilterValue[] }
  | { field: Field; op: 'null'; value: boolean }

/** An empty `and` holds for every row, and an empty `or` for none. */
export type Where<Field extends string = string> = { and: Where<Field>[] } | { or: Where<Field>[] } | Condition<Field>

export interface SortField<Field extends string = string> {
  field: Field
  direction: 'asc' | 'desc'
}

/**
 * A filter, an order and a position, read from `?status=open&total[gte]=5&sort=-createdAt&limit=20&after=<cursor>`.
 *
 * @example
 * index(query: ListQuery<Order>): Slice<Order>
 */
export interface ListQuery<Row> {
  /** With the cursor and the scope folded in. */
  readonly where: Where<keyof Row & string>
  /** It ends with the key. Nulls come last. */
  readonly sort: SortField<keyof Row & string>[]
  /** One more than was asked for, which shows whether there is a next page. */
  readonly limit: number
  /** A narrower query. */
  and(filter: Filter<Row>): ListQuery<Row>
  /** The same query from the next row on, for a method that streams in batches. */
  after(row: Row): ListQuery<Row>
  /** Takes the rows that the database gave. It drops the extra one, and makes `next`. */
  slice<Found extends Partial<Row>>(rows: readonly Found[]): Slice<Found>
  /** Takes all rows, and filters and sorts them in memory. */
  apply<Found extends Row>(rows: Iterable<Found>): Slice<Found>
}

/** A part of a longer list. */
export interface Slice<Row> {
  rows: Row[]
  /** Send it as `after` to get the next rows. It is null on the last page. */
  next: string | null
}
