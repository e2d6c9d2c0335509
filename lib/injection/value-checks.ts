// What only the values can show of a graph: the classes that were imported, and what the options hold.
import type { FastifyInstance } from 'fastify'
import type { ServiceClass, ServicesOptions } from '../api/options.ts'
import { classOf } from '../discovery/load-classes.ts'
import type { Problem } from '../errors.ts'
import type { Dependency } from '../manifest/constructors.ts'
import type { Component } from './graph.ts'

/** All that constructors may be given, apart from one another. */
export interface Values {
  fastify: FastifyInstance
  options: Pick<ServicesOptions, 'deps' | 'create' | 'modules'>
  /** Awaited. */
  provided: Map<string, unknown>
  /** Each class, or the instance that the option `services` has. */
  loaded: Map<Component, object>
}

/** `remedy` is for code that no longer fits its manifest. */
export function problemsOf(component: Component, { options, provided, loaded }: Values, remedy: string): Problem[] {
  const { info, service, isScoped, isWiredByHand, path: subject } = component
  const given = loaded.get(component)
  const refusal = (code: Problem['code'], message: string): Problem[] => [{ code, message, at: info.at, subject }]
  if (typeof given !== 'function')
    return isScoped
      ? refusal(
          'FST_SVC_INVALID_OPTION',
          'A service tagged @scope request needs its class in the option services, not an instance.',
        )
      : []
  if (isWiredByHand && given.length > 1 && !options.create) {
    const fix =
      service?.classId === undefined ? remedy : 'Add the option provide, even an empty one, to have them injected.'
    return refusal(
      'FST_SVC_INVALID_OPTION',
      `The constructor needs several arguments, and is given one: deps. Take one object, or set the option create. ${fix}`,
    )
  }
  if (!isWiredByHand && given.length > Math.max(info.parameters.length, service ? 1 : 0))
    return refusal('FST_SVC_STALE_MANIFEST', `The constructor has more parameters than the manifest knows. ${remedy}`)
  return component.arguments.flatMap(({ parameter: { name, at, optional, hasDefault }, supply }): Problem[] => {
    if (supply.from !== 'provide' || provided.get(supply.key) !== undefined || optional || hasDefault) return []
    const message = `provide.${supply.key} is undefined, and ${name} needs a value.`
    return [{ code: 'FST_SVC_MISSING_DEPENDENCY', message, at, subject }]
  })
}

function fits(fastify: FastifyInstance, { expects }: Dependency): boolean {
  if (expects === undefined || expects === 'primitive') return expects === undefined
  const { required, optional } = expects
  const has = (name: string): boolean => name in fastify
  return required.length > 0 ? required.every(has) : optional.length === 0 || optional.some(has)
}

/** The class is not imported for a warning's sake, so its name has to do. Without one, any class will. */
function isInstanceOf(value: unknown, className: string | undefined): boolean {
  const prototype = typeof value === 'object' && value !== null ? Object.getPrototypeOf(value) : null
  if (prototype === null || prototype === Object.prototype) return false
  return className === undefined || prototype.constructor?.name === className || isInstanceOf(prototype, className)
}

export function warningsOf(component: Component, { fastify, options, provided, loaded }: Values): string[] {
  const { info, service, isScoped, isWiredByHand, path } = component
  const given = loaded.get(component) as object
  const Class: ServiceClass = classOf(given)
  const [first] = info.parameters
  const from = component.arguments[0]?.supply.from
  const warnings: string[] = []
  const getsDeps = isWiredByHand && typeof given === 'function' && !options.create
  // A bundler may have renamed the class, and a package may make its own at run time.
  const knownName = options.modules || first?.obstacle ? undefined : first?.className
  if (getsDeps && first?.className && !isInstanceOf(options.deps, knownName))
    warnings.push(
      `${first.at} ${path}: ${first.name} gets the option deps, which is no ${first.className}. To have classes injected, add the option provide, even an empty one.`,
    )
  if (first && (from === 'fastify' || (from === 'deps' && options.deps === undefined)) && !fits(fastify, first)) {
    const fix =
      from === 'deps'
        ? 'Set the option deps, or take each value as a parameter of its own.'
        : `Give it a value in the option provide.`
    warnings.push(
      `${first.at} ${path}: ${first.name} gets the Fastify instance, which does not fit ${first.type}. ${fix}`,
    )
  }
  if (isScoped && ['onReady', 'onClose'].some((name) => typeof Class.prototype?.[name] === 'function'))
    warnings.push(
      `${info.at} ${path}: a class tagged @scope request has no lifecycle, so its onReady and onClose are not called.`,
    )
  const blank = component.arguments.find(
    ({ parameter, supply }) => parameter.name === 'user' && supply.from === 'class',
  )
  if (blank && isScoped)
    warnings.push(
      `${blank.parameter.at} ${path}: user gets a new ${blank.parameter.type}. For the request's user, name it currentUser.`,
    )
  const [key] = [...provided].find(([, value]) => service && value !== given && value instanceof Class) ?? []
  if (key !== undefined && service?.methods.length)
    warnings.push(
      `${info.at} ${path}: this class is served, and provide.${key} is another instance of it. If it is a helper, tag it @internal.`,
    )
  return warnings
}
