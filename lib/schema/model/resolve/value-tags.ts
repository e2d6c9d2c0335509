// Applies a value's tags. One that the user did not put there is warned of where it does not fit.
import type { Direction, Doc, Tag } from '../../../manifest/manifest.ts'
import { suggest } from '../../../manifest/spelling.ts'
import { hasTag, tagText, tagTexts, tagWords } from '../../../manifest/tags.ts'
import type { Model, Notes } from '../model.ts'
import { withRules, wrapReference } from '../rewrite.ts'
import type { Environment, NoteTexts } from './environment.ts'
import { applyRules, type OnSkippedTag } from './tag-rules.ts'

function skippedTagWarner({ at }: Doc, env: Environment, direction: Direction): OnSkippedTag {
  return ({ name, lenient }, reason) => {
    const what =
      lenient === 'package'
        ? `a package's @${name} has no effect`
        : `@${name} can't follow its field into a computed type`
    if (direction === 'input') env.warn(`${at}: ${what}. ${reason}`)
  }
}

/** The codec that a value's tag names. A package's `@codec` may be meant for another tool. */
export function codecIn(doc: Doc, env: Environment, direction: Direction): string | undefined {
  const tag = doc.tags?.find(({ name }) => name === 'codec')
  if (!tag?.lenient || Object.hasOwn(env.codecs, tag.text)) return tag?.text
  skippedTagWarner(doc, env, direction)(tag, `No codec is named ${tag.text}.`)
  return undefined
}

/** A model with a doc's constraints and validators. */
export function constrainedBy(model: Model, doc: Doc, env: Environment, direction: Direction): Model {
  if (!doc.tags) return model
  const onSkipped = skippedTagWarner(doc, env, direction)
  const knownIn = (tag: Tag): string[] =>
    tagWords({ at: doc.at, tags: [tag] }, 'validate').filter((name) => {
      if (env.validators.includes(name)) return true
      const message = `No validator is named ${name}. ${suggest(name, env.validators)}`
      if (tag.lenient) onSkipped(tag, message)
      else env.report({ code: 'FST_SVC_UNKNOWN_NAME', message, at: doc.at || undefined })
      return false
    })
  const names = direction === 'input' ? doc.tags.flatMap(knownIn) : []
  const constrained = applyRules(model, doc, onSkipped)
  const validators = [...new Set([...(constrained.rules?.validators ?? []), ...names])]
  return names.length > 0 ? withRules(wrapReference(constrained), { validators }) : constrained
}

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
