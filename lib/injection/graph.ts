// Works out who is given what, and finds every fault of that, before any class is imported.
import { isWiredByHand, type WiringOptions } from '../discovery/exposure.ts'
import type { Problem } from '../errors.ts'
import type { ClassInfo, Dependency } from '../manifest/constructors.ts'
import type { Manifest, ServiceInfo } from '../manifest/manifest.ts'
import { hasTag } from '../manifest/tags.ts'
import { isOfRequest, type Supply, supplyFor } from './supply.ts'

export interface Argument {
  parameter: Dependency
  supply: Supply
  /** The class that is injected. */
  component?: Component | undefined
}

/** A class that is to be made. */
export interface Component {
  info: ClassInfo
  service: ServiceInfo | undefined
  /** The options `create`, `deps` or `services` say how it is made. */
  isWiredByHand: boolean
  isScoped: boolean
  /** How it was first reached: `OrdersController → OrderStore`. */
  path: string
  arguments: Argument[]
}

/** What a class, and the classes that are made with it, take from each request. */
export function requestNeedsOf(root: Component): Dependency[] {
  const reached = new Set(root.isScoped ? [root] : [])
  for (const each of reached)
    for (const { component } of each.arguments) if (component?.isScoped) reached.add(component)
  return [...reached].flatMap((each) =>
    each.arguments.flatMap(({ parameter, supply }) => (isOfRequest(supply) ? parameter : [])),
  )
}

function missingMessage({ name, type, className, obstacle }: Dependency, key: string, { service }: Component): string {
  const reason = obstacle ? `${className} ${obstacle}, so it is not constructed` : `${type} is no class`
  return `Nothing gives ${name} a value: ${reason}. Add the key ${key} to the option provide${service ? ', or set the option create' : ''}.`
}

export class Graph {
  /** Each after those that it is given. */
  readonly components: Component[] = []
  readonly problems: Problem[] = []
  readonly #classes: ClassInfo[]
  readonly #options: WiringOptions
  readonly #services: Map<number | undefined, ServiceInfo>
  readonly #known = new Map<ClassInfo | string, Component>()
  /** Those whose arguments are being worked out, the innermost last. */
  readonly #open: Component[] = []

  constructor({ classes = [] }: Manifest, services: ServiceInfo[], options: WiringOptions) {
    this.#classes = classes
    this.#options = options
    this.#services = new Map(services.map((service) => [service.classId, service]))
  }

  addService(service: ServiceInfo): Component {
    if (service.classId !== undefined) return this.addClass(service.classId)
    // A manifest of an earlier release knows no constructors.
    const { name, link, doc } = service
    return this.#known.get(name) ?? this.#add(name, { name, link, at: doc.at, parameters: [] }, service)
  }

  addClass(classId: number): Component {
    const info = this.#classes[classId] as ClassInfo
    return this.#known.get(info) ?? this.#add(info, info, this.#services.get(classId))
  }

  #add(key: ClassInfo | string, info: ClassInfo, service: ServiceInfo | undefined): Component {
    const component: Component = {
      info,
      service,
      isWiredByHand: service !== undefined && (service.classId === undefined || isWiredByHand(service, this.#options)),
      isScoped: service ? hasTag(service.doc, 'scope') : info.isScoped === true,
      path: [...this.#open.map((each) => each.info.name), info.name].join(' → '),
      arguments: [],
    }
    this.#known.set(key, component)
    this.#open.push(component)
    for (const problem of service ? [] : (info.problems ?? []))
      this.problems.push({ ...problem, subject: component.path })
    for (const parameter of component.isWiredByHand ? [] : info.parameters)
      component.arguments.push(this.#argumentFor(component, parameter))
    this.#open.pop()
    this.components.push(component)
    return component
  }

  #argumentFor(owner: Component, parameter: Dependency): Argument {
    const { name, at, hasDefault } = parameter
    const isServicesFirst = owner.service !== undefined && owner.arguments.length === 0
    const supply = supplyFor(parameter, isServicesFirst, this.#options)
    const refuse = (message: string, more: Partial<Problem> = {}): Argument => {
      this.problems.push({ code: 'FST_SVC_INVALID_DEPENDENCY', message, at, subject: owner.path, ...more })
      return { parameter, supply }
    }
    const fix = `Tag ${owner.info.name} @scope request`
    if (supply.from === 'missing')
      return refuse(missingMessage(parameter, supply.key, owner), {
        code: 'FST_SVC_MISSING_DEPENDENCY',
        option: 'provide',
      })
    const { builtin = 'nothing' } = parameter
    if (supply.from === 'provide' && supply.key !== 'currentUser' && owner.isScoped && isOfRequest({ from: builtin }))
      return refuse(
        `provide.${supply.key} would take the place of ${name}, which each request brings. Rename that key.`,
      )
    if (isOfRequest(supply) && !owner.isScoped) {
      if (hasDefault) return { parameter, supply: { from: 'nothing' } }
      const message = `${name} belongs to one request, and this class has one instance for all. ${fix}, or take it in a method.`
      return refuse(message, { option: 'provide' })
    }
    if (supply.from !== 'class') return { parameter, supply }
    const component = this.addClass(supply.classId)
    if (this.#open.includes(component)) {
      const circle = [...this.#open.slice(this.#open.indexOf(component)), component].map(({ info }) => info.name)
      return refuse(`These need one another: ${circle.join(' → ')}. Move what they share into a class of its own.`)
    }
    if (component.isScoped && !owner.isScoped)
      return refuse(
        `${component.info.name} has an instance for each request, and this class has one for all. ${fix} too.`,
      )
    return { parameter, supply, component }
  }
}
