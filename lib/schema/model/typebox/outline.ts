import type { Direction, Doc, Member, Outline } from '../../../manifest/manifest.ts'
import { GUESSED, hasTag, IGNORE_TAGS, tagText, WITHHELD } from '../../../manifest/tags.ts'
import type { Model, ObjectModel } from '../model.ts'
import type { Environment } from '../resolve/environment.ts'
import { constrainedBy } from '../resolve/value-tags.ts'
import { conceal, mapChildren, rewriter } from '../rewrite.ts'

/** Whether the tags of a field keep it from travelling, and if so whether `@show` may reveal it. */
export function concealmentOf(docs: Doc[], direction: Direction): 'always' | 'unless shown' | undefined {
  const isTagged = (...names: string[]): boolean => docs.some((doc) => hasTag(doc, ...names))
  if (isTagged(direction === 'input' ? 'readOnly' : 'writeOnly')) return 'always'
  const isHidden = isTagged('hidden', ...IGNORE_TAGS) || (direction === 'output' && isTagged(WITHHELD))
  return isHidden ? 'unless shown' : undefined
}

/** Why a field is withheld, where no tag of its own says that it is secret. */
export function doubtOf(docs: Doc[]): string | undefined {
  const reasons = docs.flatMap((doc) => doc.tags ?? []).filter(({ name }) => name === WITHHELD)
  return docs.some((doc) => hasTag(doc, 'hidden', 'writeOnly', ...IGNORE_TAGS)) ? undefined : reasons[0]?.text
}

/** For a field that does not travel. */
export function warnOfGuess({ doc }: Pick<Member, 'doc'>, env: Environment, direction: Direction): void {
  const guess = tagText(doc, GUESSED)
  if (guess === undefined) return
  const advice =
    'The compiler kept no link to a declaration for these fields. Write out the type, or derive it with Pick or Omit.'
  env.warn(`${guess}, so it is not ${direction === 'input' ? 'read from requests' : 'sent'}.`, advice)
}

/** Puts the guards and constraints of a TypeBox schema's comments and markers on its model. */
export function applyOutline(schema: Model, outline: Outline, env: Environment, direction: Direction): Model {
  const apply = rewriter<number>((model, position, rewrite) => {
    const { fields = [], values } = outline[position] ?? {}
    if (model.kind !== 'object') return mapChildren(model, (part) => rewrite(part, position))
    const inside = (part: Model, inner: number | undefined): Model =>
      inner === undefined ? part : rewrite(part, inner)
    const index = values?.doc && concealmentOf([values.doc], direction) ? undefined : model.index
    let object: ObjectModel = {
      ...model,
      fields: model.fields.map((field) => {
        const { doc, inner } = fields.find(({ name }) => name === field.name) ?? {}
        const own = inside(field.model, inner)
        return {
          ...field,
          model: doc ? constrainedBy(own, doc, env, direction) : own,
          writeOnly: field.writeOnly || hasTag(doc, 'writeOnly'),
        }
      }),
      index: index && { ...index, values: inside(index.values, values?.inner) },
    }
    for (const { name, doc } of fields) {
      const concealment = doc && concealmentOf([doc], direction)
      if (concealment) object = conceal(object, name, concealment === 'unless shown', doubtOf([doc]))
    }
    return object
  })
  return apply(schema, 0)
}
