// Reading a request does not wait, and a schema may. So the request is read again when the schemas have answered.
import { MAX_ISSUES, type Parses, type Trial } from '../../schema/read/reading.ts'

interface Queued {
  run(): Trial | Promise<Trial>
  keep(trial: Trial): void
  forget(): void
}

export class RequestParses implements Parses {
  /** The part of the request that is being read. The query and the body may have a field of one name. */
  part = 0
  readonly #answers = new Map<object, Map<string, Trial | undefined>>()
  #first: Promise<void> | undefined
  #queue: Queued[] = []
  /** How many faults to wait for. Then the request is read again, which shows whether they count: a union may not mind. */
  #patience = MAX_ISSUES

  get isWaiting(): boolean {
    return this.#first !== undefined
  }

  once(schema: object, place: string, run: () => Trial | Promise<Trial>): Trial | undefined {
    const answers = this.#answers.get(schema) ?? new Map<string, Trial | undefined>()
    const key = `${this.part}${place}`
    if (answers.has(key)) return answers.get(key)
    this.#answers.set(schema, answers.set(key, undefined))
    const keep = (trial: Trial): void => void answers.set(key, trial)
    // One after another, so that a long list can't flood a database.
    if (this.#first) this.#queue.push({ run, keep, forget: () => answers.delete(key) })
    else {
      const answer = run()
      if (answer instanceof Promise) this.#first = answer.then(keep)
      else keep(answer)
    }
    return answers.get(key)
  }

  /** No one will wait for the answers. A rejection that is left alone would end the process. */
  abandon(): void {
    this.#first?.catch(() => undefined)
  }

  async settle(): Promise<void> {
    await this.#first
    let faults = 0
    for (const { run, keep, forget } of this.#queue) {
      const trial = faults < this.#patience ? await run() : undefined
      if (trial) keep(trial)
      else forget()
      faults += trial?.issues.length ?? 0
    }
    this.#patience *= 8
    this.#first = undefined
    this.#queue = []
  }
}
