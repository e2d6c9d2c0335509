import { existsSync, realpathSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import type { ServicesOptions } from '../api/options.ts'
import { type Problem, stop, stopIfAny } from '../errors.ts'
import { readCache, writeCache } from '../manifest/cache.ts'
import { MANIFEST_FILE, type Manifest, type ServiceInfo } from '../manifest/manifest.ts'
import { sourcesChanged, sourcesPresent } from '../manifest/sources.ts'
import { suggest } from '../manifest/spelling.ts'
import { checkManifest, readManifest } from '../manifest/store.ts'
import { hasTag } from '../manifest/tags.ts'
import { isFolder, toPath } from '../plan/settings.ts'
import { importReflect } from './on-demand.ts'

export interface Discovery {
  manifest: Manifest
  /** The folder that modules are imported from. */
  dir: string | undefined
  /** The manifest was built earlier, and nothing shows that it matches the code. */
  isBuilt: boolean
}

export async function readSources(dir: string): Promise<Manifest> {
  const cached = readCache(dir)
  if (cached) return cached
  const { manifest, dependencies } = (await importReflect()).reflect(dir)
  // Installing the missing package would change no file that was read.
  if (!JSON.stringify(manifest).includes('FST_SVC_UNRESOLVED_TYPE')) writeCache(dir, manifest, dependencies)
  return manifest
}

export function folderOf(place: string | URL): string {
  const dir = toPath(place)
  if (!isFolder(dir)) stop('FST_SVC_INVALID_OPTION', `${dir} is not a folder. Give the folder of services.`)
  return realpathSync(dir)
}

export async function discover({ dir: place, manifest: given }: ServicesOptions): Promise<Discovery> {
  const dir = place === undefined ? undefined : folderOf(place)
  if (given !== undefined && typeof given !== 'string' && !(given instanceof URL)) {
    const manifest = checkManifest(given, 'The option manifest')
    const isStale = dir !== undefined && sourcesPresent(manifest.sources, dir) && sourcesChanged(manifest.sources, dir)
    return { manifest: isStale ? await readSources(dir) : manifest, dir, isBuilt: true }
  }
  const path = given === undefined ? join(dir as string, MANIFEST_FILE) : toPath(given)
  if (given === undefined && !existsSync(path))
    return { manifest: await readSources(dir as string), dir, isBuilt: false }
  const manifest = readManifest(path)
  const sources = resolve(dirname(path), manifest.sources.dir)
  const isStale = sourcesPresent(manifest.sources, sources) && sourcesChanged(manifest.sources, sources)
  return {
    manifest: isStale ? await readSources(realpathSync(sources)) : manifest,
    dir: dir ?? dirname(path),
    isBuilt: true,
  }
}

export function classOf(service: object): abstract new () => object {
  return (typeof service === 'function' ? service : service.constructor) as never
}

/** The names that are usually internal where there are controllers. */
export const INTERNAL = /Service(?:Impl)?$/

export const isController = ({ name }: ServiceInfo): boolean => /(?:Controller|Resource|Action)$/.test(name)

function named(manifest: Manifest, services: readonly object[]): ServiceInfo[] {
  const known = manifest.services.map(({ name }) => name)
  const names = services.map((service) => classOf(service).name)
  stopIfAny(
    names.flatMap((name, index): Problem[] => {
      if (names.indexOf(name) !== index)
        return [{ code: 'FST_SVC_DUPLICATE_SERVICE', message: `services lists ${name} twice.` }]
      const message = `services lists ${name}, which is no service in dir or the manifest. ${suggest(name, known)} A bundler must keep class names.`
      return known.includes(name) ? [] : [{ code: 'FST_SVC_UNKNOWN_NAME', message }]
    }),
  )
  return manifest.services.filter(({ name }) => names.includes(name))
}

export function selectServices({ manifest, dir }: Discovery, options: ServicesOptions): ServiceInfo[] {
  const { include, exclude, explicit, services } = options
  const matches = (name: string, patterns: RegExp | RegExp[]): boolean =>
    [patterns].flat().some((pattern) => name.search(pattern) !== -1)
  // A misspelt @service must be reported, not taken for no tag.
  const isTagged = ({ doc }: ServiceInfo): boolean =>
    hasTag(doc, 'service') || Boolean(doc.problems?.some(({ message }) => message.includes('@service')))
  const chosen = (services ? named(manifest, services) : manifest.services).filter(
    (service) =>
      (!include || matches(service.name, include)) &&
      !matches(service.name, exclude ?? []) &&
      (!explicit || isTagged(service)),
  )
  if (chosen.length === 0) {
    const hint =
      manifest.services.length > 0
        ? 'Check include, exclude, explicit and services.'
        : 'Export a class whose name ends in Service, Controller, Resource or Action.'
    stop('FST_SVC_NO_SERVICES', `There is no service to serve in ${dir ?? 'the manifest'}. ${hint}`)
  }
  const controller = chosen.find(isController)
  const internal = chosen.find((service) => INTERNAL.test(service.name))
  if (controller && internal && !include && !exclude && !explicit && !services) {
    const message = `Found both ${controller.name} and ${internal.name}. Beside controllers, services are usually internal. Say which to serve with include, exclude, explicit or services; include: /./ serves all.`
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
