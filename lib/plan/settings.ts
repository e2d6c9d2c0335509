import { readdirSync, statSync } from 'node:fs'
import { join, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Format } from '../api/format.ts'
import type { Settings } from '../api/hooks.ts'
import { DEFAULT_LIMITS, type Limits } from '../api/limits.ts'
import type { ServicesOptions } from '../api/options.ts'
import { BUILT_IN } from '../discovery/on-demand.ts'
import { stop } from '../errors.ts'

export function toPath(place: string | URL): string {
  return resolve(place instanceof URL || place.startsWith('file:') ? fileURLToPath(place) : place)
}

export function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false
}

function viewsIn(dir: string): Settings['views'] {
  if (!isFolder(dir)) stop('FST_SVC_INVALID_OPTION', `views.dir is not a folder: ${dir}`)
  const files = readdirSync(dir, { recursive: true, encoding: 'utf8' }).filter(
    (file) => /\.\w+$/.test(file) && !isFolder(join(dir, file)),
  )
  const names = files.sort().map((file) => file.replaceAll(sep, '/'))
  return { dir, templates: new Map(names.map((file) => [file.replace(/\.\w+$/, ''), file])) }
}

/** A format of the user's replaces a built-in one that has its extension or its media type. */
async function loadFormats(given: NonNullable<ServicesOptions['formats']>, limits: Limits): Promise<Format[]> {
  const custom = given.filter((format) => typeof format === 'object')
  const loaded = await Promise.all(
    given.map((format) => (typeof format === 'string' ? BUILT_IN[format](limits) : format)),
  )
  const isRival = (a: Format, b: Format): boolean => a.extension === b.extension || a.mediaType === b.mediaType
  return loaded.filter(
    (format) =>
      format === (custom.findLast((other) => isRival(format, other)) ?? loaded.find((other) => isRival(format, other))),
  )
}

export async function settingsOf(options: ServicesOptions, bodyLimit = DEFAULT_LIMITS.body): Promise<Settings> {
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
    trustedOrigins: options.trustedOrigins ?? [],
    validators: options.validators ?? {},
    messages: options.messages ?? {},
    limits,
    rejectUnknown: options.unknownFields === 'reject',
    formats: await loadFormats(options.formats ?? [], limits),
    extensions: options.extensions ?? false,
    etag: options.etag ?? false,
    views: options.views && viewsIn(toPath(options.views.dir)),
    methodOverride: options.methodOverride ?? false,
    compat: options.compat === 'redkale',
  }
}
