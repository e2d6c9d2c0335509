// A result is sent as the member of its union that it fits, and it may fit a member other than the one it was made as.
// So no member may send what another conceals, unless their values can be told apart.

import { concealedOf, fieldNamed, isList } from '../look-ups.ts'
import {
  childrenOf,
  choicesOf,
  deref,
  descendantsOf,
  isNullable,
  isScalar,
  type Model,
  type ObjectModel,
} from '../model.ts'
import { conceal, mapChildren, type Rewrite, rewriter } from '../rewrite.ts'

const secretsOf = (model: Model): string[] => descendantsOf(model).flatMap(concealedOf)

function scalarsOverlap(a: Model, b: Model): boolean {
  if (a.kind === 'enum' && b.kind === 'enum') return a.values.some((value) => b.values.includes(value))
  if (a.kind === 'enum') return a.values.some((value) => typeof value === b.kind)
  return b.kind === 'enum' ? scalarsOverlap(b, a) : a.kind === b.kind
}

function mayOverlap(a: Model, b: Model): boolean {
  if (!isScalar(a) || !isScalar(b) || (isNullable(a) && isNullable(b))) return true
  return choicesOf(a).some((ofA) => choicesOf(b).some((ofB) => scalarsOverlap(ofA, ofB)))
}

/** Whether a value of `guarded` may have all that `open` asks for. */
function passesFor(guarded: ObjectModel, open: ObjectModel): boolean {
  if (Boolean(guarded.map) !== Boolean(open.map)) return false
  return open.fields.every(({ name, model, optional }) => {
    const own = fieldNamed(guarded, name)
    if (own) return (own.optional && optional) || mayOverlap(own.model, model)
    return optional || model.kind === 'unknown' || guarded.index !== undefined || guarded.concealed?.has(name)
  })
}

/** The parts of `guarded` that would be sent as this field of `open`, or as an entry of its record. */
function counterparts(guarded: ObjectModel, open: ObjectModel, name: string | undefined): Model[] {
  const entries = guarded.index ? [guarded.index.values] : []
  if (name === undefined)
    return [...guarded.fields.filter((field) => !fieldNamed(open, field.name)).map(({ model }) => model), ...entries]
  const own = fieldNamed(guarded, name)
  return own ? [own.model] : entries
}

const sends = (object: ObjectModel, name: string): boolean =>
  fieldNamed(object, name) !== undefined || (object.index !== undefined && !object.concealed?.has(name))

/** Whether `open` would send something that `guarded` conceals, if it were given a value of `guarded`. */
function exposes(given: Model, other: Model, seen = new Map<Model, Set<Model>>()): boolean {
  const [open, guarded] = [deref(given), deref(other)]
  if (open === guarded || seen.get(open)?.has(guarded)) return false
  seen.set(open, (seen.get(open) ?? new Set<Model>()).add(guarded))
  const inAny = (part: Model, others: Model[]): boolean => others.some((each) => exposes(part, each, seen))
  if (open.kind === 'unknown') return secretsOf(guarded).some((name) => !open.withheld?.includes(name))
  if (open.kind === 'union' || open.kind === 'custom') return childrenOf(open).some((part) => inAny(part, [guarded]))
  if (guarded.kind === 'union' || guarded.kind === 'custom') return inAny(open, childrenOf(guarded))
  if (isList(open) && isList(guarded)) return childrenOf(open).some((item) => inAny(item, childrenOf(guarded)))
  if (open.kind !== 'object' || guarded.kind !== 'object' || !passesFor(guarded, open)) return false
  return (
    concealedOf(guarded).some((name) => sends(open, name)) ||
    open.fields.some(({ name, model }) => inAny(model, counterparts(guarded, open, name))) ||
    (open.index !== undefined && inAny(open.index.values, counterparts(guarded, open, undefined)))
  )
}

function separateObject(open: ObjectModel, guarded: ObjectModel, separate: Rewrite<Model>): ObjectModel {
  const marks = guarded.fields
    .filter(({ optional, model }) => !optional && model.kind !== 'unknown')
    .map(({ name }) => name)
    .filter((name) => !fieldNamed(open, name) && !open.concealed?.has(name))
  if (marks.length > 0 && !open.index) return { ...open, lookalikes: [...(open.lookalikes ?? []), marks] }

  let object: ObjectModel = {
    ...open,
    name: undefined,
    fields: open.fields.map((field) => ({
      ...field,
      model: counterparts(guarded, open, field.name).reduce(separate, field.model),
    })),
    index: open.index && {
      ...open.index,
      values: counterparts(guarded, open, undefined).reduce(separate, open.index.values),
    },
  }
  for (const [name, reveal] of guarded.concealed ?? []) {
    const doubt = `${name} is secret in one member of a union, and its values can't be told from another's, so it is sent for neither. Mark it in both, or give each a field with a literal type.`
    if (sends(object, name)) object = conceal(object, name, reveal !== undefined, fieldNamed(object, name) && doubt)
  }
  return object
}

function separateStep(open: Model, other: Model, separate: Rewrite<Model>): Model {
  const guarded = deref(other)
  if (!exposes(open, guarded)) return open
  if (open.kind === 'unknown') return { ...open, withheld: [...(open.withheld ?? []), ...secretsOf(guarded)] }
  if (guarded.kind === 'union' || guarded.kind === 'custom') return childrenOf(guarded).reduce(separate, open)
  if (open.kind === 'object' && guarded.kind === 'object') return separateObject(open, guarded, separate)
  const others = isList(open) ? childrenOf(guarded) : [guarded]
  return { ...mapChildren(open, (part) => others.reduce(separate, part)), name: undefined }
}

const separated = new WeakSet<Model>()

/** Changes each union in a result, in place and the innermost first. Every reference must be resolved by now. */
export function separateSecrets(model: Model): void {
  if (separated.has(model)) return
  separated.add(model)
  for (const child of childrenOf(model)) separateSecrets(child)
  const structures = model.kind === 'union' ? model.members.filter((member) => !isScalar(member)) : []
  if (model.kind !== 'union' || structures.length < 2) return
  const guarded = structures.filter((member) => secretsOf(member).length > 0)
  const separate = rewriter(separateStep)
  model.members = model.members.map((member) => guarded.filter((other) => other !== member).reduce(separate, member))
}
