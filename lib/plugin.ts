import type { FastifyInstance, FastifyPluginAsync, RegisterOptions } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type { ServicesOptions } from './api/options.ts'
import { type Discovery, discover, staleModuleWarnings } from './discovery/discover.ts'
import { restoreErrorNames } from './discovery/error-names.ts'
import { LOAD_ADVICE, Modules } from './discovery/modules.ts'
import { selectServices } from './discovery/select-services.ts'
import { showToWatcher } from './discovery/watch.ts'
import { stop, stopIfAny } from './errors.ts'
import { featuresWith } from './features/index.ts'
import { Lifecycle } from './injection/lifecycle.ts'
import { startServices } from './injection/start.ts'
import { describer } from './openapi/describe.ts'
import { serveDocs } from './openapi/serve.ts'
import { checkOptions, NO_AUTH } from './plan/checks/options.ts'
import { planAll } from './plan/plan-services.ts'
import { resolveSettings } from './plan/resolve-settings.ts'
import { vocabularyOf } from './plan/seam/built-in.ts'
import { addToRegistry } from './registry.ts'
import { mount } from './routes/mount.ts'
import { mountOwn } from './routes/own-routes.ts'
import { rendererOf } from './routes/pages/renderer.ts'
import { keepTicksFast } from './ticks.ts'

keepTicksFast()

async function serve(
  fastify: FastifyInstance,
  scope: FastifyInstance,
  options: ServicesOptions,
  discovery: Discovery,
): Promise<void> {
  const { sourceDir, manifest } = discovery
  if (sourceDir !== undefined) await showToWatcher(sourceDir, () => Object.keys(manifest.sources.hashes))
  const features = featuresWith(options.features)
  const settings = await resolveSettings(options, features, fastify.initialConfig.bodyLimit)
  if (settings.views && !rendererOf(fastify, settings.views.propertyName)) {
    stop(
      'FST_SVC_MISSING_PACKAGE',
      'The option views needs @fastify/view. Register it before this plugin. If it is registered several times, name one in views.propertyName.',
    )
  }
  const modules = new Modules([discovery.dir], manifest.sources, options)
  if (options.modules) await restoreErrorNames(manifest, options.modules, modules)
  const project = { ...discovery, services: selectServices(discovery, options), modules, options, settings }
  const { problems, warnings, startFeatures, ...planned } = await planAll(
    { ...project, prefix: scope.prefix },
    features,
  )
  stopIfAny(problems)
  if (options.auth === undefined) warnings.push(NO_AUTH)
  // A Node that strips types would import the services, and no mock would reach them.
  if (process.env.VITEST && !options.load && !options.services && !options.modules)
    warnings.push(`The services are imported by Node, out of reach of vi.mock. ${LOAD_ADVICE}`)
  for (const warning of [...warnings, ...staleModuleWarnings(discovery, options.modules)]) scope.log.warn(warning)

  const lifecycle = new Lifecycle(fastify)
  await lifecycle.closingOnFailure(async () => {
    const { started, instances } = await startServices(planned, project, fastify, lifecycle)
    addToRegistry(fastify, { started, instances, prefix: scope.prefix, settings }, features)
    if (options.docs) await serveDocs(scope, options, settings)
    const ownRoutes = await startFeatures(scope, started, instances)
    const describe = describer(settings, (message) => scope.log.warn(message))
    await mount(scope, started, settings, describe)
    if (ownRoutes.length > 0) await mountOwn(scope, ownRoutes, settings)
  })
}

/**
 * Serves the classes in a folder as routes.
 *
 * @example
 * await app.register(fastifyServices, { dir: new URL('./services', import.meta.url), provide: { Database: db }, auth })
 */
export const fastifyServices: FastifyPluginAsync<ServicesOptions> = fastifyPlugin(
  async (fastify: FastifyInstance, options: ServicesOptions & RegisterOptions) => {
    checkOptions(options, featuresWith())
    // They are awaited only once the sources have been read, and a rejection before that would end the process.
    for (const value of Object.values(options.provide ?? {})) if (value instanceof Promise) value.catch(() => {})
    // `app.services` belongs to the host's scope. All else stays in one of our own, which also takes the prefix.
    const { prefix, logLevel, logSerializers } = options
    // Reading blocks, so it ends before its `pluginTimeout` can fire. Fastify loads the rest next, with a new one.
    const discovery = await discover(options, vocabularyOf(featuresWith(options.features)))
    fastify.register(
      async function services(scope: FastifyInstance) {
        await serve(fastify, scope, options, discovery)
      },
      { prefix, logLevel, logSerializers },
    )
  },
  { fastify: '5.x || 6.x', name: 'fastify-services' },
)
