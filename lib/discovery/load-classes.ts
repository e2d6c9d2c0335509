// Imports the classes that a manifest names, and checks that it still fits them.
import { readFile } from 'node:fs/promises'
import type { ServiceClass, ServicesOptions } from '../api/options.ts'
import { messageOf, type Problem, StartupError, stopIfAny } from '../errors.ts'
import type { ServiceInfo } from '../manifest/manifest.ts'
import { SERVICE_SUFFIX } from '../manifest/service-names.ts'
import { compiledName, listSources } from '../manifest/sources.ts'
import { BUILD_COMMAND, BUILD_MODULE_COMMAND } from '../manifest/store.ts'
import type { Discovery } from './discover.ts'
import { MissingModule, type Modules } from './modules.ts'

/** What to do where the code and the manifest differ. */
export function remedyFor({ isBuilt }: Discovery, { modules }: Pick<ServicesOptions, 'modules'>): string {
  if (modules) return `Run \`${BUILD_MODULE_COMMAND}\` again.`
  if (isBuilt) return `Compile the sources, and run \`${BUILD_COMMAND}\`.`
  return 'A mock of a service needs all its methods. A compiled file beside the source may be out of date.'
}

export function staleManifest({ doc, name }: ServiceInfo, difference: string, remedy: string): Problem {
  return { code: 'FST_SVC_STALE_MANIFEST', at: doc.at, subject: name, message: `${difference} ${remedy}` }
}

/** A method that the manifest has not seen may have come with changes to the tags of the others. */
export function unknownMethods(service: ServiceInfo, Class: ServiceClass, remedy: string): Problem[] {
  const known = new Set(['constructor', ...service.methods.map(({ name }) => name), ...service.otherMembers])
  const added = Object.getOwnPropertyNames(Class.prototype).filter((name) => !known.has(name))
  return added.length > 0
    ? [staleManifest(service, `The code has ${added.join(', ')}, and the manifest does not.`, remedy)]
    : []
}

/** Only a class has a prototype that can't be replaced. */
const isClass = (value: unknown): value is ServiceClass =>
  typeof value === 'function' && Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false

async function unknownServices(
  { manifest, dir }: Discovery,
  imported: ServiceInfo[],
  modules: Modules,
): Promise<Problem[]> {
  const { roots, otherClasses } = manifest.sources
  const files = new Set(roots.map(compiledName))
  const known = new Set([...manifest.services.map(({ name }) => name), ...otherClasses])
  const isNew = (name: string): boolean => SERVICE_SUFFIX.test(name) && !known.has(name)
  // Files that the build did not see are searched as text, since importing one would run it.
  const unseen = dir === undefined ? [] : listSources(dir).filter((file) => !files.has(compiledName(file)))
  const texts = await Promise.all(unseen.map((file) => readFile(`${dir}/${file}`, 'utf8')))
  const names = [
    ...texts.flatMap((text) => [...text.matchAll(/\bclass\s+([\w$]+)/g)].map((match) => match[1] as string)),
    ...imported
      .flatMap(({ link }) => Object.values(modules.exportsOf(link)))
      .flatMap((value) => (isClass(value) ? value.name : [])),
  ]
  const fix = `Run \`${BUILD_COMMAND}\`, or delete the file if it is left from an earlier build.`
  return [...new Set(names.filter(isNew))].map((name) => ({
    code: 'FST_SVC_STALE_MANIFEST',
    message: `The code has ${name}, and the manifest does not. ${fix}`,
  }))
}

/** Each service's class, or its ready instance. */
export async function loadServices(
  infos: ServiceInfo[],
  discovery: Discovery,
  modules: Modules,
  options: Pick<ServicesOptions, 'services' | 'modules'>,
): Promise<object[]> {
  const { services: given } = options
  const remedy = remedyFor(discovery, options)
  if (!given) await modules.load(infos.map(({ link }) => link))
  const problems: Problem[] = []
  const loaded = infos.map((service) => {
    const { name, link, doc } = service
    let found: unknown
    try {
      found = given ? given.find((each) => classOf(each).name === name) : modules.exportsOf(link)[link.export]
    } catch (error) {
      const { cause } = error as Error
      if (discovery.isBuilt && cause instanceof MissingModule)
        throw new StartupError([staleManifest(service, messageOf(error), remedy)])
      throw new StartupError([{ code: 'FST_SVC_IMPORT', at: doc.at, subject: name, message: messageOf(error) }], {
        cause,
      })
    }
    const isMissing = found === null || (typeof found !== 'function' && typeof found !== 'object')
    if (isMissing) problems.push(staleManifest(service, `${link.module} does not export ${link.export}.`, remedy))
    else if (discovery.isBuilt) problems.push(...unknownMethods(service, classOf(found as object), remedy))
    return found as object
  })
  if (discovery.isBuilt && !given) problems.push(...(await unknownServices(discovery, infos, modules)))
  stopIfAny(problems)
  return loaded
}

/** The option services holds classes or instances. */
export function classOf(service: object): ServiceClass {
  return (typeof service === 'function' ? service : service.constructor) as ServiceClass
}
