import type { Database } from './database.ts'
import { NotFound, NotYours } from './errors.ts'
import type { Id, User } from './sessions.ts'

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
   * The customer's own number. No two orders have the same.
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
  createdAt: Date
  /**
   * Any unique text. A second request with the same key gets the first order back.
   * @writeOnly
   * @maxLength 100
   */
  submitKey?: string
}

export const ORDERS = `(
  select orders.id, customer, item, quantity, unit_price::float8 as "unitPrice", status, reference, due,
    email as owner, created_at as "createdAt"
  from orders join users on users.id = owner_id
) as orders`

/** Locks the order until the transaction ends, if it is this user's. */
export async function claimOrder(db: Database, id: Id, user: User): Promise<void> {
  const [order] = await db.query<{ owner_id: Id; email: string }>(
    'select owner_id, email from orders join users on users.id = owner_id where orders.id = $1 for update of orders',
    [id],
  )
  if (!order) throw new NotFound(`There is no order ${id}.`)
  if (order.owner_id !== user.id) throw new NotYours('Only its owner can change an order.', { owner: order.email })
}

type NewOrder = Omit<Order, 'id' | 'owner' | 'createdAt'>

export const valuesOf = (order: NewOrder): unknown[] => [
  order.customer,
  order.item,
  order.quantity,
  order.unitPrice,
  order.status,
  order.reference,
  order.due,
]

export async function findOrder(db: Database, id: Id): Promise<Order | undefined> {
  return (await db.query<Order>(`select * from ${ORDERS} where id = $1`, [id]))[0]
}

export async function placeOrder(db: Database, owner: User, order: NewOrder): Promise<Order> {
  const key = order.submitKey || null
  // A second submit waits here for the first, on whichever replica it arrives.
  if (key) await db.query('select pg_advisory_xact_lock($1, hashtext($2))', [owner.id, key])
  const [earlier] = await db.query<{ id: Id }>('select id from orders where owner_id = $1 and submit_key = $2', [
    owner.id,
    key,
  ])
  const sql = `insert into orders (owner_id, submit_key, customer, item, quantity, unit_price, status, reference, due)
    values ($1, $2, $3, $4, $5, $6, $7, $8, $9) returning id`
  const { id } = earlier ?? (await db.query<{ id: Id }>(sql, [owner.id, key, ...valuesOf(order)]))[0]
  return (await findOrder(db, id)) as Order
}
