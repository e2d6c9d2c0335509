import type { RouteShorthandOptions } from 'fastify'
import type { Operation, Verb } from '../../api/operation.ts'
import { isRecord } from '../../schema/model/values.ts'
import type { Plan, RouteUrl } from '../plan.ts'
import type { Settings } from '../settings.ts'
import { routeSchema } from './schema.ts'

/** What is added to the one route of an operation that documents list. */
export type Describe = (plan: Plan, url: string, position: number) => { schema: object; config: object }

function mergeSchemas(
  ours: Record<string, unknown>,
  { schema: theirs }: RouteShorthandOptions,
): Record<string, unknown> {
  if (!isRecord(theirs)) return ours
  const responses = [ours.response, theirs.response].filter(isRecord)
  return { ...ours, ...theirs, response: Object.assign({}, ...responses) }
}

const HIDDEN = { schema: { hide: true }, config: {} }

/** The part of a Fastify route that says what it is, apart from what it does. Documents are made from this. */
interface RouteDefinition extends Omit<RouteUrl, 'listed'> {
  method: Verb
  schema: Record<string, unknown>
  config: { operation: Operation }
}

/** A definition for each verb at each URL of an operation. */
export function routeDefinitionsOf(plan: Plan, describe: Describe, settings: Settings): RouteDefinition[] {
  const { operation, routeOptions } = plan
  let position = 0
  return plan.urls.flatMap(({ url, listed, extensions }) => {
    const schema = routeSchema(plan, url, settings)
    return operation.verbs.map((method, index) => {
      const described = listed && index === 0 ? describe(plan, url, position++) : HIDDEN
      // Object.assign, since a spread that more keys follow is many times slower in Node 20.
      return {
        url,
        extensions,
        method,
        schema: routeOptions.reduce(mergeSchemas, Object.assign({}, schema, described.schema)),
        config: Object.assign({}, described.config, ...routeOptions.map(({ config }) => config), { operation }),
      }
    })
  })
}
