import type { fastifySwagger } from '@fastify/swagger'
import type { fastifySwaggerUi } from '@fastify/swagger-ui'
import type { FastifyInstance, onRequestHookHandler } from 'fastify'
import { HOOK_NAMES } from '../api/hooks.ts'
import type { DocsOptions } from '../api/options.ts'
import { stop } from '../errors.ts'
import { expandName } from '../plan/hooks-and-interceptors.ts'
import type { Settings } from '../plan/settings.ts'
import { markOptionalBodies } from './describe.ts'
import { importPeer } from './import-peer.ts'

/** Gives the scope `swagger()`, which describes the routes that are registered in it from now on. */
export async function addSwagger(
  scope: FastifyInstance,
  { title = 'API', version = '1.0.0' }: DocsOptions,
  packages = '@fastify/swagger',
): Promise<void> {
  const { default: swagger } = await importPeer<{ default: typeof fastifySwagger }>('@fastify/swagger', packages)
  await scope.register(swagger, {
    openapi: { openapi: '3.1.0', info: { title, version } },
    transformObject: (given) =>
      markOptionalBodies('openapiObject' in given ? given.openapiObject : given.swaggerObject),
  })
}

export async function serveDocs(scope: FastifyInstance, docs: DocsOptions, settings: Settings): Promise<void> {
  const packages = '@fastify/swagger @fastify/swagger-ui'
  const { default: ui } = await importPeer<{ default: typeof fastifySwaggerUi }>('@fastify/swagger-ui', packages)
  await addSwagger(scope, docs, packages)
  const names = (docs.use ?? []).flatMap((name) => expandName(name, settings))
  const interceptor = names.find((name) => !Object.hasOwn(settings.hooks, name))
  if (interceptor) stop('FST_SVC_INVALID_OPTION', `docs.use takes hook sets, and ${interceptor} is an interceptor.`)
  await scope.register(async function page(inner: FastifyInstance) {
    for (const set of names.map((name) => settings.hooks[name])) {
      // Each hook fits its own stage, which no one overload of addHook can say.
      for (const name of HOOK_NAMES)
        for (const hook of [set?.[name] ?? []].flat()) inner.addHook(name as 'onRequest', hook as onRequestHookHandler)
    }
    const indexPrefix = scope.prefix.replace(/\/$/, '')
    await inner.register(ui, { routePrefix: docs.path ?? '/docs', indexPrefix, theme: { title: docs.title ?? 'API' } })
  })
}
