// A flow's state as text, and back with its types.
import { DevalueError, parse, stringify } from 'devalue'
import { TooLarge } from '../../errors.ts'
import { toJson } from '../../schema/model/values.ts'
import { BadState } from './errors.ts'
import type { StateClass } from './plan-flow.ts'

/** An instance is kept as the value that it stands for, or else as its own fields. */
type Kept = { value: unknown } | { fields: object }

export interface StateText {
  write(state: unknown): string
  read(text: string): unknown
}

function keep(instance: object, { hasFrom, isOpaque }: StateClass): Kept {
  const value = toJson(instance)
  const showsNothing = hasFrom && value !== instance && Object.keys(instance).length === 0
  return typeof value !== 'object' || isOpaque || showsNothing ? { value } : { fields: { ...instance } }
}

function revive(kept: Kept, { Class, hasFrom }: StateClass): unknown {
  if ('fields' in kept) return Object.setPrototypeOf({ ...kept.fields }, Class.prototype)
  return hasFrom ? Class.from(kept.value) : new Class(kept.value)
}

export function stateText(classes: StateClass[], limit: number): StateText {
  const reducers: Record<string, (value: unknown) => unknown> = {
    // It would come back as a plain Uint8Array.
    Buffer: (value) => Buffer.isBuffer(value) && [value.toString('base64')],
  }
  const revivers: Record<string, (kept: never) => unknown> = {
    Buffer: ([text]: [string]) => Buffer.from(text, 'base64'),
  }
  for (const each of classes) {
    const isInstance = (value: unknown): value is object =>
      typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === each.Class.prototype
    const name = encodeURIComponent(each.id)
    reducers[name] = (value) => isInstance(value) && keep(value, each)
    revivers[name] = (kept: Kept) => revive(kept, each)
  }
  return {
    read: (text) => parse(text, revivers as Parameters<typeof parse>[1]),
    write(state) {
      let text: string
      try {
        text = stringify(state, reducers)
      } catch (error) {
        if (!(error instanceof DevalueError)) throw error
        throw new BadState(
          `state${error.path}: ${error.message}. It may hold data, and the classes that its type names.`,
        )
      }
      if (Buffer.byteLength(text) > limit) throw new TooLarge('This flow would hold too much', 'flowSize', limit)
      return text
    },
  }
}
