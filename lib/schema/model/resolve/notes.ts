import type { Doc } from '../../../manifest/manifest.ts'
import { hasTag, tagText, tagTexts } from '../../../manifest/tags.ts'
import type { Notes } from '../model.ts'
import type { NoteTexts } from './environment.ts'

/** The notes that a doc states, and the texts of those that can be read only once the model is whole. */
export function notesOf(doc: Doc): { notes: Notes; texts: NoteTexts } | undefined {
  if (!doc.description && !hasTag(doc, 'deprecated', 'example', 'default', 'initializer')) return undefined
  return {
    notes: {
      ...(doc.description && { description: doc.description }),
      ...(hasTag(doc, 'deprecated') && { deprecated: true }),
    },
    texts: {
      examples: tagTexts(doc, 'example'),
      default: tagText(doc, 'default'),
      initializer: tagText(doc, 'initializer'),
    },
  }
}
