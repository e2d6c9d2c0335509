// Questions about all that a type reaches. Each method asks them, and its types are those of many others.

import { memoize } from './memoize.ts'
import { childrenOf, type Model, reachableFrom } from './model.ts'

export const leadsToCycle: (model: Model) => boolean = memoize(
  (model) => model.kind === 'ref' || model.recursive === true || childrenOf(model).some(leadsToCycle),
)

/** Gives a function that finds such parts of a model. Types that have none are looked through only once. */
export function finderOf(isWanted: (part: Model) => boolean): (model: Model) => Model[] {
  const searchedInVain = new WeakSet<Model>()
  return (model) => {
    const seen = reachableFrom(model, (part) => childrenOf(part).filter((child) => !searchedInVain.has(child)))
    const found = seen.filter(isWanted)
    if (found.length === 0) for (const each of seen) searchedInVain.add(each)
    return found
  }
}
