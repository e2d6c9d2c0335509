// Chooses the manifest to serve from: a given or a built one, the cache, or the sources.

import { existsSync, realpathSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import type { ServicesOptions } from '../api/options.ts'
import { codeOf, stop } from '../errors.ts'
import { readCache, writeCache } from '../manifest/cache.ts'
import { MANIFEST_FILE, type Manifest } from '../manifest/manifest.ts'
import { listSources, sourcesChanged, sourcesPresent } from '../manifest/sources.ts'
import { BUILD_COMMAND, BUILD_MODULE_COMMAND, BUNDLE_ADVICE, checkManifest, readManifest } from '../manifest/store.ts'
import type { Vocabulary } from '../manifest/vocabulary.ts'
import { folderOf, toPath } from './folders.ts'
import { importReflect, isBundled } from './on-demand.ts'
import { showToWatcher } from './watch.ts'

export interface Discovery {
  manifest: Manifest
  /** The folder that modules are imported from. */
  dir: string | undefined
  /** The manifest was built earlier, and nothing shows that it matches the code. */
  isBuilt: boolean
}

async function compilerFor(dir: string): ReturnType<typeof importReflect> {
  try {
    return await importReflect()
  } catch (error) {
    if (!/^(?:ERR_)?MODULE_NOT_FOUND$|^ERR_PACKAGE_/.test(String(codeOf(error)))) throw error
    const message = isBundled()
      ? BUNDLE_ADVICE
      : `Reading ${dir} needs the compiler, which is not installed. In production, run \`${BUILD_COMMAND}\` whenever the sources change. Elsewhere, install optional dependencies too.`
    return stop('FST_SVC_MISSING_PACKAGE', message, error)
  }
}

const isUnresolved = (part: unknown): boolean =>
  typeof part === 'object' &&
  part !== null &&
  (codeOf(part) === 'FST_SVC_UNRESOLVED_TYPE' || Object.values(part).some(isUnresolved))

export async function readSources(dir: string, vocabulary: Vocabulary): Promise<Manifest> {
  const cached = readCache(dir, vocabulary)
  if (cached) return cached
  const reflection = (await compilerFor(dir)).reflect(dir, vocabulary)
  // Installing the missing package would change no file that was read.
  if (!isUnresolved(reflection.manifest)) writeCache(dir, vocabulary, reflection)
  return reflection.manifest
}

/** The manifest of a folder of sources: `stored`, if that still holds. */
async function currentManifest(dir: string | undefined, vocabulary: Vocabulary, stored?: Manifest): Promise<Manifest> {
  const { tags } = vocabulary
  const unread = Object.keys(tags).find((name) => String(stored?.sources.featureTags?.[name]) !== String(tags[name]))
  if (dir === undefined || (stored && !sourcesPresent(stored.sources, dir))) {
    if (unread === undefined) return stored as Manifest
    const message = `The manifest was built without the feature that has @${unread}, so it may lack that tag. Build it again, with the server's options in --options.`
    return stop('FST_SVC_STALE_MANIFEST', message)
  }
  let manifest = stored
  try {
    if (!manifest || unread !== undefined || sourcesChanged(manifest.sources, dir))
      manifest = await readSources(realpathSync(dir), vocabulary)
    return manifest
  } finally {
    // Also where a source does not parse, so that mending it restarts the server.
    await showToWatcher(dir, () => (manifest ? Object.keys(manifest.sources.hashes) : listSources(dir)))
  }
}

export async function discover(
  { dir: place, manifest: given }: Pick<ServicesOptions, 'dir' | 'manifest'>,
  vocabulary: Vocabulary,
): Promise<Discovery> {
  const dir = place === undefined ? undefined : folderOf(place)
  if (given !== undefined && typeof given !== 'string' && !(given instanceof URL)) {
    const stored = checkManifest(given, 'The option manifest')
    return { manifest: await currentManifest(dir, vocabulary, stored), dir, isBuilt: true }
  }
  const path = given === undefined ? join(dir as string, MANIFEST_FILE) : toPath(given)
  if (given === undefined && !existsSync(path))
    return { manifest: await currentManifest(dir, vocabulary), dir, isBuilt: false }
  const stored = readManifest(path)
  const manifest = await currentManifest(resolve(dirname(path), stored.sources.dir), vocabulary, stored)
  return { manifest, dir: dir ?? dirname(path), isBuilt: true }
}

/** A built module has no folder. Where it runs beside its project, the sources show whether it is out of date. */
export function staleModuleWarnings(
  { manifest: { sources }, dir }: Discovery,
  modules: ServicesOptions['modules'],
): string[] {
  const folder = resolve(sources.dir)
  if (!modules || dir !== undefined || !sourcesPresent(sources, folder) || !sourcesChanged(sources, folder)) return []
  return [
    `The sources in ${folder} have changed since the built module was written, so its types and access rules may be old. Run \`${BUILD_MODULE_COMMAND}\`.`,
  ]
}
