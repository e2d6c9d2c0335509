import type { ServicesOptions } from '../api/options.ts'
import { type Problem, stop, stopIfAny } from '../errors.ts'
import type { Manifest, ServiceInfo } from '../manifest/manifest.ts'
import { mixedKindsOf } from '../manifest/service-names.ts'
import { suggest } from '../manifest/spelling.ts'
import { isMeantAsService, mergeDocs } from '../manifest/tags.ts'
import type { Discovery } from './discover.ts'
import { isPlainlyInternal, isWiredByHand, undecidedAmong, type WiringOptions, withExposedMethods } from './exposure.ts'
import { classOf } from './load-classes.ts'

function listedServices(manifest: Manifest, services: readonly object[]): ServiceInfo[] {
  const known = manifest.services.map(({ name }) => name)
  const names = services.map((service) => classOf(service).name)
  stopIfAny(
    names.flatMap((name, index): Problem[] => {
      if (names.indexOf(name) !== index)
        return [{ code: 'FST_SVC_DUPLICATE_SERVICE', message: `services lists ${name} twice.` }]
      const message = `services lists ${name}, which is no service in dir or the manifest. ${suggest(name, known)} A bundler must keep class names (esbuild: --keep-names), unless you use \`build --module\`.`
      return known.includes(name) ? [] : [{ code: 'FST_SVC_UNKNOWN_NAME', message }]
    }),
  )
  return manifest.services.filter(({ name }) => names.includes(name))
}

/** Adds what the service's methods throw through the classes that are injected into it. */
export function withInjectedErrors(service: ServiceInfo, options: WiringOptions): ServiceInfo {
  const { whenInjected, doc, methods } = service
  if (!whenInjected || isWiredByHand(service, options)) return service
  const errors = new Map(Object.entries(whenInjected.errors))
  const completed = methods.map((method) => ({ ...method, errors: errors.get(method.name) ?? method.errors }))
  return { ...service, doc: mergeDocs(doc, whenInjected.doc), methods: completed }
}

/** `mayBeWiredByHand`: a command can't tell, so it keeps what a pattern serves where nothing is injected. */
export function selectServices(
  { manifest, dir }: Discovery,
  options: WiringOptions & Pick<ServicesOptions, 'include' | 'exclude' | 'explicit'>,
  mayBeWiredByHand = false,
): ServiceInfo[] {
  const { include, exclude, explicit, services } = options
  const matches = (name: string, patterns: RegExp | RegExp[]): boolean =>
    [patterns].flat().some((pattern) => name.search(pattern) !== -1)
  const wanted = (services ? listedServices(manifest, services) : manifest.services)
    .filter(({ name }) => (!include || matches(name, include)) && !matches(name, exclude ?? []))
    .filter(({ doc }) => explicit !== true || isMeantAsService(doc))
    .map((service) => withExposedMethods(withInjectedErrors(service, options), explicit))
  const undecided = mayBeWiredByHand && (include || exclude) ? undefined : undecidedAmong(wanted, manifest, options)
  const chosen = wanted.filter((service) => !(undecided?.has(service) && isPlainlyInternal(service, wanted)))
  if (chosen.length === 0) {
    const hint =
      manifest.services.length > 0
        ? 'Check include, exclude, explicit and services.'
        : 'Export a class whose name ends in Service, Controller, Resource or Action.'
    stop('FST_SVC_NO_SERVICES', `There is no service to serve in ${dir ?? 'the manifest'}. ${hint}`)
  }
  const mixed = mixedKindsOf(chosen.filter((service) => !undecided?.has(service)))
  if (mixed && !include && !exclude && !explicit && !services) {
    const { exposed, internal } = mixed
    const message = `Found both ${exposed.name} and ${internal.name}. Beside controllers, services are usually internal. Tag ${internal.name} @internal or @service, or say which to serve with include, exclude, explicit or services; include: /./ serves all.`
    stopIfAny([{ code: 'FST_SVC_MIXED_SERVICES', message, at: internal.doc.at, subject: internal.name }])
  }
  const first = new Map(chosen.toReversed().map((service) => [service.name, service]))
  stopIfAny(
    chosen.flatMap(({ name, doc }): Problem[] => {
      const message = `${first.get(name)?.doc.at} has a service of this name too. Rename one.`
      return first.get(name)?.doc === doc
        ? []
        : [{ code: 'FST_SVC_DUPLICATE_SERVICE', message, at: doc.at, subject: name }]
    }),
  )
  return chosen
}
