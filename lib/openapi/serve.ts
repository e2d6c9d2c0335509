import type { fastifySwaggerUi } from '@fastify/swagger-ui'
import type { FastifyInstance, onRequestHookHandler } from 'fastify'
import libraries from '#libraries'
import { HOOK_NAMES } from '../api/hooks.ts'
import type { DocsOptions, ServicesOptions } from '../api/options.ts'
import { stop } from '../errors.ts'
import { expandName } from '../plan/hooks-and-interceptors.ts'
import type { Settings } from '../plan/settings.ts'
import { importPeer } from './import-peer.ts'

function demand(packages: string): never {
  return stop('FST_SVC_MISSING_PACKAGE', `This needs a package that is not installed. Run \`npm install ${packages}\`.`)
}

/** Gives the scope `swagger()`, which describes the routes that are registered in it from now on. */
export async function addSwagger(
  scope: FastifyInstance,
  { title = 'API', version = '1.0.0', servers = [{ url: '/' }] }: DocsOptions,
  { auth }: Settings,
  packages = '@fastify/swagger',
): Promise<void> {
  const swagger = libraries.swagger() ?? demand(packages)
  await scope.register(swagger, {
    openapi: { openapi: '3.1.0', info: { title, version }, servers: [...servers], ...(!auth && { security: [] }) },
    // A path has the prefix, whatever the servers' URLs end in.
    stripBasePath: false,
  })
}

/** Swagger UI reads its files from its package, which a bundle does not have. These are its routes that need none. */
function serveDocumentAlone(scope: FastifyInstance, path: string): void {
  const base = path.replace(/\/$/, '')
  const hidden = { schema: { hide: true } }
  const notice = `@fastify/swagger-ui is not installed beside this bundle. The document is at ${scope.prefix.replace(/\/$/, '')}${base}/json.`
  scope.log.warn(notice)
  scope.get(base, hidden, async () => notice)
  scope.get(`${base}/json`, hidden, async () => scope.swagger())
  scope.get(`${base}/yaml`, hidden, (_, reply) => reply.type('application/x-yaml').send(scope.swagger({ yaml: true })))
}

export async function serveDocs(
  scope: FastifyInstance,
  options: Pick<ServicesOptions, 'docs' | 'modules'>,
  settings: Settings,
): Promise<void> {
  const docs = typeof options.docs === 'object' ? options.docs : {}
  const packages = options.modules ? '@fastify/swagger' : '@fastify/swagger @fastify/swagger-ui'
  const ui = await importPeer<{ default: typeof fastifySwaggerUi }>('@fastify/swagger-ui')
  if (!ui && !options.modules) demand(packages)
  await addSwagger(scope, docs, settings, packages)
  const names = (docs.use ?? []).flatMap((name) => expandName(name, settings))
  const interceptor = names.find((name) => !Object.hasOwn(settings.hooks, name))
  if (interceptor) stop('FST_SVC_INVALID_OPTION', `docs.use takes hook sets, and ${interceptor} is an interceptor.`)
  await scope.register(async function page(inner: FastifyInstance) {
    for (const set of names.map((name) => settings.hooks[name])) {
      // Each hook fits its own stage, which no one overload of addHook can say.
      for (const name of HOOK_NAMES)
        for (const hook of [set?.[name] ?? []].flat()) inner.addHook(name as 'onRequest', hook as onRequestHookHandler)
    }
    const { path: routePrefix = '/docs', title = 'API' } = docs
    const indexPrefix = scope.prefix.replace(/\/$/, '')
    if (ui) await inner.register(ui.default, { routePrefix, indexPrefix, theme: { title } })
    else serveDocumentAlone(inner, routePrefix)
  })
}
