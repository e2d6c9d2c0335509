// A parameter of type `Paging`, read from `?offset=0&limit=20&sort=name,-createdAt`.

import type { Paging } from '../../api/features/paging.ts'
import type { Limits } from '../../api/limits.ts'
import { entriesOf } from '../../calls/query.ts'
import { checkUnknown } from '../../calls/split-arguments.ts'
import { quote } from '../../manifest/wording.ts'
import type { Composition } from '../../plan/plan.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import type { Composing } from '../../plan/seam/profile.ts'
import { textReader } from '../../routes/request/bind-fields.ts'
import { type Field, type Model, type Notes, STRING } from '../../schema/model/model.ts'
import { fieldsOf, rowOf } from '../../schema/model/select.ts'
import { isRecord, propertyOf } from '../../schema/model/values.ts'
import type { Reading } from '../../schema/read/reading.ts'
import type { TextNode } from '../../schema/read/text/tree.ts'

/** The rows that paging applies to: also those of a page type of the user's own, if it has one list. */
function pagedRowOf(model: Model): Model | undefined {
  const [only, ...others] = fieldsOf(model)
    .flatMap((field) => rowOf(field.model) ?? [])
    .filter((row) => fieldsOf(row).length > 0)
  return rowOf(model) ?? (others.length === 0 ? only : undefined)
}

export function sortFieldOf(word: string): Paging['sort'][number] {
  return { field: word.replace(/^[-+]/, ''), direction: word.startsWith('-') ? 'desc' : 'asc' }
}

function readSort(node: TextNode | undefined, sortable: string[], reading: Reading): Paging['sort'] {
  if (!node) return []
  const words = node.values.flatMap((value) => String(value).split(',')).map((word) => word.trim())
  const sort = words.filter(Boolean).map(sortFieldOf)
  if (node.children || sort.some(({ field }) => !sortable.includes(field))) {
    reading.at('sort', () => reading.fail(undefined, 'sort', sortable, sortable.length > 0 ? undefined : 'none'), sort)
  }
  return sort
}

function decompose({ sort, ...others }: Record<string, unknown>): Record<string, unknown> {
  const word = (each: unknown): string =>
    `${propertyOf(each, 'direction') === 'desc' ? '-' : ''}${propertyOf(each, 'field')}`
  const text = Array.isArray(sort) && sort.every(isRecord) ? sort.map(word).join() : sort
  return text === undefined || text === '' ? others : { ...others, sort: text }
}

const optional = (name: string, model: Model, notes: Notes): Field => ({ name, model, optional: true, notes })

export function limitField({ pageSize }: Limits): Field {
  const messages = { maximum: '{field} must be at most {limit} (limits.pageSize).' }
  return optional(
    'limit',
    { kind: 'number', rules: { integer: true, minimum: 1, maximum: pageSize, messages } },
    { description: 'How many rows to send.', default: Math.min(20, pageSize) },
  )
}

function compose({ output: { item, value, view }, limits }: Composing): Composition {
  const row = item ?? [value, view].map((model) => model && pagedRowOf(model)).find(Boolean)
  const sortable = row ? fieldsOf(row).map(({ name }) => name) : []
  const order = `Fields to sort by, separated by commas, with - before a descending one: ${sortable.join(', ')}.`
  const offset = optional(
    'offset',
    { kind: 'number', rules: { integer: true, minimum: 0 } },
    { description: 'How many rows to skip.', default: 0 },
  )
  const limit = limitField(limits)
  const fields = [offset, limit, ...(sortable.length > 0 ? [optional('sort', STRING, { description: order })] : [])]
  return {
    fields,
    model: { kind: 'object', fields },
    names: ['offset', 'limit', 'sort'],
    clientType: sortable.length > 0 ? `Paging<${sortable.map(quote).join(' | ')}>` : "Omit<Paging, 'sort'>",
    entriesOf(given, argument) {
      const sent = decompose(given)
      checkUnknown(sent, fields, `${argument}.`)
      return fields.flatMap((field) => entriesOf(field.name, field, sent[field.name], limits))
    },
    compileReader() {
      const readOffset = textReader(offset, { limits })
      const readLimit = textReader(limit, { limits })
      return (nodeAt, reading) => ({
        offset: readOffset(nodeAt('offset'), reading),
        limit: readLimit(nodeAt('limit'), reading),
        sort: readSort(nodeAt('sort'), sortable, reading),
      })
    },
  }
}

export const paging: BuiltIn = { name: 'paging', types: { paging: { name: 'Paging', compose } } }
