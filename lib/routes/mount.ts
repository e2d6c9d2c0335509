import type { FastifyInstance } from 'fastify'
import { FORMAT_NAMES } from '../api/preconditions.ts'
import { BODY_USES, type BodyUse, bodyUseOf, type PlannedService } from '../plan/plan.ts'
import type { Describe } from '../plan/routing/definitions.ts'
import type { Settings } from '../plan/settings.ts'
import { OpenCalls } from './call-life.ts'
import { closeGracefully } from './closing.ts'
import { NO_SERIALIZER } from './compilers.ts'
import { type Mounting, registrar } from './register.ts'
import { addParsers, addRawParser } from './request/parsers.ts'
import type { RunningService } from './request-state.ts'
import { OpenStreams } from './response/open-streams.ts'
import { type ServedRoute, watchVerbs } from './urls/other-verbs.ts'

type Mountable = PlannedService & RunningService

function addRoutes(scope: FastifyInstance, services: Mountable[], use: BodyUse, registration: Mounting): ServedRoute[] {
  // A host's serializer would send fields that the schema leaves out.
  scope.setReplySerializer(NO_SERIALIZER)
  if (use === 'raw') addRawParser(scope)
  else addParsers(scope, registration.settings, use === 'both')
  const register = registrar(scope, registration)
  return services.flatMap((service) =>
    service.plans.filter((plan) => bodyUseOf(plan) === use).flatMap((plan) => register(plan, service)),
  )
}

/** Registers the routes. Those that take their body unparsed need parsers, and so a scope, of their own. */
export async function mount(
  scope: FastifyInstance,
  started: Mountable[],
  settings: Settings,
  describe: Describe,
): Promise<void> {
  const registration = { settings, calls: new OpenCalls(), streams: new OpenStreams(), describe }
  const served: ServedRoute[][] = []
  const formats = started.flatMap(({ plans }) => plans.flatMap(({ output }) => output.offers.map(({ name }) => name)))
  Reflect.set(scope, FORMAT_NAMES, [...new Set(formats)])
  const uses = new Set(started.flatMap(({ plans }) => plans.map(bodyUseOf)))
  for (const use of BODY_USES.filter((each) => uses.has(each))) {
    await scope.register(async function routes(inner: FastifyInstance) {
      served.push(addRoutes(inner, started, use, registration))
    })
  }
  watchVerbs(scope, served.flat(), settings)
  closeGracefully(scope, registration.calls, registration.streams, settings.limits.closeTime)
}
