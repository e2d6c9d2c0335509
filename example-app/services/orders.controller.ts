import { randomUUID } from 'node:crypto'
import { type Page, type Paging, ValidationError } from 'fastify-services'
import type { OrderStore } from '../order-store.ts'
import type { Order, OrderFilter } from '../orders.ts'
import type { Id, User } from '../sessions.ts'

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
  readonly #orders: OrderStore

  constructor(orders: OrderStore) {
    this.#orders = orders
  }

  /**
   * Lists orders, the newest first.
   * @tool
   */
  index({ customer, status }: OrderFilter, { offset, limit, sort }: Paging): Promise<Page<Order>> {
    return this.#orders.page({ customer, status }, { offset, limit, sort })
  }

  /**
   * Finds an order.
   * @tool
   */
  show(id: Id): Promise<Order | undefined> {
    return this.#orders.find(id)
  }

  /** Gives the key that makes a form safe to send twice. */
  new(): { submitKey: string } {
    return { submitKey: randomUUID() }
  }

  /** Places an order. */
  create(currentUser: User, order: Order): Promise<Order> {
    return this.#orders.place(currentUser, order).catch((error) => refuseReference(error, 'reference'))
  }

  /** Finds an order that you may change. */
  async edit(currentUser: User, id: Id): Promise<Order | undefined> {
    await this.#orders.claim(id, currentUser)
    return this.show(id)
  }

  /** Replaces an order. */
  async update(currentUser: User, id: Id, order: Order): Promise<Order | undefined> {
    await this.#orders.claim(id, currentUser)
    await this.#orders.replace(id, order).catch((error) => refuseReference(error, 'reference'))
    return this.show(id)
  }

  /** Deletes an order and its attachments. */
  async destroy(currentUser: User, id: Id): Promise<void> {
    await this.#orders.claim(id, currentUser)
    await this.#orders.remove(id)
  }

  /**
   * Streams every order.
   * @route GET
   */
  export(): AsyncIterable<Order> {
    return this.#orders.all()
  }

  /** Places all of these orders, or none. */
  async import(currentUser: User, orders: Order[]): Promise<{ imported: number }> {
    for (const [index, order] of orders.entries())
      await this.#orders.place(currentUser, order).catch((error) => refuseReference(error, `[${index}].reference`))
    return { imported: orders.length }
  }
}
