// What stands behind `app.services`.

import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Operation } from './api/operation.ts'
import type { CallOptions, Services } from './api/services.ts'
import { callOperation, type Target } from './calls/call.ts'
import { injectFetch } from './calls/inject-fetch.ts'
import { UnknownService } from './errors.ts'
import type { Instances } from './injection/instances.ts'
import type { Started } from './injection/start.ts'
import { suggest } from './manifest/spelling.ts'
import type { PlannedService } from './plan/plan.ts'
import type { BuiltIn } from './plan/seam/built-in.ts'
import type { Settings } from './plan/settings.ts'
import { insideCallOf } from './routes/inside-calls.ts'

/** One registration of the plugin. */
interface Running {
  started: Started<PlannedService>[]
  instances: Instances
  prefix: string
  settings: Settings
}

const withoutSlashes = (prefix: string): string => prefix.replace(/^\/|\/$/g, '')

/** Features add the other members. */
class Registry implements Partial<Services> {
  readonly operations: Operation[] = []
  readonly fetch: typeof fetch
  readonly #app: FastifyInstance
  readonly #started: Started[] = []
  readonly #instances: Instances[] = []
  readonly #targets = new Map<string, (Target & { prefix: string })[]>()

  constructor(fastify: FastifyInstance) {
    this.#app = fastify
    this.fetch = injectFetch(fastify)
  }

  add({ started, instances, prefix, settings }: Running): void {
    this.#instances.push(instances)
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
    const [first, other] = this.#instances.map((each) => each.entriesFor(Class)).find(({ length }) => length > 0) ?? []
    if (!first) throw new UnknownService(`${Class.name} is not served in this scope, nor injected.`)
    if (other) throw new UnknownService(`${Class.name} has several instances, as for each of its type arguments.`)
    if (!first.instance) throw new UnknownService(`${Class.name} has an instance for each request.`)
    return first.instance as Service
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
export function addToRegistry(fastify: FastifyInstance, registration: Running, features: BuiltIn[]): void {
  const existing: unknown = fastify.services
  if (existing !== undefined && !(existing instanceof Registry)) {
    fastify.log.warn('The host has its own decorator named services, so that of fastify-services is left out.')
    return
  }
  const isOwn = existing !== undefined && Object.hasOwn(fastify, 'services')
  const registry = isOwn ? existing : new Registry(fastify)
  if (!isOwn)
    fastify.decorate('services', Object.assign(registry, ...features.map((each) => each.membersOf?.(fastify))))
  registry.add(registration)
}
