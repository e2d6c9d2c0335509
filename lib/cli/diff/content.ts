// Compares the schemas and the media types of one part of an operation.
import type { Json } from '../../schema/model/typebox/dialect.ts'
import { Comparison, type Gap } from './schemas.ts'

export interface Finding {
  text: string
  breaks: boolean
  /** Callers can now reach or see something that they could not. */
  opens?: boolean
}

/** Compares the parts of an earlier document with those of a later one, in both directions. */
export class Comparer {
  readonly forward: Comparison
  readonly #backward: Comparison

  constructor(before: Json, after: Json) {
    this.forward = new Comparison(before, after)
    this.#backward = new Comparison(after, before)
  }

  schemas(name: string, before: Json, after: Json, isInput: boolean): Finding[] {
    const finding = ({ path }: Gap, was: string, is: string, breaks: boolean): Finding => ({
      text: `${name}${path} was ${was}, and is now ${is}`,
      breaks,
    })
    return [
      // A field that is no longer read is dropped without a word, so its removal breaks too.
      ...this.forward.gaps(before, after).map((gap) => finding(gap, gap.from, gap.to, isInput || gap.isExtra === true)),
      ...this.#backward.gaps(after, before).map((gap) => ({
        ...finding(gap, gap.to, gap.from, !isInput && !gap.isExtra),
        opens: !isInput && gap.isExtra,
      })),
    ]
  }

  content(name: string, before: Json = {}, after: Json = {}, isInput: boolean): Finding[] {
    const removed = Object.keys(before).filter((type) => !(type in after))
    const added = Object.keys(after).filter((type) => !(type in before))
    const shared = Object.keys(before).find((type) => type in after)
    return [
      ...removed.map((type) => ({ text: `${name} is no longer ${type}`, breaks: true })),
      ...added.map((type) => ({ text: `${name} can now be ${type}`, breaks: false })),
      ...(shared ? this.schemas(name, before[shared].schema ?? {}, after[shared].schema ?? {}, isInput) : []),
    ]
  }
}
