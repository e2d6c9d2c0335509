import type { Doc } from '../../../manifest/manifest.ts'
import { hasTag, tagText, tagTexts } from '../../../manifest/tags.ts'
import type { Notes } from '../model.ts'
import type { NoteTexts } from './environment.ts'

/** A package's `@default` may be prose or code. */
function isValue(text: string): boolean {
  const isWord = /^[\w/:.+-]+$/.test(text) && !/^undefined$|^(?:process|os|globalThis)\./.test(text)
  return isWord || /^(?:"[^"]*"|'[^']*'|\[.*\]|\{.*\})$/s.test(text)
}

/** The notes that a doc states, and the texts of those that can be read only once the model is whole. */
export function notesOf(doc: Doc): { notes: Notes; texts: NoteTexts } | undefined {
  if (!doc.description && !hasTag(doc, 'deprecated', 'example', 'default', 'initializer')) return undefined
  const fallback = doc.tags?.find(({ name, text, lenient }) => name === 'default' && (!lenient || isValue(text)))
  return {
    notes: {
      ...(doc.description && { description: doc.description }),
      ...(hasTag(doc, 'deprecated') && { deprecated: true }),
    },
    texts: {
      examples: tagTexts(doc, 'example'),
      default: fallback?.lenient ? undefined : fallback?.text,
      initializer: fallback?.text ?? tagText(doc, 'initializer'),
    },
  }
}
