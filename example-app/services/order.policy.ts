import type { FastifyRequest } from 'fastify'
import type { Filter } from 'fastify-services'
import { NotYours } from '../errors.ts'
import type { OrderStore } from '../order-store.ts'
import type { Order } from '../orders.ts'
import type { CurrentUser, Id } from '../sessions.ts'

/** A team's members can read its orders, and only its owner can change one. */
export class OrderPolicy {
  readonly #orders: OrderStore

  constructor(orders: OrderStore) {
    this.#orders = orders
  }

  load(id: Id, request: FastifyRequest): Promise<Order | undefined> {
    return request.method === 'GET' ? this.#orders.find(id) : this.#orders.findAndLock(id)
  }

  scope(currentUser: CurrentUser): Filter<Order> {
    return { teamId: { in: currentUser.teamIds } }
  }

  show(currentUser: CurrentUser, order: Order): boolean {
    return currentUser.teamIds.includes(order.teamId)
  }

  update(currentUser: CurrentUser, order: Order): boolean {
    if (order.ownerId === currentUser.id) return true
    throw new NotYours('Only its owner can change an order.', { owner: order.owner })
  }
}
