/**
 * A parameter of this type is read from `?offset=0&limit=20&sort=name,-createdAt`.
 *
 * @example
 * queryOrders(paging: Paging): Page<Order>
 */
export interface Paging {
  offset: number
  limit: number
  /**
   * Each `field` is a visible field of the row type.
   * @refusedAsInput Paging is checked only as a parameter of its own. Take it as one, beside the other fields.
   */
  sort: { field: string; direction: 'asc' | 'desc' }[]
}

/** One page of a longer list. */
export interface Page<T> {
  /** How many rows there are on all pages together. */
  total: number
  rows: T[]
}
