import { fieldNamed } from './look-ups.ts'
import { deref, type Field, type Model, type ObjectModel } from './model.ts'
import type { Rules } from './rules.ts'

export type Rewrite<Guide> = (model: Model, guide: Guide) => Model

/** Copies a model by the steps that `step` takes, once for each part and guide, so that a recursive type stays one. */
export function rewriter<Guide>(step: (model: Model, guide: Guide, rewrite: Rewrite<Guide>) => Model): Rewrite<Guide> {
  const copies = new Map<Model, Map<Guide, { model?: Model; isReentered?: boolean }>>()
  return function rewrite(given: Model, guide: Guide): Model {
    const model = deref(given)
    const byGuide = copies.get(model) ?? new Map()
    copies.set(model, byGuide)
    const known = byGuide.get(guide)
    if (known?.model) return known.model === model ? given : known.model
    if (known) {
      known.isReentered = true
      return { kind: 'ref', target: () => known.model }
    }
    const slot: { model?: Model; isReentered?: boolean } = {}
    byGuide.set(guide, slot)
    const copy = step(model, guide, rewrite)
    slot.model = slot.isReentered ? { ...copy, recursive: true } : copy
    return slot.model === model ? given : slot.model
  }
}

/** A copy of a list, a union or a class with each part changed. Any other model is returned as it is. */
export function mapChildren(model: Model, change: (part: Model, index: number) => Model): Model {
  switch (model.kind) {
    case 'array':
      return { ...model, items: change(model.items, 0) }
    case 'tuple':
      return { ...model, items: model.items.map(change), rest: model.rest && change(model.rest, model.items.length) }
    case 'union':
      return { ...model, members: model.members.map(change) }
    case 'custom':
      return { ...model, wire: change(model.wire, 0) }
    default:
      return model
  }
}

export const withRules = (model: Model, rules: Rules): Model => ({ ...model, rules: { ...model.rules, ...rules } })

/** A reference has no rules of its own, so it is wrapped before it gets any. */
export const wrapReference = (model: Model): Model =>
  model.kind === 'ref' ? { kind: 'union', members: [model] } : model

/** A copy in which a name no longer travels. With `revealable`, `@show` can bring its field back. */
export function conceal(object: ObjectModel, name: string, revealable: boolean, doubt?: string): ObjectModel {
  const field = fieldNamed(object, name)
  if (!field && object.concealed?.has(name)) return object
  const reveal = revealable && field ? (): Field => field : undefined
  return {
    ...object,
    fields: object.fields.filter((each) => each !== field),
    concealed: new Map(object.concealed).set(name, reveal),
    ...(doubt !== undefined && { doubts: new Map(object.doubts).set(name, doubt) }),
  }
}
