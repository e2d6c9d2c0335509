// Compares the schemas and the media types of one part of an operation.
import type { Json } from '../../schema/model/typebox/dialect.ts'
import type { Comparison, Gap } from './schemas.ts'

export interface Finding {
  text: string
  breaks: boolean
}

export interface Comparisons {
  forward: Comparison
  backward: Comparison
}

export function compareSchemas(
  name: string,
  before: Json,
  after: Json,
  isInput: boolean,
  { forward, backward }: Comparisons,
): Finding[] {
  const finding = ({ path }: Gap, was: string, is: string, breaks: boolean): Finding => ({
    text: `${name}${path} was ${was}, and is now ${is}`,
    breaks,
  })
  return [
    // A field that is no longer read is dropped without a word, so its removal breaks too.
    ...forward.gaps(before, after).map((gap) => finding(gap, gap.from, gap.to, isInput || gap.isExtra === true)),
    ...backward.gaps(after, before).map((gap) => finding(gap, gap.to, gap.from, !isInput && !gap.isExtra)),
  ]
}

export function compareContent(
  name: string,
  before: Json = {},
  after: Json = {},
  isInput: boolean,
  comparisons: Comparisons,
): Finding[] {
  const [shared] = Object.keys(before).filter((type) => type in after)
  return [
    ...Object.keys(before)
      .filter((type) => !(type in after))
      .map((type) => ({ text: `${name} is no longer ${type}`, breaks: true })),
    ...Object.keys(after)
      .filter((type) => !(type in before))
      .map((type) => ({ text: `${name} can now be ${type}`, breaks: false })),
    ...(shared
      ? compareSchemas(name, before[shared].schema ?? {}, after[shared].schema ?? {}, isInput, comparisons)
      : []),
  ]
}
