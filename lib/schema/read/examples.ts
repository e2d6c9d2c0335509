// Reads the values that `@default` and `@example` give, as a request would be read.

import { DeclarationError } from '../../errors.ts'
import { choicesOf, isScalar, type Model, type Notes } from '../model/model.ts'
import type { NoteTexts } from '../model/resolve/environment.ts'
import { accepts } from './read.ts'
import { fromText } from './text/from-text.ts'
import { leaf } from './text/tree.ts'

/** The value that a tag's text stands for: JSON, a quoted string, or text to convert. */
function wireValue(model: Model, text: string): unknown {
  const quoted = /^'(.*)'$/.exec(text)?.[1]
  if (quoted !== undefined) return quoted
  try {
    const parsed = JSON.parse(text)
    const isText = isScalar(model) && choicesOf(model).every(({ kind }) => kind === 'string' || kind === 'bigint')
    return isText && typeof parsed !== 'string' && parsed !== null ? text : parsed
  } catch {
    return fromText(model, leaf(text))
  }
}

/** Needs every reference resolved, since the default is checked against the model. */
export function fillNotes(notes: Notes, model: Model, texts: NoteTexts, check: boolean): void {
  const examples = texts.examples.map((text) => wireValue(model, text))
  const fitting = examples.filter((example) => !check || accepts(model, example))
  if (fitting.length > 0) notes.examples = fitting
  const text = texts.default ?? texts.initializer
  if (text === undefined || !check) return
  const value = wireValue(model, text)
  if (accepts(model, value)) notes.default = value
  else if (texts.default !== undefined)
    throw new DeclarationError(
      `@default ${text} is not a valid value here. Give the bare value, as JSON or as a form would send it.`,
    )
}
