import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Operation } from '../api/operation.ts'
import type { ServiceClass, ServicesOptions } from '../api/options.ts'
import { type Problem, stopIfAny } from '../errors.ts'
import type { ServiceInfo } from '../manifest/manifest.ts'
import { hasTag } from '../manifest/tags.ts'
import type { Discovery } from './discover.ts'
import { classOf, remedyFor, staleManifest } from './load-classes.ts'

type InstanceOptions = Pick<ServicesOptions, 'deps' | 'create' | 'modules'>

/** What is to be served of a service. */
interface Chosen {
  info: ServiceInfo
  plans: { operation: Operation }[]
}

/** A service with the means to call it. */
export type Started<Service extends Chosen = Chosen> = Service & {
  Class: ServiceClass
  /** Absent when each request has its own. */
  instance?: Instance
  /** May give a promise. */
  instanceFor(request: FastifyRequest): unknown
  disabled: boolean
  /** Told when `app.services` has set the flag. */
  onSwitch?(): void
}

type Instance = { onReady?(): unknown; onClose?(): unknown } & Record<string, unknown>

const perRequest = new WeakMap<FastifyRequest, Map<unknown, unknown>>()

async function start<Service extends Chosen>(
  service: Service,
  given: object,
  fastify: FastifyInstance,
  options: InstanceOptions,
): Promise<Started<Service>> {
  const Class = classOf(given)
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
    const instance = (made instanceof Promise ? await made : made) as Instance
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

function missingMethods({ info, instance, plans }: Started, options: InstanceOptions, remedy: string): Problem[] {
  const methods =
    instance === undefined && hasTag(info.doc, 'scope') ? [] : plans.map(({ operation }) => operation.method)
  const missing = [...new Set(methods.filter((name) => typeof instance?.[name] !== 'function'))].join(', ')
  if (!missing) return []
  if (!options.create) return [staleManifest(info, `The manifest has ${missing}, and the code does not.`, remedy)]
  const message = `What create gave has no method ${missing}. Return an instance, or build the manifest again.`
  return [{ code: 'FST_SVC_INVALID_OPTION', at: info.doc.at, subject: info.name, message }]
}

/** Makes the instances, and ties their lifecycle methods to Fastify's. */
export async function startServices<Service extends Chosen>(
  services: Service[],
  loaded: object[],
  fastify: FastifyInstance,
  options: InstanceOptions,
  discovery: Discovery,
): Promise<Started<Service>[]> {
  const started: Started<Service>[] = []
  for (const [index, service] of services.entries()) {
    const running = await start(service, loaded[index] as object, fastify, options)
    const { instance } = running
    if (typeof instance?.onReady === 'function')
      fastify.addHook('onReady', async () => void (await instance.onReady?.()))
    if (typeof instance?.onClose === 'function')
      fastify.addHook('onClose', async () => void (await instance.onClose?.()))
    started.push(running)
  }
  stopIfAny(started.flatMap((service) => missingMethods(service, options, remedyFor(discovery, options))))
  return started
}
