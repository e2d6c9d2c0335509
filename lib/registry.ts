// What stands behind `app.services`.
import type { FastifyInstance } from 'fastify'
import type { Operation } from './api/operation.ts'
import type { Services } from './api/services.ts'
import type { Started } from './discovery/instances.ts'
import { UnknownService } from './errors.ts'
import { injectFetch } from './inject-fetch.ts'
import { suggest } from './manifest/spelling.ts'

class Registry implements Services {
  readonly operations: Operation[] = []
  readonly fetch: typeof fetch
  readonly #started: Started[] = []

  constructor(fastify: FastifyInstance) {
    this.fetch = injectFetch(fastify)
  }

  add(started: Started[]): void {
    for (const service of started) {
      this.#started.push(service)
      for (const { operation } of service.plans) this.operations.push(operation)
    }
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
    for (const service of this.#named(name)) {
      service.disabled = disabled
      service.onSwitch?.()
    }
  }

  #named(name: string): Started[] {
    const found = this.#started.filter(({ info }) => info.name === name)
    if (found.length > 0) return found
    throw new UnknownService(
      `No service is named ${name}. ${suggest(
        name,
        this.#started.map(({ info }) => info.name),
      )}`,
    )
  }
}

/** Registrations in one scope share one registry. */
export function addToRegistry(fastify: FastifyInstance, started: Started[]): void {
  const existing: unknown = fastify.services
  if (existing !== undefined && !(existing instanceof Registry)) {
    fastify.log.warn('The host has its own decorator named services, so that of fastify-services is left out.')
    return
  }
  if (!Object.hasOwn(fastify, 'services')) fastify.decorate('services', new Registry(fastify))
  ;(fastify.services as Registry).add(started)
}
