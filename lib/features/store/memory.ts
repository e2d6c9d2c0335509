import type { Store } from '../../api/features/store.ts'
import { Full } from './errors.ts'

interface Entry {
  value: string
  expires: number
}

/** About what a `Map` spends on an entry, beside its texts. */
const OVERHEAD = 150
const SWEEP_INTERVAL = 60_000
const SWEEP_INTERVAL_WHEN_FULL = 100

const sizeOf = (key: string, value: string): number => OVERHEAD + key.length + Buffer.byteLength(value)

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
    const entry = this.#entries.get(key)
    return entry && entry.expires > performance.now() ? entry.value : undefined
  }

  add(key: string, value: string, ttl: number): boolean {
    if (this.get(key) !== undefined) return false
    this.#makeRoom(sizeOf(key, value), this.#limit)
    this.#set(key, value, ttl)
    return true
  }

  replace(key: string, expected: string, value: string, ttl: number): boolean {
    if (this.get(key) !== expected) return false
    this.#makeRoom(sizeOf(key, value) - sizeOf(key, expected), this.#limit + this.#reserve)
    this.#set(key, value, ttl)
    return true
  }

  remove(key: string, expected: string): boolean {
    if (this.get(key) !== expected) return false
    this.#delete(key)
    return true
  }

  #makeRoom(growth: number, limit: number): void {
    const isFull = (): boolean => growth > 0 && this.#size + growth > limit
    this.#sweep(isFull() ? SWEEP_INTERVAL_WHEN_FULL : SWEEP_INTERVAL)
    if (isFull()) throw new Full(`it is full (limits.storeSize is ${this.#limit}).`)
  }

  #set(key: string, value: string, ttl: number): void {
    const expires = performance.now() + ttl
    this.#delete(key)
    this.#entries.set(key, { value, expires })
    this.#size += sizeOf(key, value)
    this.#soonest = Math.min(this.#soonest, expires)
  }

  #delete(key: string): void {
    const entry = this.#entries.get(key)
    if (!entry) return
    this.#entries.delete(key)
    this.#size -= sizeOf(key, entry.value)
  }

  #sweep(interval: number): void {
    const now = performance.now()
    if (now < this.#soonest || now - this.#swept < interval) return
    this.#swept = now
    this.#soonest = Number.POSITIVE_INFINITY
    for (const [key, { expires }] of this.#entries) {
      if (expires <= now) this.#delete(key)
      else this.#soonest = Math.min(this.#soonest, expires)
    }
  }
}
