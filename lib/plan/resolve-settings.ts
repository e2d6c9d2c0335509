// The options, with their defaults filled in and their formats loaded.

import { readdirSync } from 'node:fs'
import { join, sep } from 'node:path'
import type { Format } from '../api/format.ts'
import { DEFAULT_LIMITS, type Limits } from '../api/limits.ts'
import type { ServicesOptions } from '../api/options.ts'
import { ValidationError } from '../api/validation.ts'
import { isFolder, toPath } from '../discovery/folders.ts'
import { stop } from '../errors.ts'
import { BUILT_IN } from '../formats/built-in.ts'
import { mediaTypesOf } from '../formats/coders.ts'
import { type BuiltIn, gather } from './seam/built-in.ts'
import type { Settings } from './settings.ts'

function viewsIn(dir: string, propertyName: string | undefined): Settings['views'] {
  if (!isFolder(dir)) stop('FST_SVC_INVALID_OPTION', `views.dir is not a folder: ${dir}`)
  const files = readdirSync(dir, { recursive: true, encoding: 'utf8' }).filter(
    (file) => /\.\w+$/.test(file) && !isFolder(join(dir, file)),
  )
  const names = files.sort().map((file) => file.replaceAll(sep, '/'))
  return { dir, propertyName, templates: new Map(names.map((file) => [file.replace(/\.\w+$/, ''), file])) }
}

/** A format of the user's replaces a built-in one that has its extension or its media type. */
async function loadFormats(options: ServicesOptions, limits: Limits): Promise<Format[]> {
  const given = options.formats ?? []
  const custom = given.filter((format) => typeof format === 'object')
  const loaded = await Promise.all(
    given.map((format) => (typeof format === 'string' ? BUILT_IN[format](limits, options) : format)),
  )
  const isRival = (a: Format, b: Format): boolean => a.extension === b.extension || a.mediaType === b.mediaType
  const kept = loaded.filter(
    (format) =>
      format === (custom.findLast((other) => isRival(format, other)) ?? loaded.find((other) => isRival(format, other))),
  )
  const isFree = (alias: string): boolean => !custom.some((format) => mediaTypesOf(format).includes(alias))
  return kept.map((format) =>
    custom.includes(format) ? format : { ...format, aliases: format.aliases?.filter(isFree) },
  )
}

export async function resolveSettings(
  options: ServicesOptions,
  features: BuiltIn[],
  bodyLimit = DEFAULT_LIMITS.body,
): Promise<Settings> {
  const stated = Object.entries(options.limits ?? {}).filter(([, limit]) => limit !== undefined)
  const limits = { ...DEFAULT_LIMITS, body: bodyLimit, ...Object.fromEntries(stated) }
  return {
    auth: options.auth || undefined,
    hooks: options.hooks ?? {},
    interceptors: options.interceptors ?? {},
    stacks: options.stacks ?? {},
    use: options.use ?? [],
    routes: options.routes ?? {},
    errors: options.errors ?? [],
    invalidStatus: options.errors?.find(([Class]) => new ValidationError([]) instanceof Class)?.[1] ?? 400,
    errorFormat: options.errorFormat,
    trustedOrigins: options.trustedOrigins ?? [],
    validators: options.validators ?? {},
    messages: options.messages ?? {},
    limits,
    uploadDir: options.uploadDir === undefined ? undefined : toPath(options.uploadDir),
    rejectUnknown: options.unknownFields === 'reject',
    formats: await loadFormats(options, limits),
    extensions: options.extensions ?? false,
    etag: options.etag ?? false,
    views: options.views && viewsIn(toPath(options.views.dir), options.views.propertyName),
    methodOverride: options.methodOverride ?? false,
    style: options.style,
    profile: features.map((each) => each.profileOf?.(options)).find(Boolean) ?? {},
    parameterTypes: gather(features, (each) => each.types),
    builtInUses: gather(features, (each) => each.uses),
  }
}
