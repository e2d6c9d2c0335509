import type { FastifyInstance, FastifyPluginAsync, RegisterOptions } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { stop, stopIfAny } from './errors.ts'
import { serveDocs } from './openapi/serve.ts'
import type { ServicesOptions } from './options.ts'
import { addToRegistry } from './registry.ts'
import { checkOptions } from './startup/check-options.ts'
import { loadServices } from './startup/classes.ts'
import { discover, selectServices } from './startup/discover.ts'
import { startServices } from './startup/instances.ts'
import { Modules } from './startup/modules.ts'
import { mount } from './startup/mount.ts'
import { planAll } from './startup/plan.ts'
import { settingsOf } from './startup/settings.ts'
import { keepTicksFast } from './startup/ticks.ts'

keepTicksFast()

async function serve(fastify: FastifyInstance, scope: FastifyInstance, options: ServicesOptions): Promise<void> {
  const settings = await settingsOf(options, fastify.initialConfig.bodyLimit)
  if (settings.views && !fastify.hasReplyDecorator('viewAsync')) {
    stop('FST_SVC_MISSING_PACKAGE', 'The option views needs @fastify/view. Register it before this plugin.')
  }
  const discovery = await discover(options)
  const modules = new Modules([discovery.dir])
  const project = { ...discovery, services: selectServices(discovery, options), modules, options, settings }
  const { services, problems, warnings } = await planAll({ ...project, prefix: scope.prefix })
  stopIfAny(problems)
  if (options.auth === undefined)
    warnings.push('The option auth is not set, so every route is open. If that is meant, set auth: false.')
  for (const warning of warnings) scope.log.warn(warning)

  const loaded = await loadServices(
    services.map(({ info }) => info),
    discovery,
    modules,
    options.services,
  )
  const started = await startServices(services, loaded, fastify, options)
  addToRegistry(fastify, started)

  if (options.docs) await serveDocs(scope, options.docs === true ? {} : options.docs, settings)
  await mount(scope, started, settings)
}

/**
 * Serves the classes in a folder as routes.
 *
 * @example
 * await app.register(fastifyServices, { dir: new URL('./services', import.meta.url), deps: { db }, auth })
 */
export const fastifyServices: FastifyPluginAsync<ServicesOptions> = fastifyPlugin(
  async (fastify: FastifyInstance, options: ServicesOptions & RegisterOptions) => {
    checkOptions(options)
    // `app.services` belongs to the host's scope. All else stays in one of our own, which also takes the prefix.
    const { prefix, logLevel, logSerializers } = options
    await fastify.register(
      async function services(scope: FastifyInstance) {
        await serve(fastify, scope, options)
      },
      { prefix, logLevel, logSerializers },
    )
  },
  { fastify: '5.x', name: 'fastify-services' },
)
