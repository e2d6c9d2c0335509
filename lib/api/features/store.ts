import type { Awaitable } from '../unstated.ts'

/**
 * What replicas share. Each method must be atomic. `ttl` is in milliseconds, and a key that has expired is absent.
 *
 * @example
 * await app.register(fastifyServices, { dir, auth, store: new SqlStore(db) })
 */
export interface Store {
  get(key: string): Awaitable<string | undefined | null>
  /** Sets the key only if it is absent. Gives whether it did. */
  add(key: string, value: string, ttl: number): Awaitable<boolean>
  /** Sets the key only if it holds `expected`. Gives whether it did. */
  replace(key: string, expected: string, value: string, ttl: number): Awaitable<boolean>
  /** Removes the key only if it holds `expected`. Gives whether it did. */
  remove(key: string, expected: string): Awaitable<boolean>
  /** Lets replicas learn of a change at once. Without it, or where a message is lost, they poll. */
  changes?: ChangeChannel
}

/** Carries one message, which says "look now". */
export interface ChangeChannel {
  publish(): Awaitable<unknown>
  /** It may give a function that ends the subscription. */
  subscribe(listener: () => void): Awaitable<unknown>
}

/** A client of ioredis or of node-redis. */
export interface RedisClient {
  get(...args: never[]): unknown
  eval(...args: never[]): unknown
}
