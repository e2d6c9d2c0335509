import { getOrMake } from '../model/memoize.ts'
import type { Model } from '../model/model.ts'
import type { Path } from '../model/paths.ts'
import type { Rules } from '../model/rules.ts'
import { sizeOf } from '../model/variants.ts'

export type Locate = (path: Path) => string | undefined

export interface Issue {
  path: Path
  rule: string
  /** Narrows the message: `date` for the rule `type`, say. */
  variant?: string | undefined
  /** The rule's value. */
  limit?: unknown
  rules?: Rules | undefined
  /** Set when the application wrote the message itself. */
  message?: string
  /** The message is a schema library's, which does not name the field. */
  isForeign?: boolean
  /** Says where a path stood in a file, such as its line. */
  locate?: Locate | undefined
}

/** A named validator that is due once everything else has passed. */
export interface Check {
  path: Path
  name: string
  value: unknown
  locate?: Issue['locate']
}

export interface Trial {
  value: unknown
  issues: readonly Issue[]
  checks: readonly Check[]
}

/** Takes a wire value and gives the method's value, which means nothing if an issue was added. */
export type Reader = (value: unknown, reading: Reading) => unknown

export type PartReader = (index: number, reading: Reading) => unknown

export function readParts(reading: Reading, count: number, readPart: PartReader): unknown[] {
  const values: unknown[] = []
  for (let index = 0; index < count && !reading.full; index++) {
    values.push(readPart(index, reading))
    if (index % 100 === 99) reading.forget()
  }
  return values
}

/** Runs each schema once for a request, however often the request is read. */
export interface Parses {
  /** Some answer is still to come, so this reading will be done again. */
  readonly isWaiting: boolean
  /** Undefined until the answer has come. */
  once(schema: object, key: string, run: () => Trial | Promise<Trial>): Trial | undefined
  /** The values of a list's or a record's parts, which `owner` reads. Undefined until all have come. */
  each(owner: object, reading: Reading, count: number, readPart: PartReader): unknown[] | undefined
}

const NONE: readonly never[] = []

export const MAX_ISSUES = 50
/** Past this many faults no schema library is asked. It would list every one, at a cost that a client could abuse. */
const MOST_TO_MEND = 10_000

/** The state of one request's validation. */
export class Reading {
  readonly path: Path
  issues: Issue[] = []
  checks: Check[] = []
  rejectUnknown = false
  /** Whether an absent optional field gets its default. */
  defaults = true
  /** The value comes from a query or a form. */
  isText = false
  /** Set where schema libraries are to run. Without it, what they describe is checked in their place. */
  parses: Parses | undefined
  /** The value is being prepared for a schema library. What is refused or unknown is kept, for that to judge. */
  isLenient = false
  /** It is only asked whether values pass, from the innermost outwards, so no part is read twice. Paths mean nothing. */
  isForVerdicts = false
  #trials: Map<Reader, Map<unknown, Trial>> | undefined
  #attempts = 0
  #sizes: Map<object, number> | undefined
  #wholes: Map<unknown, unknown> | undefined

  constructor(path: Path = []) {
    this.path = path
  }

  /** A new reading of the same request, with no issues yet. */
  fork(path: Path = this.path.slice()): Reading {
    const reading = new Reading(path)
    reading.rejectUnknown = this.rejectUnknown
    reading.defaults = this.defaults
    reading.isText = this.isText
    return reading
  }

  static forVerdicts(): Reading {
    const reading = new Reading()
    reading.isForVerdicts = true
    return reading
  }

  /** What was made of each value that is known to have lost nothing. */
  get wholes(): Map<unknown, unknown> {
    this.#wholes ??= new Map()
    return this.#wholes
  }

  sizeOf(value: unknown): number {
    this.#sizes ??= new Map()
    return sizeOf(value, this.#sizes)
  }

  get full(): boolean {
    return this.issues.length >= (this.isLenient ? MOST_TO_MEND : MAX_ISSUES)
  }

  fail(model: Model | undefined, rule: string, limit?: unknown, variant?: string): undefined {
    if (!this.full) this.issues.push({ path: [...this.path], rule, limit, variant, rules: model?.rules })
    return undefined
  }

  failAt(key: string | number, model: Model | undefined, rule: string, limit?: unknown): undefined {
    this.path.push(key)
    this.fail(model, rule, limit)
    this.path.pop()
  }

  at(key: string | number, read: Reader, value: unknown): unknown {
    this.path.push(key)
    const result = read(value, this)
    this.path.pop()
    return result === undefined && this.isLenient ? value : result
  }

  under(path: Path, read: Reader, value: unknown): unknown {
    const [key, ...rest] = path
    return key === undefined ? read(value, this) : this.at(key, (part) => this.under(rest, read, part), value)
  }

  /** Reads without recording. Results are remembered, or nested unions would take exponential time. */
  attempt(read: Reader, value: unknown): Trial {
    const trials = typeof value === 'object' && value !== null ? this.#trialsOf(read) : undefined
    const known = trials?.get(value)
    if (known) return known
    const { issues, checks } = this
    this.issues = []
    this.checks = []
    this.#attempts++
    const result = read(value, this)
    this.#attempts--
    // Trials are kept by the thousand, and most have nothing to report.
    const trial = {
      value: result,
      issues: this.issues.length > 0 ? this.issues : NONE,
      checks: this.checks.length > 0 ? this.checks : NONE,
    }
    this.issues = issues
    this.checks = checks
    trials?.set(value, trial)
    return trial
  }

  /** Between the parts of a list: what was remembered of those before is needed only if the list may be read again. */
  forget(): void {
    if (this.#attempts > 0 || this.isForVerdicts) return
    this.#trials = undefined
    this.#sizes = undefined
    this.#wholes = undefined
  }

  #trialsOf(read: Reader): Map<unknown, Trial> {
    this.#trials ??= new Map()
    return getOrMake(this.#trials, read, () => new Map())
  }

  adopt({ value, issues, checks }: Trial): unknown {
    for (const issue of issues) if (!this.full) this.issues.push(issue)
    for (const check of checks) this.checks.push(check)
    return value
  }
}
