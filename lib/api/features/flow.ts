/**
 * What the steps of a `@flow` share. It stays on the server.
 *
 * @example
 * address(flow: Flow<Cart>, city: string): void { flow.state.city = city }
 */
export interface Flow<State> {
  /** When a flow begins, an empty object, or a new instance if `State` is a class that needs no arguments. Change it or replace it. */
  state: State
}
