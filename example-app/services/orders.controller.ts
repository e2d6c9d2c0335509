import { randomUUID } from 'node:crypto'
import { type Authorized, type ListQuery, type Page, type Paging, type Slice, ValidationError } from 'fastify-services'
import { ChangedMeanwhile } from '../errors.ts'
import { type OrderStore, revisionOf } from '../order-store.ts'
import type { Order, OrderFilter, RevisedOrder } from '../orders.ts'
import type { CurrentUser } from '../sessions.ts'

const UNIQUE_VIOLATION = '23505'

function refuseReference(error: { code?: string }, field: string): never {
  if (error.code !== UNIQUE_VIOLATION) throw error
  throw new ValidationError([{ field, message: 'Another order has this reference.' }])
}

/**
 * Orders. A team's members can read its orders, and only its owner can change one.
 * @roles admin clerk
 * @use once optional
 */
export class OrdersController {
  readonly #orders: OrderStore

  constructor(orders: OrderStore) {
    this.#orders = orders
  }

  /**
   * Lists orders, the newest first.
   * @tool
   * @use searchPage
   */
  index(
    currentUser: CurrentUser,
    { customer, status }: OrderFilter,
    { offset, limit, sort }: Paging,
  ): Promise<Page<Order>> {
    return this.#orders.page(currentUser.teamIds, { customer, status }, { offset, limit, sort })
  }

  /**
   * Finds orders by any field, a page at a time.
   * @route GET
   * @sort -id customer item status createdAt
   * @live
   */
  search(query: ListQuery<Order>): Promise<Slice<Order>> {
    return this.#orders.search(query)
  }

  /**
   * Streams every order that a search finds.
   * @route GET search/all
   * @sort -id customer item status createdAt
   */
  searchAll(query: ListQuery<Order>): AsyncIterable<Order> {
    return this.#orders.matching(query)
  }

  /**
   * Finds an order.
   * @tool
   */
  show(order: Authorized<Order>): Order {
    return order
  }

  /** The page for a new order. Its key is for programs that still send `submitKey`. */
  new(): { submitKey: string } {
    return { submitKey: randomUUID() }
  }

  /**
   * Places an order.
   * @can none
   */
  create(currentUser: CurrentUser, order: Order): Promise<Order> {
    return this.#orders.place(currentUser, order).catch((error) => refuseReference(error, 'reference'))
  }

  /**
   * Finds an order that you may change.
   * @can update
   */
  edit(order: Authorized<Order>): RevisedOrder {
    return { ...order, revision: revisionOf(order) }
  }

  /** Replaces an order. */
  async update(stored: Authorized<Order>, order: RevisedOrder): Promise<Order | undefined> {
    if (order.revision && order.revision !== revisionOf(stored)) throw new ChangedMeanwhile()
    await this.#orders.replace(stored.id, order).catch((error) => refuseReference(error, 'reference'))
    return this.#orders.find(stored.id)
  }

  /**
   * Deletes an order and its attachments.
   * @can update
   */
  destroy(order: Authorized<Order>): Promise<void> {
    return this.#orders.remove(order.id)
  }

  /**
   * Streams every order of your teams.
   * @route GET
   */
  export(currentUser: CurrentUser): AsyncIterable<Order> {
    return this.#orders.all(currentUser.teamIds)
  }

  /**
   * Places all of these orders, or none.
   * @can none
   */
  async import(currentUser: CurrentUser, orders: Order[]): Promise<{ imported: number }> {
    for (const [index, order] of orders.entries())
      await this.#orders.place(currentUser, order).catch((error) => refuseReference(error, `[${index}].reference`))
    return { imported: orders.length }
  }
}
