// The parameters, the body and the responses of one operation, as @fastify/swagger takes them.
import { STATUS_CODES } from 'node:http'
import { FORM, FORM_DATA, JSON_OFFER, PAGE } from '../plan/offers.ts'
import { bodyUseOf, isPageOnly, type Plan } from '../plan/plan.ts'
import { locationOf } from '../plan/routing/location.ts'
import { ERROR } from '../plan/routing/schema.ts'
import type { Settings } from '../plan/settings.ts'
import { choicesOf, isScalar, type Model, type ObjectModel } from '../schema/model/model.ts'
import type { Components } from './components.ts'
import type { Json } from './dialect.ts'

const TEXT = { type: 'string' }
const BYTES = { type: 'string', format: 'binary' }

const contentOf = (types: string[], schema: Json): Json => ({
  content: Object.fromEntries(types.map((type) => [type, { schema }])),
})

/** Parameters are listed one by one, so the object that holds them is never a `$ref`. */
export function parameterSchemaOf(model: ObjectModel, components: Components): Json {
  const schema = components.schemaOf(model, 'input')
  const isFlat = (part: Model): boolean =>
    choicesOf(part).every((choice) => isScalar(choice.kind === 'array' ? choice.items : choice))
  for (const { name } of model.fields.filter((field) => field.model.kind !== 'never' && !isFlat(field.model))) {
    const { description, ...inner } = schema.properties[name]
    schema.properties[name] = { ...(description && { description }), allOf: [inner], 'x-consume': 'application/json' }
  }
  return schema
}

export function bodyOf(model: Model, plan: Plan, components: Components): Json {
  const { input } = plan
  const schema = components.schemaOf(model, 'input')
  if (input.raw === 'bytes') return contentOf(['application/octet-stream'], BYTES)
  if (input.raw === 'text') return contentOf(['text/plain'], schema)
  if (input.files.length > 0) return contentOf([FORM_DATA], schema)
  const multipart = bodyUseOf(plan) === 'both' ? [] : [FORM_DATA]
  const forms = choicesOf(model).every(({ kind }) => kind === 'object') ? [FORM, ...multipart] : []
  return contentOf(
    ['application/json', ...[...input.coders.keys()].map(({ mediaType }) => mediaType), ...forms],
    schema,
  )
}

export function responseOf(
  given: number | undefined,
  model: Model | undefined,
  plan: Plan,
  components: Components,
  { formats }: Settings,
): Json {
  const { offers, binary, produces, view, item } = plan.output
  const status = given ?? 500
  const description = STATUS_CODES[given ?? ''] ?? 'Any other error'
  const hasLocation = (status >= 300 && status < 400) || (status === 201 && locationOf(plan))
  const common = { description, ...(hasLocation && { headers: { Location: TEXT } }) }
  if (model === ERROR) {
    const types = formats.filter(({ serialize }) => serialize).map(({ mediaType }) => mediaType)
    return { ...common, ...contentOf(['application/json', ...types], components.schemaOf(model, 'output')) }
  }
  const content: Json = {}
  const data = status === plan.output.status ? offers.filter((offer) => offer !== PAGE) : []
  for (const { name, mediaTypes } of model ? (data.length > 0 ? data : [JSON_OFFER]) : []) {
    const schema = components.schemaOf(
      item && (name === 'ndjson' || name === 'events') ? item : (model as Model),
      'output',
    )
    content[mediaTypes[0] as string] = { schema: name === 'script' || (item && name === 'text') ? TEXT : schema }
  }
  if (status < 300 && binary) content[produces ?? '*/*'] = { schema: BYTES }
  if (status < 300 && (view || isPageOnly(plan))) content['text/html'] = { schema: TEXT }
  return Object.keys(content).length > 0 ? { ...common, content } : { ...common, type: 'null' }
}
