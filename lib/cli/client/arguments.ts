// Writes the parts of a generated call that carry its arguments.
import { parametersOf } from '../../conventions/paths.ts'
import { quote } from '../../manifest/wording.ts'
import { filesIn } from '../../plan/argument-traits.ts'
import { type Binding, bindingsFrom, type Plan } from '../../plan/plan.ts'
import { constraintsOf } from '../../plan/routing/calls.ts'
import { choicesOf, hasStandard, isNullable, isScalar } from '../../schema/model/model.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { type Doubt, type DoubtWriter, joined, type TextPlace, textDoubt } from './doubts.ts'
import { keyOf, sourceTextOf } from './types.ts'

/** The argument, passed through a check if its type has values that would arrive as others. */
function checked(expression: string, doubt: Doubt | undefined): string {
  return doubt ? `server.checked(${quote(expression)}, ${expression}, ${sourceTextOf(doubt)})` : expression
}

function asText({ parameter, field, from }: Binding, place: TextPlace, doubts: DoubtWriter): string {
  const { model } = field
  if (filesIn(model).length > 0) return checked(parameter, doubts.write(model))
  const isList = from === 'header' && !isScalar(model)
  return checked(parameter, joined(textDoubt(field, place), isList ? doubts.ofTexts(model) : doubts.write(model)))
}

/** `whole`: the name under which the object can go as JSON, where its fields alone would not say the same. */
function asFields({ parameter, field }: Binding, whole: string | undefined, doubts: DoubtWriter): string {
  const { model, optional } = field
  const value = checked(parameter, doubts.write(model))
  const entries = fieldsOf(model).flatMap((each) => {
    const doubt = filesIn(each.model).length === 0 && textDoubt(each, 'named', hasStandard(model) && each.optional)
    return doubt ? [[each.name, doubt]] : []
  })
  const mayBeAbsent = optional || isNullable(model)
  if (entries.length === 0 && !mayBeAbsent) return `...${value}`
  const how = { whole, mayBeAbsent: mayBeAbsent || undefined, fields: Object.fromEntries(entries) }
  return `...server.spread(${quote(parameter)}, ${value}, ${sourceTextOf(how)})`
}

/** An object as JSON under its name. Left out, it would take the value of an argument that is named like one of its fields. */
function asWhole({ parameter, field: { model, optional } }: Binding, names: string[], doubts: DoubtWriter): string {
  const value = checked(parameter, joined({ spellsNull: isNullable(model) || undefined }, doubts.write(model)))
  const sharesName = fieldsOf(model).some(({ name }) => names.indexOf(name) !== names.lastIndexOf(name))
  return optional && sharesName ? `${value} ?? ''` : value
}

export const entryOf = (key: string, value: string): string => (key === value ? key : `${keyOf(key)}: ${value}`)
const objectOf = (entries: string[]): string | undefined =>
  entries.length > 0 ? `{ ${entries.join(', ')} }` : undefined

/**
 * Named text. Objects are spread, as the OpenAPI document has them, unless their keys could be misread. Then they go
 * by name. `reserved` are the names that something else reads.
 */
export function textsOf(bindings: Binding[], doubts: DoubtWriter, reserved: string[] = []): string | undefined {
  const namesOf = ({ spread, field, key }: Binding): string[] =>
    spread ? fieldsOf(field.model).map(({ name }) => name) : [key]
  const all = [...bindings.flatMap(namesOf), ...reserved]
  const isPlain = (name: string): boolean => /^[\w$-]+$/.test(name) && all.indexOf(name) === all.lastIndexOf(name)
  const entries = bindings.map((binding) => {
    const { key, spread, field, aliases } = binding
    const [only, ...others] = choicesOf(field.model)
    const hasFiles = filesIn(field.model).length > 0
    const isSimple =
      only?.kind === 'object' && !only.index && (hasFiles || (others.length === 0 && !isNullable(field.model)))
    const hasOwnName = namesOf(binding).includes(key)
    if (spread && (hasOwnName || (isSimple && !aliases?.length && namesOf(binding).every(isPlain))))
      return asFields(binding, hasOwnName ? aliases?.[0] : key, doubts)
    if (spread) return entryOf(key, asWhole(binding, all, doubts))
    return entryOf(key, asText(binding, 'named', doubts))
  })
  return objectOf(entries)
}

export function bodyOf({ input }: Plan, doubts: DoubtWriter): [kind: string, value: string | undefined] {
  const [whole] = bindingsFrom(input, 'body')
  const keyed = bindingsFrom(input, 'field')
  const asJson = ({ parameter, field }: Binding): string => checked(parameter, doubts.write(field.model))
  if (input.raw) return ['raw', whole?.parameter]
  if (input.files.length > 0)
    return ['form', textsOf(whole ? [{ ...whole, spread: whole.field.model.kind === 'object' }] : keyed, doubts)]
  return ['json', whole ? asJson(whole) : objectOf(keyed.map((each) => entryOf(each.key, asJson(each))))]
}

/** What gives a path parameter: an argument, or a field that an argument must have. */
export function pathValue({ input }: Plan, name: string, doubts?: DoubtWriter): string | undefined {
  const own = bindingsFrom(input, 'path').find(({ key }) => key === name)
  if (own) return doubts ? asText(own, 'positional', doubts) : own.parameter
  for (const { from, spread, field, parameter } of input.bindings) {
    if (!(from === 'body' || spread) || field.optional || field.model.kind !== 'object') continue
    const part = field.model.fields.find((each) => each.name === name && !each.optional)
    if (part) return checked(`${parameter}.${name}`, textDoubt(part, 'positional'))
  }
  return undefined
}

const segmentsOf = (url: string): string[] => url.split('/').filter(Boolean)

export function pathOf(plan: Plan, doubts: DoubtWriter): string {
  const rest = bindingsFrom(plan.input, 'rest').map(
    ({ parameter, field }) => `...${checked(parameter, doubts.ofTexts(field.model))}`,
  )
  const parts = segmentsOf(plan.operation.url).flatMap((segment) => {
    const [parameter] = parametersOf(segment)
    return segment === '*' ? rest : parameter ? (pathValue(plan, parameter, doubts) ?? parameter) : quote(segment)
  })
  return `[${parts.join(', ')}]`
}

/** A router prefers a fixed segment to a parameter, and a parameter to the rest of the path. */
const rankOf = (segment = ''): number => (segment === '*' ? 2 : Number(segment.startsWith(':')))

function outranks(theirs: string[], ours: string[]): boolean {
  const shared = ours.at(-1) === '*' ? ours.length - 1 : ours.length
  const mayMatch =
    (theirs.length === ours.length ||
      (theirs.at(-1) === '*' ? theirs.length <= ours.length + 1 : shared < ours.length && theirs.length >= shared)) &&
    theirs.every(
      (segment, index) => index >= shared || rankOf(segment) + rankOf(ours[index]) > 0 || segment === ours[index],
    )
  const first = theirs.findIndex((segment, index) => rankOf(segment) !== rankOf(ours[index]))
  return mayMatch && first !== -1 && rankOf(theirs[first]) < rankOf(ours[first])
}

/** The URLs of the other operations that an argument could lead to, as `me` does beside `/users/:id`. */
export function rivalsOf(plan: Plan, verb: string, all: Plan[]): string[] {
  const own = plan.urls.filter(({ url }) => /[:*]/.test(url)).map(({ url }) => segmentsOf(url))
  const { version } = constraintsOf(plan)
  const others = all.filter(
    (other) =>
      own.length > 0 &&
      other.operation.id !== plan.operation.id &&
      other.operation.verbs.some((each) => each === verb) &&
      [undefined, version].includes(constraintsOf(other).version),
  )
  const urls = others.flatMap(({ urls }) => urls.map(({ url }) => url))
  return [...new Set(urls.filter((url) => own.some((ours) => outranks(segmentsOf(url), ours))))]
}
