// An operation's parameters, and how each is written in a query.
import { childrenOf, choicesOf, isScalar, type Model, type ObjectModel } from '../schema/model/model.ts'
import type { Json } from '../schema/model/typebox/dialect.ts'
import type { Components } from './components.ts'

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
