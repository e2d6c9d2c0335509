// Plans what an operation reads: a binding for each parameter, and the body's model.
import type { Signature, Source } from '../conventions/arguments.ts'
import { DeclarationError } from '../errors.ts'
import { codersFor } from '../formats/coders.ts'
import type { Member, MethodInfo } from '../manifest/manifest.ts'
import { alternatives } from '../manifest/shapes.ts'
import { tagTexts, tagWords } from '../manifest/tags.ts'
import { choicesOf, type Field, fieldOf, isNullable, type Model, UNKNOWN } from '../schema/model/model.ts'
import type { Resolver } from '../schema/model/resolve/resolver.ts'
import { applyRules } from '../schema/model/resolve/tag-rules.ts'
import { fieldsOf, hasPath, replaceField } from '../schema/model/select.ts'
import { filesIn, mapFiles, rawKindOf } from './argument-traits.ts'
import { type Binding, bindingsFrom, type Input, type Output } from './plan.ts'
import type { Planner } from './planner.ts'
import type { Composing } from './seam/profile.ts'

/** The path and the codec's name of each `@codec` on a method. */
export function codecTags({ doc }: MethodInfo): [path: string, name: string][] {
  return tagTexts(doc, 'codec').map((text) => {
    const [path = '', name, ...extra] = text.split(/\s+/)
    if (name !== undefined && extra.length === 0) return [path, name]
    throw DeclarationError.ofTag('codec', 'on a method takes a field and a codec, as in @codec enable boolAsInt.')
  })
}

/** A field for each parameter that the client sends. Each `@codec` that applied is taken from `unused`. */
export function resolveParameters(
  { method, typed }: Pick<Signature, 'method' | 'typed'>,
  resolver: Resolver,
  unused: Set<string>,
): (Field | undefined)[] {
  const limits = { ...method.doc, tags: method.doc.tags?.filter(({ name }) => name === 'maxSize' || name === 'accept') }
  const fields = method.parameters.map((parameter, index) => {
    if (typed[index]) return undefined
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
    throw DeclarationError.ofTag(limits.tags[0].name, `applies to an UploadedFile, and this method takes none.`)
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

function bodyModel(whole: Binding | undefined, keyed: Binding[], pathNames: string[]): Model | undefined {
  if (!whole) return keyed.length > 0 ? { kind: 'object', fields: wireFields(keyed, pathNames) } : undefined
  const { model } = whole.field
  const isFilled = (field: Field): boolean => !field.optional && pathNames.includes(field.name)
  if (model.kind !== 'object' || !model.fields.some(isFilled)) return model
  const fields = model.fields.map((field) => (isFilled(field) ? { ...field, optional: true } : field))
  return { ...model, name: undefined, recursive: false, fields }
}

export function planInput(
  { service, method, fields }: Pick<Composing, 'service' | 'method'> & { fields: (Field | undefined)[] },
  sources: Source[],
  { pathNames, output, scoped }: { pathNames: string[]; output: Output; scoped: Input['scoped'] },
  { settings, findings, resolvers }: Planner,
): Input {
  const about = { service, method, output, limits: settings.limits, resolver: resolvers.output, findings }
  const declared = method.parameters.map(
    ({ name, type, optional = false, rest = false, destructured = false }, index): Binding => {
      const source = sources[index] as Source
      const common = { index, parameter: name, variadic: rest, destructured, ...source }
      const sent = fields[index]
      if (sent) return { ...common, field: { ...sent, name: source.key } }
      const { name: builtin = '', word } = alternatives(type).find((shape) => shape.kind === 'builtin') ?? {}
      return { ...common, field: fieldOf(name, UNKNOWN, optional), builtin, word }
    },
  )
  const others = declared.filter(({ index }) => fields[index])
  const composedCount = bindingsFrom({ bindings: declared }, 'composed').length
  const bindings = declared.map((binding): Binding => {
    const parameter = method.parameters[binding.index] as Member
    const composing = { ...about, parameter, others, composedCount }
    const composition = settings.parameterTypes[binding.builtin ?? '']?.compose?.(composing)
    return composition
      ? { ...binding, field: fieldOf(parameter.name, composition.model, true), composition, spread: true }
      : binding
  })
  const validators = tagWords(method.doc, 'validate')
  const files = bindings.flatMap(({ field }) => filesIn(field.model))
  const misplaced = bindingsFrom({ bindings }, 'query').find(({ field }) => filesIn(field.model).length > 0)
  if (misplaced && !settings.profile.query) {
    const message = `${misplaced.parameter} holds a file, which a query can't carry. Use @route POST.`
    throw new DeclarationError(message, 'FST_SVC_INVALID_ARGUMENT')
  }
  const [whole] = bindingsFrom({ bindings }, 'body')
  const body = bodyModel(whole, bindingsFrom({ bindings }, 'field'), pathNames)
  const raw = whole && rawKindOf(whole.field.model)
  const [unparsed] = bindingsFrom({ bindings }, 'unparsed')
  if (unparsed && files.length > 0) {
    const message = `A body with files is never held whole, so ${unparsed.parameter} can't have it. Remove that parameter.`
    throw new DeclarationError(message, 'FST_SVC_INVALID_ARGUMENT')
  }
  const coders = body && !raw && files.length === 0 ? codersFor(settings.formats, body) : []
  return {
    bindings,
    body,
    raw,
    files,
    coders: new Map(coders.filter(([, coder]) => coder.parse)),
    validators,
    scoped,
    takesUser: [...bindings, ...scoped].some(({ builtin }) => builtin === 'user'),
  }
}
