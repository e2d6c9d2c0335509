// Writes that the store has failed, and that are tried until it takes them.
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyBaseLogger } from 'fastify'

const INTERVAL = 250
const RETRY_TIME = 5 * 60_000
/** While the store is down, each request that it fails could leave one. */
const MOST = 10_000

interface Retry {
  write(): Promise<unknown>
  size: number
  until: number
}

export class Retries {
  readonly #log: FastifyBaseLogger
  readonly #limit: number
  readonly #queue: Retry[] = []
  #size = 0
  #draining: Promise<void> | undefined
  #isClosing = false

  /** `limit` is in bytes. */
  constructor(limit: number, log: FastifyBaseLogger) {
    this.#limit = limit
    this.#log = log
  }

  hasRoomFor(size: number): boolean {
    return this.#size + size <= this.#limit
  }

  add(write: Retry['write'], size: number): void {
    if (this.#queue.length >= MOST) this.#giveUp(1, `${MOST} are waiting already`)
    else if (!this.hasRoomFor(size)) this.#giveUp(1, `those that wait fill limits.storeSize`)
    else {
      this.#queue.push({ write, size, until: performance.now() + RETRY_TIME })
      this.#size += size
      this.#draining ??= this.#drain()
    }
  }

  /** Gives them one more try. */
  async close(): Promise<void> {
    this.#isClosing = true
    await this.#draining
  }

  #giveUp(count: number, why: string): void {
    this.#log.error(
      { count },
      `A write to the store is given up: ${why}. Its key or flow may answer 409 until it expires.`,
    )
  }

  async #drain(): Promise<void> {
    const queue = this.#queue
    for (let first = queue[0]; first; first = queue[0]) {
      const isDone = await first.write().then(
        () => true,
        () => false,
      )
      queue.shift()
      const isOverdue = !isDone && performance.now() > first.until
      if (isOverdue) this.#giveUp(1, 'it has failed for five minutes')
      if (isDone || isOverdue) this.#size -= first.size
      else if (this.#isClosing) this.#giveUp(1 + queue.splice(0).length, 'the server is closing')
      // One that the store will never take must not hold up the rest.
      else {
        queue.push(first)
        await sleep(INTERVAL)
      }
    }
    this.#draining = undefined
  }
}
