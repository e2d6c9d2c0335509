import { linkedValue } from '../schema/model/resolve/environment.ts'
import { linksOfServices } from '../schema/model/resolve/links.ts'
import { converterOf } from '../schema/model/standard/json-schemas.ts'
import { isStandardSchema } from '../schema/model/standard/libraries.ts'
import { adoptFormats, adoptTypeBoxRegistries } from '../schema/model/strings/string-formats.ts'
import type { Registration } from './planner.ts'
import type { BuiltIn } from './seam/built-in.ts'

const TYPEBOX = { module: '@sinclair/typebox' }
const TYPEBOX_FORMATS = { module: 'typebox/format', export: 'Entries' }

/** Imports all that resolving the services' types needs, since that can't wait for anything. */
export async function importLinks(registration: Registration, features: BuiltIn[]): Promise<void> {
  const { manifest, services, modules, options } = registration
  await modules.load(features.flatMap((each) => each.importsOf?.(registration) ?? []))
  const needs = linksOfServices(services, manifest.types)
  const links = needs.map(({ link }) => link)
  await modules.load(links)
  // A service may be what imports the polyfill of a global class.
  if (!options.services && links.some((link) => link.module === 'global' && !(link.export in globalThis)))
    await modules.load(services.map(({ link }) => link))
  const schemas = needs
    .filter(({ kind, link }) => kind === 'standard' && modules.has(link))
    .map(({ link }) => linkedValue(modules, link))
  await modules.load(schemas.filter(isStandardSchema).flatMap((schema) => converterOf(schema) ?? []))
  if (needs.some(({ kind }) => kind === 'typebox') || options.codecs) {
    await modules.load([TYPEBOX])
    if (modules.has(TYPEBOX)) adoptTypeBoxRegistries(modules.exportsOf(TYPEBOX) as typeof import('@sinclair/typebox'))
  }
  if (needs.some(({ kind }) => kind === 'typebox1')) {
    await modules.load([TYPEBOX_FORMATS])
    const entries = modules.has(TYPEBOX_FORMATS) && linkedValue(modules, TYPEBOX_FORMATS)
    if (typeof entries === 'function') adoptFormats(entries())
  }
}
