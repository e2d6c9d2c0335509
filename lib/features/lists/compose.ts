// A `ListQuery` as documents, callers and requests have it.
import { type Entry, scalarText } from '../../calls/query.ts'
import { LONE_SURROGATE, refuseArgument } from '../../calls/split-arguments.ts'
import { wireFields } from '../../plan/input.ts'
import { bindingsFrom, type Composition } from '../../plan/plan.ts'
import type { Composing } from '../../plan/seam/profile.ts'
import { type Field, fieldOf, type Model, NULL, unionOf } from '../../schema/model/model.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { isRecord } from '../../schema/model/values.ts'
import { limitField } from '../paging/index.ts'
import { CURSOR_SIZE } from './cursor.ts'
import { type List, type ListField, operatorsOf, planList, refuse, sortTextOf } from './fields.ts'
import { compileListReader, MOST_IN, modelFor, OWN_NAMES, type Taken, unknownField } from './read.ts'

export const listsByComposition: WeakMap<Composition, List> = new WeakMap()

const optional = (name: string, model: Model, description?: string): Field => ({
  ...fieldOf(name, model, true),
  ...(description && { notes: { description } }),
})

const AFTER = optional('after', { kind: 'string', rules: { maxLength: CURSOR_SIZE } }, 'The `next` of the page before.')

const sortWordsOf = ({ sortable }: List): Model => ({
  kind: 'enum',
  values: sortable.flatMap(({ name }) => [name, `-${name}`]),
})

function operatorFieldsOf(field: ListField): Field[] {
  const list: Model = { kind: 'array', items: field.model, rules: { maxItems: MOST_IN } }
  return operatorsOf(field).map((op) => optional(op, op === 'in' ? list : modelFor(field, op)))
}

/** Each operator is a name of its own, since tools do not agree on how to send an object in a query. */
function queryFieldsOf(list: List, limit: Field, { scalars }: Taken): Field[] {
  const usual = list.usualSort.length > 0 ? sortTextOf(list.usualSort) : list.key
  const filters = list.filterable.flatMap((field) =>
    operatorFieldsOf(field).map((each) => {
      const isBare = each.name === 'eq' && !scalars.includes(field.name)
      return { ...each, name: isBare ? field.name : `${field.name}[${each.name}]` }
    }),
  )
  const words: Model = { kind: 'array', items: sortWordsOf(list) }
  const order = `With - before a descending field. Commas may separate several. Default: ${usual}.`
  return [optional('sort', words, order), limit, AFTER, ...filters]
}

function argumentOf(list: List, limit: Field): Model {
  const filterOf = (field: ListField): Field => {
    const operators: Model = { kind: 'object', fields: operatorFieldsOf(field) }
    return optional(field.name, unionOf([field.model, operators, ...(field.isNullable ? [NULL] : [])]))
  }
  const filter = optional(
    'filter',
    { kind: 'object', fields: list.filterable.map(filterOf) },
    'By field, a value or operators. All must hold.',
  )
  const sort = optional('sort', { kind: 'array', items: sortWordsOf(list) }, 'With - before a descending field.')
  return { kind: 'object', fields: [...(list.filterable.length > 0 ? [filter] : []), sort, limit, AFTER] }
}

function textOf(value: unknown, place: string): string {
  if (value === null || typeof value === 'object' || LONE_SURROGATE.test(String(value)))
    refuseArgument(place, 'type', `${place} must be a plain value.`)
  return scalarText(value)
}

function conditionEntries(name: string, given: unknown, place: string): Entry[] {
  const operators = isRecord(given) ? given : given === null ? { null: true } : { eq: given }
  return Object.entries(operators).flatMap(([op, value]): Entry[] => {
    const at = `${place}.${op}`
    if (!/^[a-z]+$/i.test(op)) refuseArgument(at, 'operator', `${at} is no operator.`)
    const texts = (op === 'in' && Array.isArray(value) ? value : [value]).map((each) => textOf(each, at))
    // One empty value alone stands for an empty list.
    if (op === 'in' && texts.length < 2 && !texts[0]) texts.push('')
    return texts.map((text) => [`${name}[${op}]`, text])
  })
}

function entriesOf(list: List, value: Record<string, unknown>, argument: string): Entry[] {
  return Object.entries(value).flatMap(([part, given]): Entry[] => {
    const place = `${argument}.${part}`
    if (part !== 'filter' && !OWN_NAMES.includes(part))
      refuseArgument(place, 'unknown', `${place} is no argument. There are: filter, ${OWN_NAMES.join(', ')}.`)
    if (given === null || given === undefined) return []
    if (part !== 'filter')
      return [
        [
          part,
          [given]
            .flat()
            .map((each) => textOf(each, place))
            .join(),
        ],
      ]
    if (!isRecord(given)) refuseArgument(place, 'type', `${place} must be an object.`)
    return Object.entries(given).flatMap(([name, condition]) => {
      if (!list.filterable.some((field) => field.name === name))
        refuseArgument(name, 'unknown', `${name} ${unknownField(list)}`)
      return conditionEntries(name, condition, `${place}.${name}`)
    })
  })
}

function takenBy({ others }: Composing): Taken {
  const inQuery = bindingsFrom({ bindings: others }, 'query')
  const fields = [...wireFields(inQuery, []), ...inQuery.map(({ field }) => field)]
  const clash = fields.find(({ name }) => OWN_NAMES.includes(name))
  if (clash)
    refuse(`${clash.name} is a name that the ListQuery reads. Rename the parameter, or take it from the ListQuery.`)
  const objects = fields.filter(({ model }) => fieldsOf(model).length > 0).map(({ name }) => name)
  return { scalars: [...OWN_NAMES, ...fields.map(({ name }) => name)], objects }
}

export function composeList(composing: Composing): Composition {
  const { limits } = composing
  if (composing.composedCount > 1) refuse('A method takes one ListQuery, and no Paging beside it.')
  const [planned, taken, limit] = [planList(composing), takenBy(composing), limitField(limits)]
  const list = { ...planned, filterable: planned.filterable.filter(({ name }) => !taken.objects.includes(name)) }
  const composition: Composition = {
    fields: queryFieldsOf(list, limit, taken),
    names: OWN_NAMES,
    takesRest: true,
    model: argumentOf(list, limit),
    entriesOf: (value, argument) => entriesOf(list, value, argument),
    compileReader: (reserved) =>
      compileListReader(list, limit, { ...taken, scalars: [...taken.scalars, ...reserved] }, limits),
  }
  listsByComposition.set(composition, list)
  return composition
}
