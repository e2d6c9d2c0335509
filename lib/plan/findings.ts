import { DeclarationError, type Problem } from '../errors.ts'
import type { Doc } from '../manifest/manifest.ts'

/** Collects what planning finds amiss, so that start-up can report all of it together. */
export class Findings {
  readonly problems: Problem[] = []
  readonly #warnings = new Map<string, string | undefined>()
  /** The class or the method on whose behalf a step is running. */
  #subject: string | undefined

  report(problem: Problem): void {
    this.problems.push(this.#subject === undefined ? problem : { subject: this.#subject, ...problem })
  }

  warn(message: string, advice?: string): void {
    this.#warnings.set(message, advice)
  }

  /** Those of one kind are one message, so that a long list does not bury the others. */
  get warnings(): string[] {
    const kinds = new Map<string, string[]>()
    for (const [message, advice = message] of this.#warnings) kinds.set(advice, [...(kinds.get(advice) ?? []), message])
    return [...kinds].map(([advice, messages]) => (messages[0] === advice ? advice : [...messages, advice].join('\n')))
  }

  /** Takes over what was found when the sources were read. */
  adopt({ problems = [], warnings = [] }: Doc): void {
    for (const problem of problems) this.report(problem)
    for (const { message, advice } of warnings) this.warn(message, advice)
  }

  /** Runs a step on behalf of a class or a method, and reports what it refuses. */
  attempt<Result>(subject: string, at: string, step: () => Result): Result | undefined {
    const outer = this.#subject
    this.#subject = subject
    try {
      return step()
    } catch (error) {
      if (!(error instanceof DeclarationError)) throw error
      this.report(error.problemAt(at))
      return undefined
    } finally {
      this.#subject = outer
    }
  }
}
