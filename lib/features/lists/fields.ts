// Which fields of a list a client can filter and sort by.
import type { Condition, SortField } from '../../api/features/lists.ts'
import { DeclarationError } from '../../errors.ts'
import { nearest, suggest } from '../../manifest/spelling.ts'
import { tagTexts, tagWords } from '../../manifest/tags.ts'
import type { Output } from '../../plan/plan.ts'
import type { Composing } from '../../plan/seam/profile.ts'
import { type Field, type Model, membersOf, unionOf } from '../../schema/model/model.ts'
import { fieldsOf, rowOf } from '../../schema/model/select.ts'
import { sortFieldOf } from '../paging/index.ts'

const KINDS = ['string', 'number', 'bigint', 'boolean', 'date', 'enum'] as const

export interface ListField {
  name: string
  kind: (typeof KINDS)[number]
  /** Of one value, without the rules that only a stored one must meet. */
  model: Model
  isNullable: boolean
}

/** What a `ListQuery` parameter allows. */
export interface List {
  /** Every scalar field of the row's type, hidden ones too. */
  fields: Map<string, ListField>
  filterable: ListField[]
  sortable: ListField[]
  usualSort: SortField[]
  key: string
}

export function refuse(message: string): never {
  throw new DeclarationError(message, 'FST_SVC_INVALID_ARGUMENT')
}

export function operatorsOf({ kind, isNullable }: ListField): Condition['op'][] {
  const ordering = kind === 'boolean' || kind === 'enum' ? [] : (['gt', 'gte', 'lt', 'lte'] as const)
  const ofText = kind === 'string' ? (['contains', 'startsWith'] as const) : []
  return ['eq', 'ne', 'in', ...ordering, ...ofText, ...(isNullable ? (['null'] as const) : [])]
}

export const sortTextOf = (sort: SortField[]): string =>
  sort.map(({ field, direction }) => (direction === 'desc' ? `-${field}` : field)).join()

/** The formats of text that a database keeps as a type of its own, and refuses other text for. */
const TYPED_FORMATS = ['uuid', 'date', 'date-time', 'time']

/** A bound or a length says nothing of what can be compared with a value. */
function bareModelOf(model: Model): Model {
  if (model.kind === 'enum') return { kind: 'enum', values: model.values }
  const { integer, format = '', patterns, trim } = { ...model.rules?.described, ...model.rules }
  const rules = {
    ...(integer && { integer }),
    ...(TYPED_FORMATS.includes(format) && { format }),
    ...(patterns && { patterns }),
    ...(trim && { trim }),
  }
  return { kind: model.kind, rules } as Model
}

function listFieldOf({ name, model, optional }: Field): ListField | undefined {
  const members = membersOf(model)
  const values = members.filter(({ kind }) => kind !== 'null').map(bareModelOf)
  const [first] = values
  const only = values.every(({ kind }) => kind === 'enum') ? unionOf(values) : first
  const kind = KINDS.find((each) => each === only?.kind)
  if (!only || !kind || values.some((each) => each.kind !== first?.kind)) return undefined
  return { name, kind, model: only, isNullable: optional || values.length < members.length }
}

/** Of a union, only those that every member has. Another member's value might be one that is withheld. */
function scalarFieldsOf(row: Model, withHidden: boolean): Map<string, ListField> {
  const members = membersOf(row).flatMap((member) =>
    member.kind === 'object'
      ? [[...member.fields, ...(withHidden ? [...(member.concealed?.values() ?? [])].flatMap(revealed) : [])]]
      : [],
  )
  const merged = (members[0] ?? []).flatMap(({ name }) => {
    const all = members.flatMap((fields) => fields.find((field) => field.name === name) ?? [])
    const [optional, model] = [
      all.some((field) => field.optional),
      unionOf(all.flatMap((field) => membersOf(field.model))),
    ]
    return (all.length === members.length && listFieldOf({ name, optional, model })) || []
  })
  return new Map(merged.map((field) => [field.name, field]))
}

/** A hidden field may have a type that could never be sent. */
function revealed(reveal: (() => Field) | undefined): Field[] {
  try {
    return reveal ? [reveal()] : []
  } catch (error) {
    if (error instanceof DeclarationError) return []
    throw error
  }
}

/** A slice counts by its fields, so that a spread or an intersection of one does. */
function rowIn(model: Model): Model | undefined {
  const fields = new Map(fieldsOf(model).map((field) => [field.name, field.model]))
  const list = fields.size === 0 ? model : fields.has('next') && fields.get('rows')
  return list ? rowOf(list) : undefined
}

function sentRowOf({ value, item, view, binary }: Output): Model {
  const rows = [...(item ? [item] : []), ...[value, view].flatMap((model) => (model ? [rowIn(model)] : []))]
  const [row] = rows
  if (!row || binary || rows.includes(undefined) || fieldsOf(row).length === 0)
    refuse(
      'A method that takes a ListQuery must give its rows, so that each can be held against the scope: as a Slice with both rows and next, a list or an AsyncIterable.',
    )
  if (membersOf(row).some(({ kind }) => kind === 'custom'))
    refuse(
      'These rows are sent through toJSON or a codec, which may withhold what a filter or a cursor would show. Give plain rows, and mark what is not to be sent as Hidden.',
    )
  return row
}

export function planList({ service, method, parameter, output, resolver, findings }: Composing): List {
  const { at } = method.doc
  const type = parameter.type.kind === 'builtin' ? parameter.type.state : undefined
  if (!type || parameter.optional) refuse(`${parameter.name} is always given. Write ListQuery<Row> alone.`)
  const fields = scalarFieldsOf(resolver.resolve({ name: '', type }, at).model, true)
  const sent = [...scalarFieldsOf(sentRowOf(output), false).values()].filter(
    // Other names can't be spelt in a query.
    ({ name, kind }) => fields.get(name)?.kind === kind && /^[^-+\s.,[\]()][^\s.,[\]()]*$/.test(name),
  )
  const names = sent.map(({ name }) => name)
  const named = (tag: string, name: string): ListField => {
    const found = sent.find((field) => field.name === name)
    if (found) return found
    throw DeclarationError.ofTag(tag, `names ${name}, which is no scalar field that is sent. ${suggest(name, names)}`)
  }
  for (const { name } of method.doc.tags ?? []) {
    const meant = nearest(name, ['filter', 'sort'])
    if (meant && meant !== name)
      findings.warn(`${at} ${service.name}.${method.name}: did you mean @${meant} by @${name}?`)
  }
  const [key = 'id'] = [
    ...tagTexts(method.doc, 'key'),
    ...tagTexts(service.doc, 'key').filter((name) => fields.has(name)),
  ]
  if (sent.find(({ name }) => name === key)?.isNullable !== false)
    refuse(
      `A list ends its order with the key, so each row must send ${key}, as text or a number that is never null. @key names another field.`,
    )
  const narrowed = (tag: string): ListField[] =>
    tagTexts(method.doc, tag).length > 0
      ? tagWords(method.doc, tag).map((word) => named(tag, sortFieldOf(word).field))
      : sent
  return {
    fields,
    filterable: narrowed('filter'),
    sortable: [...new Set([...narrowed('sort'), named('key', key)])],
    usualSort: tagWords(method.doc, 'sort').slice(0, 1).map(sortFieldOf),
    key,
  }
}
