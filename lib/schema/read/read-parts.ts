import { childrenOf, type Model } from '../model/model.ts'
import { finderOf } from '../model/search.ts'
import { discriminantOf, variantsOf } from '../model/variants.ts'
import { type PartReader, type Reading, readParts } from './reading.ts'

const asyncSchemasIn = finderOf(({ rules }) => rules?.standard?.isPlain === false)

/** A value of such a union is read once for each member, which takes some microseconds. */
const untaggedUnionsIn = finderOf((part) => {
  const variants = part.kind === 'union' ? variantsOf(part.members) : []
  return variants.length > 1 && !discriminantOf(variants)
})
const MANY = 10_000

export const holdsRivals = (model: Model): boolean => untaggedUnionsIn(model).length > 0

/** Reads the parts of a list or a record, of which there may be many. */
export function partsReader(
  model: Model,
): (reading: Reading, count: number, readPart: PartReader) => unknown[] | undefined {
  const keys = model.kind === 'object' && model.index ? [model.index.keys] : []
  let mayWait: boolean | undefined
  return (reading, count, readPart) => {
    if (!reading.parses) return readParts(reading, count, readPart)
    mayWait ??= [...childrenOf(model), ...keys].some((child) => asyncSchemasIn(child).length > 0)
    const takesTurns = mayWait || (count > MANY && childrenOf(model).some(holdsRivals))
    return takesTurns ? reading.parses.each(model, reading, count, readPart) : readParts(reading, count, readPart)
  }
}
