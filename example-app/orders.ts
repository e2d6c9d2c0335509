import type { Hidden } from 'fastify-services'
import type { Id } from './sessions.ts'

/**
 * @trim
 * @minLength 1
 * @maxLength 100
 */
type Name = string

export interface Order {
  /** @readOnly */
  id: Id
  /** @example Acme */
  customer: Name
  /** @example Anvil */
  item: Name
  /**
   * @integer
   * @minimum 1
   * @maximum 10000
   */
  quantity: number
  /**
   * @minimum 0
   * @maximum 1000000
   * @multipleOf 0.01
   * @example 9.5
   */
  unitPrice: number
  /** @default open */
  status: 'open' | 'shipped' | 'cancelled'
  /**
   * The customer's own number. No two orders of a team have the same.
   * @default null
   */
  reference: Name | null
  /**
   * @minimum 2000-01-01
   * @maximum 2100-01-01
   * @default null
   */
  due: Date | null
  /** @readOnly */
  owner: string
  /** @readOnly */
  ownerId: Hidden<Id>
  /** @readOnly */
  teamId: Hidden<Id>
  /** @readOnly */
  createdAt: Date
  /**
   * Any unique text. A second request with the same key and values gets the first order back.
   * @deprecated Send the header Idempotency-Key.
   * @writeOnly
   * @maxLength 100
   */
  submitKey?: string
}

export type NewOrder = Omit<Order, 'id' | 'owner' | 'ownerId' | 'teamId' | 'createdAt'>

export interface RevisedOrder extends Order {
  /** Stands for the order's values. Send it back, and the change is refused if someone else has made one meanwhile. */
  revision?: string
}

export interface OrderFilter {
  /**
   * Part of the customer's name.
   * @trim
   */
  customer?: string
  status?: Order['status']
}
