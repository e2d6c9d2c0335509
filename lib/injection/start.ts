// From a graph to running services.
import type { FastifyInstance } from 'fastify'
import type { Operation } from '../api/operation.ts'
import type { ServicesOptions } from '../api/options.ts'
import type { Discovery } from '../discovery/discover.ts'
import { loadServices, remedyFor, staleManifest } from '../discovery/load-classes.ts'
import type { Modules } from '../discovery/modules.ts'
import { messageOf, type Problem, stop, stopIfAny } from '../errors.ts'
import type { ServiceInfo } from '../manifest/manifest.ts'
import type { Component } from './graph.ts'
import { type InstanceFor, Instances } from './instances.ts'
import type { Lifecycle } from './lifecycle.ts'
import { problemsOf, type Values, warningsOf } from './value-checks.ts'

/** What is to be served of a service. */
interface Chosen {
  info: ServiceInfo
  component: Component
  plans: { operation: Operation }[]
}

/** A service with the means to call it. */
export type Started<Service extends Chosen = Chosen> = Service & {
  shared: unknown
  instanceFor: InstanceFor
  disabled: boolean
  /** Told when `app.services` has set the flag. */
  onSwitch?(): void
}

interface Project extends Discovery {
  modules: Modules
  options: Pick<ServicesOptions, 'services' | 'modules' | 'provide' | 'deps' | 'create'>
}

async function loadAll(components: Component[], project: Project, remedy: string): Promise<Map<Component, object>> {
  const { modules, options } = project
  const served = components.filter(({ service }) => service)
  const injected = components.filter(({ service }) => !service)
  const services = await loadServices(
    served.flatMap(({ service }) => service ?? []),
    project,
    modules,
    options,
  )
  const loaded = new Map(served.map((component, index) => [component, services[index] as object]))
  await modules.load(injected.map(({ info }) => info.link))
  const problems = injected.flatMap((component): Problem[] => {
    const { link, at } = component.info
    try {
      const Class = modules.valueAt(link)
      if (typeof Class !== 'function') throw new Error(`${link.module} does not export ${link.export}. ${remedy}`)
      loaded.set(component, Class)
      return []
    } catch (error) {
      return [{ code: 'FST_SVC_IMPORT', message: messageOf(error), at, subject: component.path }]
    }
  })
  stopIfAny(problems)
  return loaded
}

async function awaitProvided(provide: Record<string, unknown> = {}): Promise<Map<string, unknown>> {
  const provided = new Map<string, unknown>()
  for (const [key, value] of Object.entries(provide)) {
    try {
      // Only a real promise: a query builder or the Fastify instance has a `then` too.
      provided.set(key, value instanceof Promise ? await value : value)
    } catch (error) {
      stop('FST_SVC_MISSING_DEPENDENCY', `provide.${key} was rejected: ${messageOf(error)}`, error)
    }
  }
  return provided
}

function missingMethods(
  { info, component, plans }: Chosen,
  instances: Instances,
  { options }: Project,
  remedy: string,
): Problem[] {
  const instance = instances.sharedOf(component) as Record<string, unknown> | undefined
  const methods = component.isScoped ? [] : plans.map(({ operation }) => operation.method)
  const missing = [...new Set(methods.filter((name) => typeof instance?.[name] !== 'function'))].join(', ')
  if (!missing) return []
  if (!options.create) return [staleManifest(info, `The manifest has ${missing}, and the code does not.`, remedy)]
  const message = `What create gave has no method ${missing}. Return an instance, or build the manifest again.`
  return [{ code: 'FST_SVC_INVALID_OPTION', at: info.doc.at, subject: info.name, message }]
}

/** Imports the classes, and makes the shared instances. */
export async function startServices<Service extends Chosen>(
  { services, components }: { services: Service[]; components: Component[] },
  project: Project,
  fastify: FastifyInstance,
  lifecycle: Lifecycle,
): Promise<{ started: Started<Service>[]; instances: Instances }> {
  const { options } = project
  const remedy = remedyFor(project, options)
  const loaded = await loadAll(components, project, remedy)
  const values: Values = { fastify, options, loaded, provided: await awaitProvided(options.provide) }
  stopIfAny(components.flatMap((component) => problemsOf(component, values, remedy)))
  for (const warning of components.flatMap((component) => warningsOf(component, values))) fastify.log.warn(warning)
  const instances = new Instances(values)
  await instances.start(components, lifecycle)
  stopIfAny(services.flatMap((service) => missingMethods(service, instances, project, remedy)))
  const started = services.map((each) => ({
    ...each,
    shared: instances.sharedOf(each.component),
    instanceFor: instances.finderOf(each.component),
    disabled: false,
  }))
  return { started, instances }
}
