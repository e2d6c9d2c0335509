// A value of `{ email?: string } | { phone?: string }` may have both fields. It is read or written as one member,
// and then completed with what is declared by the others that it fits.
import { fitsKey } from './indexes.ts'
import { concealedOf, fieldNamed, isList, itemOf } from './look-ups.ts'
import { memoize } from './memoize.ts'
import { choicesOf, deref, type Field, isScalar, type Model, membersOf, type ObjectModel, unionOf } from './model.ts'
import type { Path } from './paths.ts'
import { isPlainObject, isRecord, ownPropertyOf, partOf, setOwn, toJson } from './values.ts'

interface Completion {
  fits(member: Model, value: unknown, path: Path): boolean
  /** Reads or writes a part of the value that the chosen member lacks. Undefined leaves it out. */
  convert(model: Model, part: unknown, path: Path): unknown
  /** Told of a field that is lost because its member does not fit, though that has all its required fields. */
  lose?(model: Model, part: unknown, path: Path): void
}

/** Whether a model makes or checks its value as a whole, so that a field of it means nothing alone. */
export function isIndivisible(given: Model): boolean {
  const model = deref(given)
  const { validators, checkKeywords, refinements, standard } = model.rules ?? {}
  return model.kind === 'custom' || Boolean(validators ?? checkKeywords ?? refinements ?? standard)
}

function divisibleChoices(given: Model): Model[] {
  const model = deref(given)
  if (isIndivisible(model)) return []
  return model.kind === 'union' ? model.members.flatMap(divisibleChoices) : [model]
}

const isObject = (model: Model): model is ObjectModel => model.kind === 'object'

const entryOf = ({ index }: ObjectModel, name: string): Model | undefined =>
  index && fitsKey(index.keys, name) ? index.values : undefined

function isLiteral({ model, optional }: Field): boolean {
  if (model.kind === 'never') return optional
  return membersOf(model).every(({ kind }) => kind === 'enum' || kind === 'boolean' || kind === 'null')
}

/** Whether a value is of the right sort for a field, without a look inside it. */
function allows(field: Model, part: unknown): boolean {
  return membersOf(field).some((model) => {
    if (model.kind === 'enum') return model.values.includes(part as string)
    if (model.kind === 'null' || model.kind === 'never') return model.kind === 'null' && part === null
    if (model.kind === 'string') return typeof part === 'string' && fitsKey(model, part)
    if (model.kind === 'number' || model.kind === 'boolean') return typeof part === model.kind
    const isStructure = isList(model) || (isObject(model) && !model.admits)
    return model.kind === 'unknown' || (part !== null && (!isStructure || typeof part === 'object'))
  })
}

/** The fields that several members declare, and some as a literal. */
const discriminatingNames = memoize((objects: ObjectModel[]): string[] => {
  const fields = objects.flatMap((object) => object.fields)
  return [...new Set(fields.map(({ name }) => name))].filter((name) => {
    const declared = fields.filter((field) => field.name === name)
    return declared.length > 1 && declared.some(isLiteral)
  })
})

/** As in the compiler, a field that is a literal in some member rules out those that can't have its value, if any can. */
export function objectsFor(objects: ObjectModel[], value: Record<string, unknown>): ObjectModel[] {
  return discriminatingNames(objects).reduce((left, name) => {
    const part = partOf(value, name)
    if (part === undefined) return left
    const verdicts = left.map((object) => {
      const field = fieldNamed(object, name)?.model ?? entryOf(object, name)
      return field && allows(field, part)
    })
    return verdicts.includes(true) ? left.filter((_, index) => verdicts[index] !== false) : left
  }, objects)
}

/** The names that some member keeps from travelling. */
export function concealedIn(models: Model[]): string[] {
  return models.flatMap(choicesOf).flatMap(concealedOf)
}

const unionWith = memoize((a: Model) => memoize((b: Model) => unionOf([a, b])))

/** The same model each time, so that it is compiled once. */
const either = (a: Model, b: Model): Model => unionWith(a)(b)

const distinct = (models: (Model | undefined)[]): Model[] => [
  ...new Set(models.flatMap((model) => (model && model.kind !== 'never' ? deref(model) : []))),
]

interface Members {
  objects: ObjectModel[]
  concealed: string[]
  /** What a class or a schema has made of a part is not to be added to. */
  isWhole: boolean
  /** Each declared name, and whether the members differ in its type. Undefined where a member is a record. */
  fields: [name: string, isContested: boolean][] | undefined
}

function isAlike(one: Model, other: Model): boolean {
  const [a, b] = [deref(one), deref(other)]
  return a === b || (a.kind === 'array' && b.kind === 'array' && isAlike(a.items, b.items))
}

function surveyFields(objects: ObjectModel[]): Members['fields'] {
  if (objects.some(({ index }) => index)) return undefined
  return [...new Set(objects.flatMap(({ fields }) => fields.map(({ name }) => name)))].map((name) => {
    const [first, ...others] = distinct(objects.map((object) => fieldNamed(object, name)?.model))
    return [name, others.some((other) => !isAlike(first as Model, other))]
  })
}

const survey = memoize((models: Model[]): Members => {
  const objects = models.flatMap(divisibleChoices).filter(isObject)
  return {
    objects,
    fields: surveyFields(objects),
    concealed: concealedIn(models),
    isWhole: models.flatMap(membersOf).some((member) => member.kind === 'custom' && !isScalar(member)),
  }
})

function completeObject(
  result: Record<string, unknown>,
  value: Record<string, unknown>,
  models: Model[],
  completion: Completion,
  path: Path,
): Record<string, unknown> {
  const { objects: candidates, concealed, isWhole, fields } = survey(models)
  const lacksNothing = fields?.every(([name, isContested]) => {
    const own = ownPropertyOf(result, name)
    return own === undefined ? partOf(value, name) === undefined : !isContested || typeof own !== 'object'
  })
  if (lacksNothing) return result
  const all = objectsFor(candidates, value)
  const objects = all.filter((object) => !object.map && completion.fits(object, value, path))
  const attempted = all.filter(({ fields }) =>
    fields.every(({ name, optional }) => optional || partOf(value, name) !== undefined),
  )
  const names = new Set([
    ...Object.keys(result),
    ...all.flatMap(({ fields }) => fields.map(({ name }) => name)),
    ...(objects.some(({ index }) => index) ? Object.keys(value).filter((name) => name !== '__proto__') : []),
  ])
  const whole: Record<string, unknown> = {}
  for (const name of names) {
    const [own, part] = [ownPropertyOf(result, name), partOf(value, name)]
    const isOpen = own === undefined ? part !== undefined : typeof own === 'object'
    const declared = isOpen
      ? distinct(objects.map((object) => fieldNamed(object, name)?.model ?? entryOf(object, name)))
      : []
    let kept = own
    if (own !== undefined) kept = isWhole ? own : complete(own, part, declared, completion, [...path, name])
    else if (part !== undefined && !concealed.includes(name)) {
      const lost = part === null ? [] : distinct(attempted.map((object) => fieldNamed(object, name)?.model))
      if (declared.length > 0) kept = completion.convert(declared.reduce(either), part, [...path, name])
      else if (lost.length > 0) completion.lose?.(lost.reduce(either), part, [...path, name])
    }
    if (kept !== undefined) setOwn(whole, name, kept)
  }
  return whole
}

/** `result` is what one of the models made of `value`. This adds the fields that only the others declare, at any depth. */
export function complete(
  result: unknown,
  value: unknown,
  models: Model[],
  completion: Completion,
  path: Path = [],
): unknown {
  if (models.length < 2) return result
  if (Array.isArray(result) && (Array.isArray(value) || value instanceof Set)) {
    const items = [...value]
    const lists = models.flatMap(divisibleChoices).filter((list) => completion.fits(list, value, path))
    const itemsAt = (index: number): Model[] => distinct(lists.map((list) => itemOf(list, index)))
    return result.map((item, index) =>
      typeof item === 'object' ? complete(item, items[index], itemsAt(index), completion, [...path, index]) : item,
    )
  }
  const fields = toJson(value)
  return isPlainObject(result) && isRecord(fields) ? completeObject(result, fields, models, completion, path) : result
}
