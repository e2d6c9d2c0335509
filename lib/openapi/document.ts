import Fastify, { type FastifyInstance } from 'fastify'
import type { ServicesOptions } from '../api/options.ts'
import { BODY_USES, bodyUseOf, type Plan } from '../plan/plan.ts'
import { routeDefinitionsOf } from '../plan/routing/definitions.ts'
import type { Settings } from '../plan/settings.ts'
import type { Json } from '../schema/model/typebox/dialect.ts'
import { describer } from './describe.ts'
import { addSwagger } from './serve.ts'

/** No request comes, so nothing is compiled or handled. */
const IDLE = { handler: () => {}, validatorCompiler: () => () => true, serializerCompiler: () => String }

/** The document that a server with these plans would give. @fastify/swagger reads routes, so each is declared to it. */
export async function documentOf(
  plans: Plan[],
  { docs, prefix }: Pick<ServicesOptions, 'docs' | 'prefix'>,
  settings: Settings,
): Promise<Json> {
  const app = Fastify({ exposeHeadRoutes: false, pluginTimeout: 0 })
  await addSwagger(app, typeof docs === 'object' ? docs : {}, settings)
  const describe = describer(settings)
  const ordered = BODY_USES.flatMap((use) => plans.filter((plan) => bodyUseOf(plan) === use))
  const declare = async (scope: FastifyInstance): Promise<void> => {
    const start = scope.prefix.replace(/\/$/, '').length
    for (const plan of ordered)
      for (const { method, url, schema, config } of routeDefinitionsOf(plan, describe, settings))
        scope.route(
          Object.assign({}, ...plan.routeOptions, IDLE, { method, url: url.slice(start) || '/', schema, config }),
        )
  }
  await app.register(declare, { prefix })
  await app.ready()
  return JSON.parse(JSON.stringify(app.swagger()))
}
