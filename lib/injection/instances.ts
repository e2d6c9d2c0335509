// Makes the instances of a graph: the shared ones at start-up, and the others for each request.
import type { FastifyBaseLogger, FastifyRequest } from 'fastify'
import type { ServiceClass } from '../api/options.ts'
import { classOf } from '../discovery/load-classes.ts'
import type { Argument, Component } from './graph.ts'
import type { Lifecycle } from './lifecycle.ts'
import { requestScopeOf } from './request-scope.ts'
import type { Values } from './value-checks.ts'

/** May give a promise. */
export type InstanceFor = (request: FastifyRequest) => unknown

/** `Promise.all` would also wait for whatever has a `then`, as the Fastify instance does. */
async function awaitPromises(values: unknown[]): Promise<unknown[]> {
  const awaited: unknown[] = []
  for (const value of values) awaited.push(value instanceof Promise ? await value : value)
  return awaited
}

export class Instances {
  readonly #values: Values
  readonly #shared = new Map<Component, object>()
  readonly #loggers = new Map<Component, FastifyBaseLogger>()

  constructor(values: Values) {
    this.#values = values
  }

  /** `components` has each after those that it is given. */
  async start(components: Component[], lifecycle: Lifecycle): Promise<void> {
    for (const component of components.filter(({ isScoped }) => !isScoped)) {
      const made = this.#make(component)
      const instance = (made instanceof Promise ? await made : made) as object
      this.#shared.set(component, instance)
      lifecycle.add(instance)
    }
  }

  sharedOf(component: Component): object | undefined {
    return this.#shared.get(component)
  }

  finderOf(component: Component): InstanceFor {
    const shared = this.#shared.get(component)
    return component.isScoped ? (request) => this.#scoped(component, request) : () => shared
  }

  /** What stands for a class: an entry for each set of type arguments, or else what `provide` has in its place. */
  entriesFor(Class: abstract new (...args: never[]) => object): { instance: unknown }[] {
    const { loaded, provided } = this.#values
    const own = [...loaded].filter(([, given]) => Object.is(classOf(given), Class))
    if (own.length > 0) return own.map(([component]) => ({ instance: this.#shared.get(component) }))
    const replacing = [...provided].filter(([key, value]) => key === Class.name || value instanceof Class)
    return [...new Set(replacing.map(([, value]) => value))].map((instance) => ({ instance }))
  }

  #scoped(component: Component, request: FastifyRequest): unknown {
    const { instances } = requestScopeOf(request)
    if (!instances.has(component)) instances.set(component, this.#make(component, request))
    return instances.get(component)
  }

  #make(component: Component, request?: FastifyRequest): unknown {
    const { fastify, options, loaded } = this.#values
    const given = loaded.get(component) as object
    if (typeof given !== 'function') return given
    const Class = given as ServiceClass
    if (component.service && options.create) return options.create(Class, request)
    // A base class in JavaScript may take what its types do not declare.
    if (component.service && component.arguments.length === 0)
      return new Class(options.deps === undefined ? fastify : options.deps)
    const args = component.arguments.map((each) => this.#valueOf(each, component, request as FastifyRequest))
    const isPending = component.arguments.some((each, index) => each.component && args[index] instanceof Promise)
    return isPending ? awaitPromises(args).then((awaited) => new Class(...awaited)) : new Class(...args)
  }

  #valueOf({ parameter, supply, component }: Argument, owner: Component, request: FastifyRequest): unknown {
    const { fastify, options, provided } = this.#values
    if (component) return component.isScoped ? this.#scoped(component, request) : this.#shared.get(component)
    switch (supply.from) {
      case 'provide':
        return provided.get(supply.key)
      case 'deps':
        return options.deps === undefined ? fastify : options.deps
      case 'fastify':
        return fastify
      case 'logger':
        if (!this.#loggers.has(owner)) this.#loggers.set(owner, fastify.log.child({ class: owner.info.name }))
        return this.#loggers.get(owner)
      case 'request':
        return request
      case 'user':
        return requestScopeOf(request).user
      case 'provided':
        return requestScopeOf(request).provided.get(parameter.word ?? '')
      default:
        return undefined
    }
  }
}
