// Keeps a helper from becoming a route by accident.
import type { ServicesOptions } from '../api/options.ts'
import type { Problem } from '../errors.ts'
import { type ClassInfo, injectedInto } from '../manifest/constructors.ts'
import { keyOfLink } from '../manifest/link.ts'
import type { Doc, Manifest, MethodInfo, ServiceInfo, Warning } from '../manifest/manifest.ts'
import { INTERNAL_SUFFIX, isMeantForHttp } from '../manifest/service-names.ts'
import { nearest } from '../manifest/spelling.ts'
import { hasTag, isExposed, isMeantAsService, mergeDocs } from '../manifest/tags.ts'
import { classOf } from './load-classes.ts'

export type WiringOptions = Pick<ServicesOptions, 'services' | 'provide' | 'deps' | 'create'>

/** Whether a service's arguments are the user's affair, so that nothing is injected into it. */
export function isWiredByHand({ name }: ServiceInfo, { services = [], provide, deps, create }: WiringOptions): boolean {
  const isGiven = services.some((each) => typeof each !== 'function' && classOf(each).name === name)
  return isGiven || create !== undefined || (deps !== undefined && provide === undefined)
}

/** A class that `provide` replaces counts too, so that a test serves the same routes as production. */
export function classesInjectedInto(
  services: ServiceInfo[],
  { classes = [], companions = [] }: Manifest,
  options: WiringOptions,
): Map<ClassInfo, ClassInfo> {
  const wired = [...services.filter((each) => !isWiredByHand(each, options)), ...companions]
  const roots = wired.flatMap(({ classId = -1 }) => classes[classId] ?? [])
  return injectedInto(roots, classes)
}

/** The services that are injected, and do not say that they are served as well. Each has a class that takes it. */
export function undecidedAmong(
  services: ServiceInfo[],
  manifest: Manifest,
  options: WiringOptions,
): Map<ServiceInfo, ClassInfo> {
  const injected = options.services ? [] : [...classesInjectedInto(services, manifest, options)]
  const takers = new Map(injected.map(([taken, taker]) => [keyOfLink(taken.link), taker]))
  return new Map(
    services.flatMap((service) => {
      const taker = takers.get(keyOfLink(service.link))
      return taker && !isMeantAsService(service.doc) ? [[service, taker] as const] : []
    }),
  )
}

/** Whether an injected service needs no tag to be internal. */
export function isPlainlyInternal({ name, methods }: ServiceInfo, all: ServiceInfo[]): boolean {
  if (methods.some(({ doc }) => hasTag(doc, 'expose'))) return false
  return methods.length === 0 || (INTERNAL_SUFFIX.test(name) && all.some((each) => isMeantForHttp(each.name)))
}

export function undecidedProblem({ name, doc }: ServiceInfo, taker: ClassInfo): Problem {
  const message = `${name} would be served, and is also injected into ${taker.name} (${taker.at}). Tag it @internal, or @service if its methods are meant to be routes.`
  return { code: 'FST_SVC_INJECTED_SERVICE', message, at: doc.at, subject: name, option: 'provide' }
}

/** NestJS, Angular, Ts.ED, Awilix and Spring call these by themselves. */
const LIFECYCLE =
  /^(?:onModule(?:Init|Destroy)|(?:on|before)Application(?:Bootstrap|Shutdown)|(?:ngO|\$o)n(?:Init|Destroy)|dispose|async(?:Init|Dispose)|afterPropertiesSet|postConstruct|preDestroy)$/

function lifecycleWarnings({ name, methods }: ServiceInfo): Warning[] {
  return methods
    .filter((method) => LIFECYCLE.test(method.name) && !isExposed(method.doc))
    .map((method) => ({
      message: `${method.doc.at}: ${name}.${method.name} is a route, and is not called at start-up or on closing.`,
      advice: 'Name it onReady or onClose. To say that the route is meant, tag it @expose.',
    }))
}

/** A program may have such tags of its own, so none of this stops it. */
function exposeWarnings({ doc, methods }: ServiceInfo): Warning[] {
  const misspelt = ({ at, tags = [] }: Doc): Warning[] =>
    tags.flatMap(({ name }) =>
      nearest(name, ['expose']) ? { message: `${at}: Did you mean @expose by @${name}?` } : [],
    )
  return [
    ...(hasTag(doc, 'expose')
      ? [{ message: `${doc.at}: @expose has no effect on a class. Move it to the methods.` }]
      : []),
    ...methods.flatMap((method) => (isExposed(method.doc) ? [] : misspelt(method.doc))),
  ]
}

/** A service with the methods that the option `explicit` leaves it, and with warnings of those that may be unmeant. */
export function withExposedMethods(service: ServiceInfo, explicit: ServicesOptions['explicit']): ServiceInfo {
  const isServed = ({ doc }: MethodInfo): boolean => explicit !== 'methods' || isExposed(doc)
  const others = service.methods.filter((method) => !isServed(method)).map(({ name }) => name)
  const warnings = explicit === 'methods' ? exposeWarnings(service) : lifecycleWarnings(service)
  return {
    ...service,
    doc: mergeDocs(service.doc, { at: service.doc.at, warnings }),
    methods: service.methods.filter(isServed),
    otherMembers: [...service.otherMembers, ...others],
  }
}
