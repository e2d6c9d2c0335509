import type { Provided } from '../markers.ts'

/**
 * A record that is loaded from the route's key, and that the user has been allowed. No client can send one.
 *
 * @example
 * update(order: Authorized<Order>, changes: OrderChanges): Promise<Order>
 */
export type Authorized<T> = Provided<T, '~record'>
