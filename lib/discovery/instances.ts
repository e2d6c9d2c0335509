import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { ServiceClass, ServicesOptions } from '../api/options.ts'
import { type Problem, stopIfAny } from '../errors.ts'
import { hasTag } from '../manifest/tags.ts'
import type { PlannedService } from '../plan/plan-services.ts'
import type { Running } from '../routes/handler.ts'
import { classOf } from './discover.ts'
import { stale } from './load-classes.ts'

export interface Started extends PlannedService, Running {
  Class: abstract new () => object
  /** Absent when each request has its own. */
  instance?: { onReady?(): unknown; onClose?(): unknown }
}

const perRequest = new WeakMap<FastifyRequest, Map<unknown, unknown>>()

async function start(
  service: PlannedService,
  given: object,
  fastify: FastifyInstance,
  options: ServicesOptions,
): Promise<Started> {
  const Class = classOf(given) as ServiceClass
  const deps = 'deps' in options && options.deps !== undefined ? options.deps : fastify
  const make = (request?: FastifyRequest): unknown =>
    options.create ? options.create(Class, request) : new Class(deps)
  if (typeof given === 'function' && given.length > 1 && !options.create) {
    const message =
      'The constructor needs several arguments, and is given one: deps. Take one object, or set the option create.'
    stopIfAny([{ code: 'FST_SVC_INVALID_OPTION', at: service.info.doc.at, subject: service.info.name, message }])
  }
  const common = { ...service, Class, disabled: false }
  if (!hasTag(service.info.doc, 'scope')) {
    const made = typeof given === 'function' ? make() : given
    const instance = (made instanceof Promise ? await made : made) as object
    return { ...common, instance, instanceFor: () => instance }
  }
  if (typeof given !== 'function') {
    const message = 'A service tagged @scope request needs its class in the option services, not an instance.'
    stopIfAny([{ code: 'FST_SVC_INVALID_OPTION', at: service.info.doc.at, subject: service.info.name, message }])
  }
  // An interceptor may call the method twice.
  const instanceFor = (request: FastifyRequest): unknown => {
    const made = perRequest.get(request) ?? new Map<unknown, unknown>()
    if (!made.has(Class)) perRequest.set(request, made.set(Class, make(request)))
    return made.get(Class)
  }
  return { ...common, instanceFor }
}

function missingMethods({ info, instance, plans }: Started, options: ServicesOptions): Problem[] {
  const methods =
    instance === undefined && hasTag(info.doc, 'scope') ? [] : plans.map(({ operation }) => operation.method)
  const missing = [...new Set(methods.filter((name) => typeof Object(instance)[name] !== 'function'))].join(', ')
  if (!missing) return []
  if (!options.create) return [stale(info, `The manifest has ${missing}, and the code does not.`)]
  const message = `What create gave has no method ${missing}. Return an instance, or build the manifest again.`
  return [{ code: 'FST_SVC_INVALID_OPTION', at: info.doc.at, subject: info.name, message }]
}

/** Makes the instances, and ties their lifecycle methods to Fastify's. */
export async function startServices(
  services: PlannedService[],
  loaded: object[],
  fastify: FastifyInstance,
  options: ServicesOptions,
): Promise<Started[]> {
  const started: Started[] = []
  for (const [index, service] of services.entries()) {
    const running = await start(service, loaded[index] as object, fastify, options)
    const { instance } = running
    if (typeof instance?.onReady === 'function')
      fastify.addHook('onReady', async () => void (await instance.onReady?.()))
    if (typeof instance?.onClose === 'function')
      fastify.addHook('onClose', async () => void (await instance.onClose?.()))
    started.push(running)
  }
  stopIfAny(started.flatMap((service) => missingMethods(service, options)))
  return started
}
