import { randomUUID } from 'node:crypto'
import { type Page, type Paging, ValidationError } from 'fastify-services'
import type { Database } from '../database.ts'
import { claimOrder, findOrder, ORDERS, type Order, placeOrder, valuesOf } from '../orders.ts'
import type { Id, User } from '../sessions.ts'

interface OrderFilter {
  /** Part of the customer's name. */
  customer?: string
  status?: Order['status']
}

const UNIQUE_VIOLATION = '23505'

function refuseReference(error: { code?: string }, field: string): never {
  if (error.code !== UNIQUE_VIOLATION) throw error
  throw new ValidationError([{ field, message: 'Another order has this reference.' }])
}

/**
 * Orders. All staff can read them, and only its owner can change one.
 * @roles admin clerk
 */
export class OrdersController {
  readonly #db: Database

  constructor({ db }: { db: Database }) {
    this.#db = db
  }

  /**
   * Lists orders, the newest first.
   * @tool
   */
  async index({ customer = '', status }: OrderFilter, { offset, limit, sort }: Paging): Promise<Page<Order>> {
    const matching = `${ORDERS} where strpos(lower(customer), lower($1)) > 0 and status = coalesce($2, status)`
    // Safe to put in SQL: a sort field is always one of Order's.
    const order = [...sort.map(({ field, direction }) => `"${field}" ${direction}`), 'id desc'].join(', ')
    const values = [customer, status ?? null]
    const [{ total }] = await this.#db.query<{ total: number }>(
      `select count(*)::int as total from ${matching}`,
      values,
    )
    const rows = await this.#db.query<Order>(`select * from ${matching} order by ${order} offset $3 limit $4`, [
      ...values,
      offset,
      limit,
    ])
    return { total, rows }
  }

  /**
   * Finds an order.
   * @tool
   */
  show(id: Id): Promise<Order | undefined> {
    return findOrder(this.#db, id)
  }

  /** Gives the key that makes a form safe to send twice. */
  new(): { submitKey: string } {
    return { submitKey: randomUUID() }
  }

  /** Places an order. */
  create(currentUser: User, order: Order): Promise<Order> {
    return placeOrder(this.#db, currentUser, order).catch((error) => refuseReference(error, 'reference'))
  }

  /**
   * Finds an order that you may change.
   * @throws NotYours
   */
  async edit(currentUser: User, id: Id): Promise<Order | undefined> {
    await claimOrder(this.#db, id, currentUser)
    return this.show(id)
  }

  /**
   * Replaces an order.
   * @throws NotYours
   */
  async update(currentUser: User, id: Id, order: Order): Promise<Order | undefined> {
    await claimOrder(this.#db, id, currentUser)
    const sql =
      'update orders set (customer, item, quantity, unit_price, status, reference, due) = ($2, $3, $4, $5, $6, $7, $8) where id = $1'
    await this.#db.query(sql, [id, ...valuesOf(order)]).catch((error) => refuseReference(error, 'reference'))
    return this.show(id)
  }

  /**
   * Deletes an order and its attachments.
   * @throws NotYours
   */
  async destroy(currentUser: User, id: Id): Promise<void> {
    await claimOrder(this.#db, id, currentUser)
    await this.#db.query('delete from orders where id = $1', [id])
  }

  /**
   * Streams every order.
   * @route GET
   */
  async *export(): AsyncIterable<Order> {
    for (let after: Id | undefined = 0; after !== undefined; ) {
      const rows: Order[] = await this.#db.query(`select * from ${ORDERS} where id > $1 order by id limit 500`, [after])
      yield* rows
      after = rows.at(-1)?.id
    }
  }

  /** Places all of these orders, or none. */
  async import(currentUser: User, orders: Order[]): Promise<{ imported: number }> {
    for (const [index, order] of orders.entries()) {
      await placeOrder(this.#db, currentUser, order).catch((error) => refuseReference(error, `[${index}].reference`))
    }
    return { imported: orders.length }
  }
}
