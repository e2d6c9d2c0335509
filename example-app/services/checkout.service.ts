import type { FastifyRequest } from 'fastify'
import { type Flow, type Redirect, redirect } from 'fastify-services'
import type { OrderStore } from '../order-store.ts'
import type { Order } from '../orders.ts'
import { type CurrentUser, isBrowser } from '../sessions.ts'

type Goods = Pick<Order, 'item' | 'quantity' | 'unitPrice'>
type Delivery = Pick<Order, 'customer' | 'due'>
type Cart = Goods & Delivery

/**
 * An order in three steps. Each is safe to send twice.
 * @service
 * @flow goods delivery confirm
 * @use once
 * @roles admin clerk
 */
export class CheckoutService {
  readonly #orders: OrderStore

  constructor(orders: OrderStore) {
    this.#orders = orders
  }

  /** Begins a checkout. */
  goods(flow: Flow<Cart>, goods: Goods): void {
    flow.state = { ...flow.state, ...goods }
  }

  /** Says whom the goods are for. */
  delivery(flow: Flow<Cart>, delivery: Delivery): void {
    flow.state = { ...flow.state, ...delivery }
  }

  /** Places the order. */
  async confirm(currentUser: CurrentUser, flow: Flow<Cart>, request: FastifyRequest): Promise<Order | Redirect> {
    const order = await this.#orders.place(currentUser, { ...flow.state, status: 'open', reference: null })
    return isBrowser(request) ? redirect(`/orders/${order.id}`) : order
  }

  /**
   * The goods so far.
   * @route GET goods
   */
  goodsForm(flow: Flow<Cart>): Partial<Goods> {
    return flow.state
  }

  /**
   * The delivery so far.
   * @route GET delivery
   */
  deliveryForm(flow: Flow<Cart>): Partial<Delivery> {
    return flow.state
  }

  /**
   * What would be ordered.
   * @route GET confirm
   */
  confirmForm(flow: Flow<Cart>): Cart {
    return flow.state
  }
}
