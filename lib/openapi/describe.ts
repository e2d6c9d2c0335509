import { schemesOf } from '../api/auth.ts'
import { bindingsFrom, type Plan, rulesOf } from '../plan/plan.ts'
import type { Describe } from '../plan/routing/definitions.ts'
import { isOurSchema, routeModels } from '../plan/routing/schema.ts'
import type { Settings } from '../plan/settings.ts'
import { memoize } from '../schema/model/memoize.ts'
import type { Model, ObjectModel } from '../schema/model/model.ts'
import type { Json } from '../schema/model/typebox/dialect.ts'
import { amendOperation } from './amend.ts'
import { Components } from './components.ts'
import { bodyOf, markDeepObjects, parameterSchemaOf, responseOf } from './content.ts'
import { errorResponsesOf, listedErrorsOf } from './errors.ts'

/** What `diff` compares to tell whether access was loosened. */
export interface Access {
  public: boolean
  /** The user needs a role from each list. */
  roles?: string[][]
  /** Each must allow the call too. */
  rules?: string[] | undefined
  module?: string | number | undefined
  action?: string | number | undefined
}

const NEEDS_OPENAPI =
  "@fastify/swagger is making a Swagger 2.0 document, which can't describe these routes and will not be valid. Give it the option openapi: {}."

/** Several registrations may share a document. */
const sharedComponentsOf = memoize((document: Json) => new Components(document))

function accessOf(plan: Plan, { auth }: Settings): Access {
  const { operation } = plan
  const rules = rulesOf(plan).length > 0 ? rulesOf(plan) : undefined
  if (!auth || operation.public) return { public: true, rules }
  const roles = [operation.roles, operation.serviceRoles].filter((list) => list.length > 0)
  const { module, action } = operation
  return { public: false, ...(roles.length > 0 && { roles }), rules, module, action }
}

function securityOf(plan: Plan, components: Components, { auth }: Settings): Json {
  const anyOf = components.schemeNames(schemesOf(auth)).map((name) => ({ [name]: [] }))
  if (anyOf.length === 0) return {}
  if (!plan.operation.public) return { security: anyOf }
  return { security: plan.input.takesUser || rulesOf(plan).length > 0 ? [{}, ...anyOf] : [] }
}

/** The route's schema with named types as components, and with each media type. What `routes` replaced is kept. */
function documented(schema: Json, components: Components, plan: Plan, url: string, settings: Settings): Json {
  const { document } = components
  const { response, body, ...parameters } = routeModels(plan, url, settings)
  const result: Json = {
    ...securityOf(plan, components, settings),
    ...schema,
    'x-access': JSON.parse(JSON.stringify(accessOf(plan, settings))),
  }
  for (const [name, model] of Object.entries(parameters)) {
    if (isOurSchema(schema[name])) result[name] = parameterSchemaOf(model as ObjectModel, components)
  }
  if (url.endsWith('*')) {
    const properties = { ...result.params?.properties, '*': { type: 'string' } }
    result.params = { type: 'object', ...result.params, properties }
  }
  if (body && isOurSchema(schema.body)) result.body = bodyOf(body, plan, components)
  amendOperation(document, schema.operationId, (operation) => {
    if (isOurSchema(schema.querystring))
      markDeepObjects(operation.parameters ?? [], parameters.querystring as ObjectModel)
    // @fastify/swagger takes every body for a required one.
    if (body && operation.requestBody && bindingsFrom(plan.input, 'body', 'field').every(({ field }) => field.optional))
      operation.requestBody.required = false
  })
  result.response = { ...schema.response }
  for (const [status, model] of response) {
    if (!schema.response[status] || isOurSchema(schema.response[status]))
      result.response[status] = responseOf(status, model, plan, components)
  }
  result.response = { ...errorResponsesOf(plan, components, settings), ...result.response }
  if (plan.errors.length > 0) result['x-errors'] = listedErrorsOf(plan, components, settings)
  const { service } = plan.operation
  const { description } = plan.serviceNotes
  if (schema.tags?.includes(service) && !document.tags?.some(({ name }: Json) => name === service)) {
    document.tags = [...(document.tags ?? []), { name: service, ...(description && { description }) }]
  }
  return result
}

const sentModelsOf = ({ output, errors }: Plan): Model[] =>
  [output.value ?? output.item, ...errors.map(({ data }) => data?.model)].filter((model) => model !== undefined)

/** Gives routes what @fastify/swagger reads. Nothing is converted until a document is asked for. */
export function describer(settings: Settings, warn?: (message: string) => void): Describe {
  const plans: Plan[] = []
  let hasWarned = false
  const componentsOf = memoize((document: Json) => {
    const components = sharedComponentsOf(document)
    components.noteResults(plans.flatMap(sentModelsOf))
    return components
  })
  return (plan, url, position) => {
    plans.push(plan)
    const { operation, notes, serviceNotes } = plan
    const [summary, ...paragraphs] = notes.description?.split(/\n\s*\n/) ?? []
    const swaggerTransform = ({ schema, url: full, openapiObject: document }: Json): Json => {
      if (!document && !hasWarned) warn?.(NEEDS_OPENAPI)
      hasWarned ||= !document
      if (!document || schema.hide) return { schema, url: full }
      const components = componentsOf(document)
      // The same services may be registered under several prefixes.
      const unique = { ...schema, operationId: components.operationId(schema.operationId) }
      return { schema: documented(unique, components, plan, url, settings), url: full }
    }
    return {
      schema: {
        operationId: position === 0 ? operation.id : `${operation.id}.${position + 1}`,
        tags: [operation.service],
        summary: summary?.replace(/\s+/g, ' ') || plan.title,
        ...(paragraphs.length > 0 && { description: paragraphs.join('\n\n') }),
        ...((notes.deprecated || serviceNotes.deprecated) && { deprecated: true }),
      },
      config: { swaggerTransform },
    }
  }
}
