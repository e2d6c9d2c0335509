// Plans what an operation reads: a binding for each parameter, and the body's model.
import type { Source } from '../conventions/arguments.ts'
import { DeclarationError } from '../errors.ts'
import { codersFor } from '../formats/coders.ts'
import type { MethodInfo } from '../manifest/manifest.ts'
import { builtinOf } from '../manifest/shapes.ts'
import { tagTexts, tagWords } from '../manifest/tags.ts'
import { choicesOf, type Field, isNullable, type Model, STRING, UNKNOWN } from '../schema/model/model.ts'
import type { Resolver } from '../schema/model/resolve/resolver.ts'
import { applyRules } from '../schema/model/resolve/tag-rules.ts'
import { fieldsOf, hasPath, pagedRowOf, replaceField } from '../schema/model/select.ts'
import { filesIn, mapFiles, rawKindOf } from './argument-traits.ts'
import { type Binding, bindingsFrom, type Input, type Output } from './plan.ts'
import type { Settings } from './settings.ts'

/** The path and the codec's name of each `@codec` on a method. */
export function codecTags({ doc }: MethodInfo): [path: string, name: string][] {
  return tagTexts(doc, 'codec').map((text) => {
    const [path = '', name, ...extra] = text.split(/\s+/)
    if (name !== undefined && extra.length === 0) return [path, name]
    throw new DeclarationError('@codec on a method takes a field and a codec, as in @codec enable boolAsInt.')
  })
}

/** A field for each parameter that the client sends. Each `@codec` that applied is taken from `unused`. */
export function resolveParameters(method: MethodInfo, resolver: Resolver, unused: Set<string>): (Field | undefined)[] {
  const limits = { ...method.doc, tags: method.doc.tags?.filter(({ name }) => name === 'maxSize' || name === 'accept') }
  const fields = method.parameters.map((parameter) => {
    const builtin = builtinOf(parameter.type)
    if (builtin && ['user', 'request', 'reply', 'signal', 'flow', 'paging'].includes(builtin)) return undefined
    const field = resolver.resolve(parameter, method.doc.at)
    let { model } = field
    for (const [path, name] of codecTags(method)) {
      const replace = (old: Model): Model => resolver.codec(name, isNullable(old))
      if (path !== parameter.name && !hasPath(model, path)) continue
      model = path === parameter.name ? replace(model) : replaceField(model, path, replace)
      unused.delete(path)
    }
    if (limits.tags?.length) model = mapFiles(model, (file) => applyRules(file, limits))
    return { ...field, model, optional: field.optional || parameter.rest === true }
  })
  if (limits.tags?.[0] && !fields.some((field) => field && filesIn(field.model).length > 0)) {
    throw new DeclarationError(`@${limits.tags[0].name} applies to an UploadedFile, and this method takes none.`)
  }
  return fields
}

/** The fields that these bindings show to a client, with objects spread. Those that the path fills are optional. */
export function wireFields(bindings: Binding[], pathNames: string[]): Field[] {
  const fields = bindings.flatMap(({ spread, field }) => {
    if (!spread) return field
    const loose = field.optional || choicesOf(field.model).length > 1
    return fieldsOf(field.model).map((inner) => ({
      ...inner,
      optional: inner.optional || loose || pathNames.includes(inner.name),
    }))
  })
  return fields.filter(({ name }, index) => fields.findIndex((other) => other.name === name) === index)
}

function bodyModel(bindings: Binding[], pathNames: string[]): Model | undefined {
  const [whole] = bindingsFrom({ bindings }, 'body')
  const keyed = bindingsFrom({ bindings }, 'field')
  if (!whole) return keyed.length > 0 ? { kind: 'object', fields: wireFields(keyed, pathNames) } : undefined
  const { model } = whole.field
  const isFilled = (field: Field): boolean => !field.optional && pathNames.includes(field.name)
  if (model.kind !== 'object' || !model.fields.some(isFilled)) return model
  const fields = model.fields.map((field) => (isFilled(field) ? { ...field, optional: true } : field))
  return { ...model, name: undefined, recursive: false, fields }
}

export function planInput(
  method: MethodInfo,
  fields: (Field | undefined)[],
  sources: Source[],
  { pathNames, output }: { pathNames: string[]; output: Output },
  settings: Settings,
): Input {
  const bindings = method.parameters.map(
    ({ name, optional = false, rest = false, destructured = false }, index): Binding => {
      const source = sources[index] as Source
      const field = { ...(fields[index] ?? { model: UNKNOWN, optional }), name: source.key }
      return { index, parameter: name, variadic: rest, destructured, field, ...source }
    },
  )
  const validators = tagWords(method.doc, 'validate')
  const files = bindings.flatMap(({ field }) => filesIn(field.model))
  const misplaced = bindingsFrom({ bindings }, 'query').find(({ field }) => filesIn(field.model).length > 0)
  if (misplaced && !settings.compat) {
    const message = `${misplaced.parameter} holds a file, which a query can't carry. Use @route POST.`
    throw new DeclarationError(message, 'FST_SVC_INVALID_ARGUMENT')
  }
  const body = bodyModel(bindings, pathNames)
  const [whole] = bindingsFrom({ bindings }, 'body')
  const raw = whole && rawKindOf(whole.field.model)
  const [unparsed] = bindingsFrom({ bindings }, 'unparsed')
  if (unparsed && files.length > 0) {
    const message = `A body with files is never held whole, so ${unparsed.parameter} can't have it. Remove that parameter.`
    throw new DeclarationError(message, 'FST_SVC_INVALID_ARGUMENT')
  }
  const paged = bindings.some(({ from }) => from === 'paging')
  const row = paged
    ? (output.item ?? [output.value, output.view].map((model) => model && pagedRowOf(model)).find(Boolean))
    : undefined
  const coders = body && !raw && files.length === 0 ? codersFor(settings.formats, body) : []
  return {
    bindings,
    body,
    raw,
    files,
    coders: new Map(coders.filter(([, coder]) => coder.parse)),
    sortable: row ? fieldsOf(row).map(({ name }) => name) : [],
    validators,
  }
}

export function pagingFields({ sortable }: Input, { limits: { pageSize } }: Settings): [Field, Field, ...Field[]] {
  const messages = { maximum: '{field} must be at most {limit} (limits.pageSize).' }
  const order = `Fields to sort by, separated by commas, with - before a descending one: ${sortable.join(', ')}.`
  return [
    {
      name: 'offset',
      model: { kind: 'number', rules: { integer: true, minimum: 0 } },
      optional: true,
      notes: { description: 'How many rows to skip.', default: 0 },
    },
    {
      name: 'limit',
      model: { kind: 'number', rules: { integer: true, minimum: 1, maximum: pageSize, messages } },
      optional: true,
      notes: { description: 'How many rows to send.', default: Math.min(20, pageSize) },
    },
    ...(sortable.length > 0 ? [{ name: 'sort', model: STRING, optional: true, notes: { description: order } }] : []),
  ]
}
