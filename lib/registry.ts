// What stands behind `app.services`.

import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Operation } from './api/operation.ts'
import type { CallOptions, Services } from './api/services.ts'
import { callOperation, type Target } from './calls/call.ts'
import { injectFetch } from './calls/inject-fetch.ts'
import type { Started } from './discovery/instances.ts'
import { UnknownService } from './errors.ts'
import { suggest } from './manifest/spelling.ts'
import type { PlannedService } from './plan/plan.ts'
import type { Settings } from './plan/settings.ts'
import { insideCallOf } from './routes/inside-calls.ts'

const withoutSlashes = (prefix: string): string => prefix.replace(/^\/|\/$/g, '')

class Registry implements Services {
  readonly operations: Operation[] = []
  readonly fetch: typeof fetch
  readonly #app: FastifyInstance
  readonly #started: Started[] = []
  readonly #targets = new Map<string, (Target & { prefix: string })[]>()

  constructor(fastify: FastifyInstance) {
    this.#app = fastify
    this.fetch = injectFetch(fastify)
  }

  add(started: Started<PlannedService>[], prefix: string, settings: Settings): void {
    for (const service of started) {
      this.#started.push(service)
      for (const plan of service.plans) {
        const { id } = plan.operation
        this.operations.push(plan.operation)
        this.#targets.set(id, [...(this.#targets.get(id) ?? []), { plan, app: this.#app, prefix, settings }])
      }
    }
  }

  fetchAs(user: unknown): typeof fetch {
    return injectFetch(this.#app, { user })
  }

  async call<Result>(id: string, args: Record<string, unknown> = {}, options: CallOptions = {}): Promise<Result> {
    const all = this.#targets.get(id)
    if (!all) throw new UnknownService(`No operation is named ${id}. ${suggest(id, [...this.#targets.keys()])}`)
    const [target, rival] = all.filter(
      ({ prefix }) => withoutSlashes(prefix) === withoutSlashes(options.prefix ?? prefix),
    )
    if (!target || rival)
      throw new UnknownService(
        `${id} is served under ${all.map(({ prefix }) => prefix || '/').join(' and ')}. Name one in the option prefix.`,
      )
    return (await callOperation(target, args, options)) as Result
  }

  isInternal(request: FastifyRequest): boolean {
    return insideCallOf(request) !== undefined
  }

  get<Service extends object>(Class: abstract new (...args: never[]) => Service): Service {
    const service = this.#started.find((each) => Object.is(each.Class, Class))
    if (service?.instance) return service.instance as Service
    throw new UnknownService(
      `${Class.name} ${service ? 'has an instance for each request' : 'is not served in this scope'}.`,
    )
  }

  disable(name: string): void {
    this.#switch(name, true)
  }

  enable(name: string): void {
    this.#switch(name, false)
  }

  #switch(name: string, disabled: boolean): void {
    const names = this.#started.map(({ info }) => info.name)
    if (!names.includes(name)) throw new UnknownService(`No service is named ${name}. ${suggest(name, names)}`)
    for (const service of this.#started.filter(({ info }) => info.name === name)) {
      service.disabled = disabled
      service.onSwitch?.()
    }
  }
}

/** Registrations in one scope share one registry. */
export function addToRegistry(
  fastify: FastifyInstance,
  started: Started<PlannedService>[],
  prefix: string,
  settings: Settings,
): void {
  const existing: unknown = fastify.services
  if (existing !== undefined && !(existing instanceof Registry)) {
    fastify.log.warn('The host has its own decorator named services, so that of fastify-services is left out.')
    return
  }
  if (!Object.hasOwn(fastify, 'services')) fastify.decorate('services', new Registry(fastify))
  ;(fastify.services as Registry).add(started, prefix, settings)
}
