import { importModule } from '../discovery/on-demand.ts'
import { linkedValue } from '../schema/model/resolve/environment.ts'
import { linksOfServices } from '../schema/model/resolve/links.ts'
import { converterOf } from '../schema/model/standard/json-schemas.ts'
import { isStandardSchema } from '../schema/model/standard/libraries.ts'
import { adoptTypeBoxFormats } from '../schema/model/string-formats.ts'
import type { Registration } from './planner.ts'

/** Imports all that resolving the services' types needs, since that can't wait for anything. */
export async function importLinks({ manifest: { types }, services, modules, options }: Registration): Promise<void> {
  const needs = linksOfServices(services, types)
  const links = needs.map(({ link }) => link)
  await modules.load(links)
  // A service may be what imports the polyfill of a global class.
  if (!options.services && links.some((link) => link.module === 'global' && !(link.export in globalThis)))
    await modules.load(services.map(({ link }) => link))
  const schemas = needs
    .filter(({ kind, link }) => kind === 'standard' && modules.has(link))
    .map(({ link }) => linkedValue(modules, link))
  await modules.load(schemas.filter(isStandardSchema).flatMap((schema) => converterOf(schema) ?? []))
  if (needs.some(({ kind }) => kind === 'typebox') || options.codecs)
    adoptTypeBoxFormats(await importModule('@sinclair/typebox'))
}
