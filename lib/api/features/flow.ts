/**
 * What the steps of a `@flow` share. It stays on the server.
 *
 * @example
 * address(flow: Flow<Cart>, city: string): void { flow.state.city = city }
 */
export interface Flow<State> {
  /** An empty object when a flow begins. Change it or replace it. */
  state: State
}
