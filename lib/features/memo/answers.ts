// The remembered answers of one registration, within a bound.

export interface Answer {
  status: number
  headers: [name: string, value: unknown][]
  body: string | Buffer
}

/** When a call began. */
export interface Dated {
  version: number
  expires: number
}

/** About what an entry and its headers take, beside its key and its body. */
const OVERHEAD = 500

/** Text that is not all ASCII may take two bytes for each character. */
function sizeOf(text: string | Buffer): number {
  if (typeof text !== 'string') return text.length
  return Buffer.byteLength(text) === text.length ? text.length : 2 * text.length
}

export const holds = ({ version, expires }: Dated, current: number): boolean =>
  version === current && expires > performance.now()

export class Answers {
  /** The one that was used longest ago is first. */
  readonly #entries = new Map<string, Dated & { answer: Answer; size: number }>()
  readonly #limit: number
  #size = 0
  #latest: string | undefined

  constructor(limit: number) {
    this.#limit = limit
  }

  get(key: string, version: number): Answer | undefined {
    const entry = this.#entries.get(key)
    if (!entry) return undefined
    if (!holds(entry, version)) return void this.#delete(key)
    if (key !== this.#latest) {
      this.#entries.delete(key)
      this.#entries.set(key, entry)
      this.#latest = key
    }
    return entry.answer
  }

  set(key: string, { version, expires }: Dated, answer: Answer): void {
    const size = OVERHEAD + sizeOf(key) + sizeOf(answer.body)
    this.#delete(key)
    if (size > this.#limit) return
    for (const oldest of this.#entries.keys()) {
      if (this.#size + size <= this.#limit) break
      this.#delete(oldest)
    }
    this.#entries.set(key, { version, expires, answer, size })
    this.#size += size
    this.#latest = key
  }

  #delete(key: string): void {
    this.#size -= this.#entries.get(key)?.size ?? 0
    this.#entries.delete(key)
  }
}
