// The parameters, the body and the responses of one operation, as @fastify/swagger takes them.
import { STATUS_CODES } from 'node:http'
import { FORM, FORM_DATA, JSON_OFFER, PAGE } from '../plan/offers.ts'
import { bodyUseOf, isPageOnly, type Plan } from '../plan/plan.ts'
import { locationOf } from '../plan/routing/location.ts'
import { childrenOf, choicesOf, isScalar, type Model, type ObjectModel } from '../schema/model/model.ts'
import type { Json } from '../schema/model/typebox/dialect.ts'
import type { Components } from './components.ts'

const TEXT = { type: 'string' }
const BYTES = { type: 'string', format: 'binary' }

/** OpenAPI has no style for a list of structures, so that goes as JSON under its name. */
function styleOf(model: Model): 'form' | 'deepObject' | 'json' {
  const choices = choicesOf(model)
  if (choices.some(({ kind }) => kind === 'object')) return 'deepObject'
  const isFlat = (item: Model): boolean => isScalar(item) || item.kind === 'unknown'
  return choices.every((choice) => childrenOf(choice).every(isFlat)) ? 'form' : 'json'
}

/** @fastify/swagger drops what stands beside a `$ref`, and a parameter's own list of required fields. */
function shielded({ description, ...schema }: Json, isStructure: boolean): Json {
  const { $ref, ...beside } = schema
  const described = description === undefined ? {} : { description }
  if (isStructure) return { ...described, allOf: [schema] }
  const isBare = description === undefined && Object.keys(beside).length === 0
  return $ref === undefined || isBare ? { ...described, ...schema } : { ...described, allOf: [{ $ref }], ...beside }
}

/** Parameters are listed one by one, so the object that holds them is never a `$ref`. */
export function parameterSchemaOf(model: ObjectModel, components: Components): Json {
  const schema = components.schemaOf(model, 'input')
  for (const { name, model: type } of model.fields.filter((field) => field.model.kind !== 'never')) {
    const style = styleOf(type)
    const own = shielded(schema.properties[name], style !== 'form')
    schema.properties[name] = style === 'json' ? { ...own, 'x-consume': 'application/json' } : own
  }
  return schema
}

/** Completes the parameters that @fastify/swagger has made of a query. It has only one style for all of them. */
export function markDeepObjects(parameters: Json[], query: ObjectModel): void {
  for (const { name } of query.fields.filter(({ model }) => styleOf(model) === 'deepObject')) {
    const parameter = parameters.find((each) => each.in === 'query' && each.name === name)
    if (parameter) Object.assign(parameter, { schema: parameter.schema.allOf[0], style: 'deepObject', explode: true })
  }
}

export const contentOf = (types: string[], schema: Json): Json => ({
  content: Object.fromEntries(types.map((type) => [type, { schema }])),
})

export function bodyOf(model: Model, plan: Plan, components: Components): Json {
  const { input } = plan
  const schema = components.schemaOf(model, 'input')
  if (input.raw === 'bytes') return contentOf(['application/octet-stream'], BYTES)
  if (input.raw === 'text') return contentOf(['text/plain'], schema)
  if (input.files.length > 0) return contentOf([FORM_DATA], schema)
  const multipart = bodyUseOf(plan) === 'both' ? [] : [FORM_DATA]
  const forms = choicesOf(model).every(({ kind }) => kind === 'object') ? [FORM, ...multipart] : []
  const others = [...input.coders.keys()].map(({ mediaType }) => mediaType)
  return contentOf(['application/json', ...others, ...forms], schema)
}

export function responseOf(status: number, model: Model | undefined, plan: Plan, components: Components): Json {
  const { offers, binary, produces, view, item } = plan.output
  const hasLocation = status >= 300 || (status === 201 && locationOf(plan))
  const names = [
    ...(hasLocation ? ['Location'] : []),
    ...plan.additions.flatMap(({ resultHeader }) => resultHeader ?? []),
  ]
  const headers = Object.fromEntries(names.map((name) => [name, TEXT]))
  const common = { description: STATUS_CODES[status] ?? 'Success', ...(names.length > 0 && { headers }) }
  const content: Json = {}
  const data = status === plan.output.status ? offers.filter((offer) => offer !== PAGE) : []
  for (const { name, mediaTypes } of model ? (data.length > 0 ? data : [JSON_OFFER]) : []) {
    const isOfItems = item && (name === 'ndjson' || name === 'events')
    const schema = components.schemaOf(isOfItems ? item : (model as Model), 'output')
    content[mediaTypes[0] as string] = { schema: name === 'script' || (item && name === 'text') ? TEXT : schema }
  }
  if (status < 300 && binary) content[produces ?? '*/*'] = { schema: BYTES }
  if (status < 300 && (view || isPageOnly(plan))) content['text/html'] = { schema: TEXT }
  return Object.keys(content).length > 0 ? { ...common, content } : { ...common, type: 'null' }
}
