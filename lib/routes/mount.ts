import type { FastifyInstance } from 'fastify'
import { FORMAT_NAMES } from '../api/preconditions.ts'
import { BODY_USES, bodyUseOf, type PlannedService } from '../plan/plan.ts'
import type { Describe } from '../plan/routing/definitions.ts'
import type { Settings } from '../plan/settings.ts'
import { serializerOf } from '../schema/write/serialize.ts'
import { OpenCalls } from './call-life.ts'
import { closeGracefully } from './closing.ts'
import { NO_SERIALIZER } from './compilers.ts'
import { registrar } from './register.ts'
import { compileQuickBinder } from './request/bind-quickly.ts'
import { addParsers, addRawParser } from './request/parsers.ts'
import { prepareUploadDir } from './request/uploads.ts'
import type { RunningService } from './request-state.ts'
import { OpenStreams } from './response/open-streams.ts'
import { type ServedRoute, watchVerbs } from './urls/other-verbs.ts'

/** Compiles for one route, so that the first request does not also wait for Node to compile the code that compiles. */
function rehearse(started: PlannedService[], settings: Settings): void {
  const plan = started.flatMap(({ plans }) => plans).findLast(({ input, output }) => output.value && input.bindings[0])
  if (!plan?.output.value) return
  compileQuickBinder(plan, settings)
  serializerOf(plan.output.value)
}

/** Registers the routes. Those that take their body unparsed need parsers, and so a scope, of their own. */
export async function mount(
  scope: FastifyInstance,
  started: (PlannedService & RunningService)[],
  settings: Settings,
  describe: Describe,
): Promise<void> {
  if (settings.uploadDir !== undefined) await prepareUploadDir(settings.uploadDir)
  const registration = { settings, calls: new OpenCalls(), streams: new OpenStreams(), describe }
  const served: ServedRoute[] = []
  const formats = started.flatMap(({ plans }) => plans.flatMap(({ output }) => output.offers.map(({ name }) => name)))
  Reflect.set(scope, FORMAT_NAMES, [...new Set(formats)])
  const uses = new Set(started.flatMap(({ plans }) => plans.map(bodyUseOf)))
  for (const use of BODY_USES.filter((each) => uses.has(each))) {
    await scope.register(async function routes(inner: FastifyInstance) {
      // A host's serializer would send fields that the schema leaves out.
      inner.setReplySerializer(NO_SERIALIZER)
      if (use === 'raw') addRawParser(inner)
      else addParsers(inner, settings, use === 'both')
      const register = registrar(inner, registration)
      for (const service of started)
        for (const plan of service.plans) if (bodyUseOf(plan) === use) served.push(...register(plan, service))
    })
  }
  scope.addHook('onListen', async () => rehearse(started, settings))
  watchVerbs(scope, served, settings)
  closeGracefully(scope, registration.calls, registration.streams, settings.limits.closeTime)
}
