// A key or a flow that one request has taken. It is let go exactly once, and never while the call runs.
import type { FastifyReply } from 'fastify'
import { Closing, Overtaken } from '../../errors.ts'
import type { CallLife } from '../../routes/call-life.ts'
import { StoreFailed } from '../store/errors.ts'

/** Whether the application has said that nothing was done. A time-out says no such thing of a call that goes on. */
export function isRefusal({ statusCode }: FastifyReply, isLate: boolean): boolean {
  return statusCode >= 400 && statusCode < 500 && !(isLate && statusCode === 408)
}

/** Whether an error was met on the way to the method, in the plugin's own steps. */
export const isOnTheWay = (error: unknown): boolean =>
  error instanceof StoreFailed || error instanceof Closing || error instanceof Overtaken

export class Claim {
  readonly #life: CallLife
  readonly #afterwards: (isDone: boolean) => Promise<void>
  readonly #release: () => void
  #isOpen = true

  /**
   * `afterwards` settles a call that has outlasted its answer, or whose answer passed no hook.
   * `isDone`: the method was called, and all ended well.
   */
  constructor(life: CallLife, afterwards: (isDone: boolean) => Promise<void>) {
    this.#life = life
    this.#afterwards = afterwards
    this.#release = life.hold()
    if (life.isRefused) this.settleLater()
    else life.whenSent(() => this.settleLater())
  }

  get isOpen(): boolean {
    return this.#isOpen
  }

  /** For a call that has ended, before its answer is sent. */
  async settle(write: () => Promise<void>): Promise<void> {
    this.#isOpen = false
    await write().finally(this.#release)
  }

  /** `first` is a write that must come before. */
  settleLater(first?: Promise<void>): void {
    if (!this.#isOpen) return
    void this.settle(async () => {
      await first
      const hasSucceeded = await this.#life.ended()
      await this.#afterwards(hasSucceeded && this.#life.hasStarted)
    })
  }
}
