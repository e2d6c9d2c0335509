import type { Codec } from '../../../api/codec.ts'
import type { Problem } from '../../../errors.ts'
import type { Link } from '../../../manifest/link.ts'
import type { Shape } from '../../../manifest/manifest.ts'
import type { Model, Notes } from '../model.ts'
import { propertyOf } from '../values.ts'

/** The values that a doc comment states, as they were written. */
export interface NoteTexts {
  examples: string[]
  default: string | undefined
  /** A parameter's own. Unlike a `@default`, it need not be a valid value. */
  initializer: string | undefined
}

/** What resolving a type needs from the registration that it is for. */
export interface Environment {
  types: Record<string, Shape>
  codecs: Record<string, Codec>
  validators: string[]
  transforms: boolean
  /** Whether a module could be imported. */
  hasModule(link: Link): boolean
  /** The exports of a module that was imported beforehand. Throws if the import failed. */
  exportsOf(link: Link): Record<string, unknown>
  /** Adds a doc's default and examples. It takes a reader, which is made from models and so can't be had here. */
  fillNotes(notes: Notes, model: Model, texts: NoteTexts, isInput: boolean): void
  report(problem: Problem): void
  warn(message: string, advice?: string): void
}

/** The value that a link leads to. Throws if its module could not be imported. */
export function linkedValue(env: Pick<Environment, 'exportsOf'>, link: Link): unknown {
  return (link.members ?? []).reduce(propertyOf, env.exportsOf(link)[link.export])
}

export const nameOfLink = (link: Link): string => [link.export, ...(link.members ?? [])].join('.')
