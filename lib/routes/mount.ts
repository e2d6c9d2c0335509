import type { FastifyInstance } from 'fastify'
import { FORMAT_NAMES } from '../api/preconditions.ts'
import type { PlannedService } from '../plan/plan-services.ts'
import type { Describe } from '../plan/routing/definitions.ts'
import type { Settings } from '../plan/settings.ts'
import { NO_SERIALIZER } from './compilers.ts'
import { idleCloser } from './connection.ts'
import { type ServedRoute, watchVerbs } from './other-verbs.ts'
import { type Mounting, registrar } from './register.ts'
import { addParsers, addRawParser } from './request/parsers.ts'
import type { RunningService } from './request-state.ts'
import { OpenStreams } from './response/open-streams.ts'
import { shareHooks } from './shared-hooks.ts'

type Mountable = PlannedService & RunningService

function addRoutes(
  scope: FastifyInstance,
  services: Mountable[],
  isRaw: boolean,
  registration: Mounting,
): ServedRoute[] {
  // A host's serializer would send fields that the schema leaves out.
  scope.setReplySerializer(NO_SERIALIZER)
  if (isRaw) addRawParser(scope)
  else addParsers(scope, registration.settings)
  shareHooks(scope)
  const register = registrar(scope, registration)
  return services.flatMap((service) =>
    service.plans.filter(({ input }) => Boolean(input.raw) === isRaw).flatMap((plan) => register(plan, service)),
  )
}

/** Registers the routes. Those that take their body unparsed need parsers, and so a scope, of their own. */
export async function mount(
  scope: FastifyInstance,
  started: Mountable[],
  settings: Settings,
  describe: Describe,
): Promise<void> {
  const registration = { settings, streams: new OpenStreams(), describe }
  const closeWhenIdle = idleCloser(scope)
  const served: ServedRoute[][] = []
  const formats = started.flatMap(({ plans }) => plans.flatMap(({ output }) => output.offers.map(({ name }) => name)))
  Reflect.set(scope, FORMAT_NAMES, [...new Set(formats)])
  const hasRaw = started.some(({ plans }) => plans.some(({ input }) => input.raw))
  for (const isRaw of hasRaw ? [false, true] : [false]) {
    await scope.register(async function routes(inner: FastifyInstance) {
      served.push(addRoutes(inner, started, isRaw, registration))
    })
  }
  watchVerbs(scope, served.flat(), settings)
  scope.addHook('preClose', async () => {
    registration.streams.close()
    closeWhenIdle()
  })
  // Fastify runs these last to first, so this comes before each service's own.
  scope.addHook('onClose', () => registration.streams.stopped())
}
