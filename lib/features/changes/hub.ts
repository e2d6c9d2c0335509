// Takes each change to the reads of this server that depend on it, and to the other replicas.

import type { Change } from './change.ts'
import type { Relay } from './relay.ts'
import { overlap } from './topics.ts'

/** How one read learns of changes. */
export interface Watch {
  readonly topics: string[]
  /** Grows with each change, in any scope. */
  version: number
  readonly onChange: ((scopes: string[]) => void) | undefined
}

function tell(watches: Watch[], scopes: string[]): void {
  for (const watch of watches) {
    watch.version++
    watch.onChange?.(scopes)
  }
}

export class Hub {
  readonly names = new Set<string>()
  /** By their stores. */
  readonly relays = new Map<object, Relay>()
  readonly #watches: Watch[] = []

  /** Whether another replica may have made a change that is not known here. */
  get isCutOff(): boolean {
    for (const relay of this.relays.values()) if (relay.isFailing) return true
    return false
  }

  watch(topics: string[], onChange?: Watch['onChange']): Watch {
    const watch = { topics, version: 0, onChange }
    this.#watches.push(watch)
    return watch
  }

  /** For a change of another replica's. */
  hear({ topics, scopes }: Change): void {
    tell(this.#watching(topics), scopes)
  }

  announcerOf(topics: string[]): (scopes: string[]) => void {
    const key = topics.join()
    let reached: Watch[] = []
    let known = 0
    return (scopes) => {
      // A later registration adds its own.
      if (known !== this.#watches.length) [reached, known] = [this.#watching(topics), this.#watches.length]
      tell(reached, scopes)
      if (this.relays.size > 0) for (const relay of this.relays.values()) relay.send(key, topics, scopes)
    }
  }

  #watching(topics: string[]): Watch[] {
    return this.#watches.filter((watch) => overlap(watch.topics, topics))
  }
}
