// Runs readers a few at a time, so that a write neither floods the database nor keeps other requests waiting.

import { AsyncResource } from 'node:async_hooks'
import type { Reader } from './reader.ts'

const MOST_RUNNING = 100
const MOST_IN_ONE_TURN = 10

export class Turns {
  readonly #waiting = new Set<Reader>()
  readonly #running = new Set<Reader>()
  #isScheduled = false
  /** In the context of start-up. A run must not inherit the transaction, or the user, of the write that caused it. */
  readonly #startSome = AsyncResource.bind(() => {
    this.#isScheduled = false
    let started = 0
    for (const reader of this.#waiting) {
      if (this.#running.size >= MOST_RUNNING) return
      if (started++ === MOST_IN_ONE_TURN) return this.#schedule()
      this.#waiting.delete(reader)
      this.#running.add(reader)
      void reader.update().then(() => this.#end(reader))
    }
  })

  add(reader: Reader): void {
    this.#waiting.add(reader)
    this.#schedule()
  }

  /** Called each second, so that runs which hang do not hold up the rest. */
  makeRoom(): void {
    this.#running.clear()
    this.#schedule()
  }

  #end(reader: Reader): void {
    this.#running.delete(reader)
    this.#schedule()
  }

  #schedule(): void {
    if (this.#isScheduled || this.#waiting.size === 0) return
    this.#isScheduled = true
    setImmediate(this.#startSome)
  }
}
