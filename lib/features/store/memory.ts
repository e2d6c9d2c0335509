import type { Store } from '../../api/features/store.ts'
import { Full } from './errors.ts'

interface Entry {
  value: string
  expires: number
  size: number
}

/** About what a `Map` spends on an entry, beside its texts. */
const OVERHEAD = 150
const SWEEP_INTERVAL = 60_000
const SWEEP_INTERVAL_WHEN_FULL = 100

const liveValueOf = (entry: Entry | undefined): string | undefined =>
  entry && entry.expires > performance.now() ? entry.value : undefined

/** The default store. It never drops a live key: when it is full, it takes no new one. */
export class MemoryStore implements Store {
  readonly #entries = new Map<string, Entry>()
  readonly #limit: number
  readonly #reserve: number
  #size = 0
  #swept = performance.now()
  /** No entry expires before this. */
  #soonest = Number.POSITIVE_INFINITY

  /** `reserve` is room beyond the limit that no new key gets, so that what has begun can go on. */
  constructor(limit: number, reserve: number) {
    this.#limit = limit
    this.#reserve = reserve
  }

  get(key: string): string | undefined {
    return liveValueOf(this.#entries.get(key))
  }

  add(key: string, value: string, ttl: number): boolean {
    return this.#swap(key, undefined, value, ttl, this.#limit)
  }

  replace(key: string, expected: string, value: string, ttl: number): boolean {
    return this.#swap(key, expected, value, ttl, this.#limit + this.#reserve)
  }

  remove(key: string, expected: string): boolean {
    const entry = this.#entries.get(key)
    if (!entry || liveValueOf(entry) !== expected) return false
    this.#delete(key, entry)
    return true
  }

  #swap(key: string, expected: string | undefined, value: string, ttl: number, limit: number): boolean {
    const entry = this.#entries.get(key)
    if (liveValueOf(entry) !== expected) return false
    if (entry && expected === undefined) this.#delete(key, entry)
    const replaced = expected === undefined ? undefined : entry
    const size = OVERHEAD + key.length + Buffer.byteLength(value)
    this.#makeRoom(size - (replaced?.size ?? 0), limit)
    const expires = performance.now() + ttl
    // If the sweep has just dropped the one that is replaced, its size is zero.
    this.#size += size - (replaced?.size ?? 0)
    this.#entries.set(key, { value, expires, size })
    this.#soonest = Math.min(this.#soonest, expires)
    return true
  }

  #makeRoom(growth: number, limit: number): void {
    const isFull = (): boolean => growth > 0 && this.#size + growth > limit
    this.#sweep(isFull() ? SWEEP_INTERVAL_WHEN_FULL : SWEEP_INTERVAL)
    if (isFull()) throw new Full(`it is full (limits.storeSize is ${this.#limit}).`)
  }

  #delete(key: string, entry: Entry): void {
    this.#entries.delete(key)
    this.#size -= entry.size
    entry.size = 0
  }

  #sweep(interval: number): void {
    const now = performance.now()
    if (now < this.#soonest || now - this.#swept < interval) return
    this.#swept = now
    this.#soonest = Number.POSITIVE_INFINITY
    for (const [key, entry] of this.#entries) {
      if (entry.expires <= now) this.#delete(key, entry)
      else this.#soonest = Math.min(this.#soonest, entry.expires)
    }
  }
}
