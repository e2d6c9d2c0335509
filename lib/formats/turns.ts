// A large body is parsed a slice at a time, so that other requests get their turns.
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Coder } from '../api/format.ts'

/** Work that yields wherever it may be interrupted. */
export type Sliced<Result> = Generator<undefined, Result>

const slicers = new WeakMap<object, (body: never) => Sliced<unknown>>()

/** Gives a coder's `parse`, which does it all at once. */
export function slicedParser<Body>(parse: (body: Body) => Sliced<unknown>): (body: Body) => unknown {
  const atOnce = (body: Body): unknown => {
    const work = parse(body)
    for (;;) {
      const { done, value } = work.next()
      if (done) return value
    }
  }
  slicers.set(atOnce, parse)
  return atOnce
}

export async function parseInTurns(coder: Coder, body: unknown): Promise<unknown> {
  // The first turn ends only the event loop's phase that brought the body.
  await nextTurn()
  const work = coder.parse && slicers.get(coder.parse)?.(body as never)
  let step: IteratorResult<undefined, unknown> = work ? work.next() : { done: true, value: coder.parse?.(body) }
  for (await nextTurn(); work && !step.done; await nextTurn()) step = work.next()
  return step.value
}
