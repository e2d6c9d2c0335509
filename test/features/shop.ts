// The services that the tests of stores, `once` and flows share.
import { post } from '../serve.ts'

export const SHOP = `
  import { type Flow, ValidationError } from 'fastify-services'
  interface Deps { calls: string[]; gate?: Promise<void> }
  export class PaymentService {
    constructor(private deps: Deps) {}
    /** @use once */
    async createPayment(amount: number): Promise<{ id: number; amount: number }> {
      const id = this.deps.calls.push('pay ' + amount)
      await this.deps.gate
      if (amount === 0) throw new ValidationError([{ field: 'amount', message: 'Nothing to pay.' }])
      if (amount === 13) throw new Error('The bank is down.')
      return { id, amount }
    }
    findPayment(id: number): { id: number } { return { id } }
    /** @use once ttl=0.3s */
    ping(): number { return this.deps.calls.push('ping') }
  }
  interface Cart { item: string; city?: string; at: Date }
  /** @flow start address pay */
  export class CheckoutService {
    constructor(private deps: Deps) {}
    start(flow: Flow<Cart>, item: string): void { flow.state = { item, at: new Date(86400000) } }
    async address(flow: Flow<Cart>, city: string): Promise<void> {
      flow.state.city = city
      this.deps.calls.push('address ' + city)
      await this.deps.gate
      if (city === 'Atlantis') throw new ValidationError([{ field: 'city', message: 'We do not ship there.' }])
      if (city === 'Crash') throw new Error('The map is down.')
    }
    pay(flow: Flow<Cart>): { item: string; city?: string; day: number } {
      this.deps.calls.push('order')
      return { ...flow.state, day: flow.state.at.getUTCDate() }
    }
    getCart(flow: Flow<Cart>): { item: string; city?: string } { return flow.state }
  }
  /** @flow open close ttl=0.3s */
  export class DoorService {
    open(flow: Flow<{}>): void {}
    close(): void {}
  }`

export const auth = { user: ({ headers }) => headers.user && { id: headers.user, roles: [headers.user] } }

export const pay = (app, key, amount = 5, user = 'ada') =>
  post(app, '/payment/create', { amount }, { user, 'idempotency-key': key })

export const tokenOf = (response) => response.headers['flow-token']

export const step = (app, name, token, body = {}, user = 'ada') =>
  post(app, `/checkout/${name}`, body, { user, ...(token && { 'flow-token': token }) })

export const outcome = (response) =>
  `${response.statusCode} ${response.statusCode < 400 ? response.body : response.json().code}`

/** Holds the methods until `open` is called. */
export function closeGate(deps) {
  let open = () => {}
  deps.gate = new Promise((resolve) => {
    open = resolve
  })
  return open
}
