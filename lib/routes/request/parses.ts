// Reading a request does not wait, and a schema may. So the request is read again when the schemas have answered.
import { setImmediate as nextTurn } from 'node:timers/promises'
import {
  MAX_ISSUES,
  type Parses,
  type PartReader,
  type Reading,
  readParts,
  type Trial,
} from '../../schema/read/reading.ts'

interface Queued {
  run(): Trial | Promise<Trial>
  keep(trial: Trial): void
  forget(): void
}

/** Answers are remembered for this many parts of lists and records. Past that, a list is remembered as a whole. */
const MOST_PARTS = 200
/** In milliseconds: how long a list may keep other requests waiting. */
const TURN = 20

/** Reads one part to its end before the next, so that nothing is kept of it but its value. */
async function readInTurn(whole: Reading, count: number, readPart: PartReader): Promise<Trial> {
  const values: unknown[] = []
  let began = performance.now()
  for (let index = 0; index < count && !whole.full; index++) {
    const parses = new RequestParses()
    for (;;) {
      const reading = whole.fork(whole.path)
      reading.parses = parses
      values[index] = parses.attend(() => readPart(index, reading))
      if (!parses.isWaiting) {
        whole.adopt({ value: undefined, issues: reading.issues, checks: reading.checks })
        break
      }
      await parses.settle()
    }
    if (index % 16 === 0 && performance.now() - began > TURN) {
      await nextTurn()
      began = performance.now()
    }
  }
  return { value: values, issues: whole.issues, checks: whole.checks }
}

export class RequestParses implements Parses {
  /** The part of the request that is being read. The query and the body may have a field of one name. */
  part = 0
  readonly #answers = new Map<object, Map<string, Trial | undefined>>()
  /** The lists whose parts are remembered one by one. A later reading must choose as the first did. */
  #short: Set<string> | undefined
  #parts = 0
  #first: Promise<void> | undefined
  #queue: Queued[] = []
  /** How many faults to wait for. Then the request is read again, which shows whether they count: a union may not mind. */
  #mostFaults = MAX_ISSUES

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

  each(owner: object, reading: Reading, count: number, readPart: PartReader): unknown[] | undefined {
    const place = JSON.stringify(reading.path)
    const key = `${this.part}${place}`
    if (
      count > 0 &&
      this.#parts + count <= MOST_PARTS &&
      !this.#short?.has(key) &&
      !this.#answers.get(owner)?.has(key)
    ) {
      this.#short = (this.#short ?? new Set<string>()).add(key)
      this.#parts += count
    }
    if (count === 0 || this.#short?.has(key)) return readParts(reading, count, readPart)
    const whole = reading.fork()
    const trial = this.once(owner, place, () => readInTurn(whole, count, readPart))
    return trial && (reading.adopt(trial) as unknown[])
  }

  /** If the reading throws, no one will wait for the answers, and a rejection that is left alone would end the process. */
  attend<Result>(read: () => Result): Result {
    try {
      return read()
    } catch (error) {
      this.#first?.catch(() => undefined)
      throw error
    }
  }

  async settle(): Promise<void> {
    await this.#first
    let faults = 0
    for (const { run, keep, forget } of this.#queue) {
      const trial = faults < this.#mostFaults ? await run() : undefined
      if (trial) keep(trial)
      else forget()
      faults += trial?.issues.length ?? 0
    }
    this.#mostFaults *= 8
    this.#first = undefined
    this.#queue = []
  }
}
