// Chooses the manifest to serve from: a given or a built one, the cache, or the sources.

import { existsSync, realpathSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'node:path'
import type { ServicesOptions } from '../api/options.ts'
import { codeOf, stop } from '../errors.ts'
import { readCache, writeCache } from '../manifest/cache.ts'
import { MANIFEST_FILE, type Manifest } from '../manifest/manifest.ts'
import { listSources, sourcesChanged, sourcesPresent } from '../manifest/sources.ts'
import { BUILD_COMMAND, BUILD_MODULE_COMMAND, BUNDLE_ADVICE, checkManifest, readManifest } from '../manifest/store.ts'
import type { Vocabulary } from '../manifest/vocabulary.ts'
import { folderOf, toPath } from './folders.ts'
import { compilerVersion, importReflect, isBundled } from './on-demand.ts'
import { showToWatcher } from './watch.ts'

export interface Discovery {
  manifest: Manifest
  /** The folder that modules are imported from. */
  dir: string | undefined
  /** The manifest was built earlier, and nothing shows that it matches the code. */
  isBuilt: boolean
  /** The folder of the sources, where they are at hand. */
  sourceDir?: string
}

async function compilerFor(dir: string): ReturnType<typeof importReflect> {
  try {
    return await importReflect()
  } catch (error) {
    if (!/^(?:ERR_)?MODULE_NOT_FOUND$|^ERR_PACKAGE_/.test(String(codeOf(error)))) throw error
    return stop('FST_SVC_MISSING_PACKAGE', isBundled() ? BUNDLE_ADVICE : `Reading ${dir} ${lackOfCompiler()}`, error)
  }
}

function lackOfCompiler(): string {
  const version = compilerVersion()
  if (version === undefined)
    return `needs the compiler, which is not installed. In production, run \`${BUILD_COMMAND}\` whenever the sources change. Elsewhere, install optional dependencies too.`
  return `needs TypeScript 7.1, and this plugin was given ${version}, most likely by an override in package.json. Your own code can stay on that. Add "fastify-services": { "typescript": "~7.1" } to npm's overrides, "fastify-services>typescript": "~7.1" to pnpm's, or "fastify-services/typescript": "~7.1" to Yarn's resolutions. Then remove the lock file and node_modules, and install again.`
}

/** The compiler is reached through the pipes of Node's child processes. */
function stopIfNotNode(dir: string): void {
  const runtime = ['Bun', 'Deno'].find((name) => name.toLowerCase() in process.versions)
  if (!runtime) return
  const folder = relative('.', dir) || '.'
  const message = `${runtime} can't run the compiler that reads ${folder}. After each change to the sources, run this with Node: \`npx fastify-services build ${folder} --out ${folder}\`.`
  stop('FST_SVC_NO_MANIFEST', message)
}

const isUnresolved = (part: unknown): boolean =>
  typeof part === 'object' &&
  part !== null &&
  (codeOf(part) === 'FST_SVC_UNRESOLVED_TYPE' || Object.values(part).some(isUnresolved))

/** `isExact`: nothing may be kept from a reading before an edit. */
export async function readSources(dir: string, vocabulary: Vocabulary, isExact = false): Promise<Manifest> {
  const cached = readCache(dir, vocabulary)
  if (cached && !cached.isStale && !(isExact && cached.trail.hasKept)) return cached.manifest
  stopIfNotNode(dir)
  const { reflect } = await compilerFor(dir)
  const began = Date.now()
  const reflection = reflect(dir, vocabulary, isExact ? undefined : cached)
  // Installing the missing package would change no file that was read.
  if (!isUnresolved(reflection.manifest)) writeCache(dir, vocabulary, reflection, began)
  return reflection.manifest
}

/** The manifest of a folder of sources: `stored`, if that still holds. */
async function currentManifest(
  dir: string | undefined,
  vocabulary: Vocabulary,
  stored?: Manifest,
): Promise<Pick<Discovery, 'manifest' | 'sourceDir'>> {
  const { tags } = vocabulary
  const unread = Object.keys(tags).find((name) => String(stored?.sources.featureTags?.[name]) !== String(tags[name]))
  if (dir === undefined || (stored && !sourcesPresent(stored.sources, dir))) {
    if (unread === undefined) return { manifest: stored as Manifest }
    const message = `The manifest was built without the feature that has @${unread}, so it may lack that tag. Build it again, with the server's options in --options.`
    return stop('FST_SVC_STALE_MANIFEST', message)
  }
  if (stored && unread === undefined && !sourcesChanged(stored.sources, dir))
    return { manifest: stored, sourceDir: dir }
  try {
    return { manifest: await readSources(realpathSync(dir), vocabulary), sourceDir: dir }
  } catch (error) {
    // So that mending a source that does not parse restarts the server.
    await showToWatcher(dir, () => listSources(dir))
    throw error
  }
}

export async function discover(
  { dir: place, manifest: given }: Pick<ServicesOptions, 'dir' | 'manifest'>,
  vocabulary: Vocabulary,
): Promise<Discovery> {
  const dir = place === undefined ? undefined : folderOf(place)
  if (given !== undefined && typeof given !== 'string' && !(given instanceof URL)) {
    const stored = checkManifest(given, 'The option manifest')
    return { ...(await currentManifest(dir, vocabulary, stored)), dir, isBuilt: true }
  }
  const path = given === undefined ? join(dir as string, MANIFEST_FILE) : toPath(given)
  if (given === undefined && !existsSync(path))
    return { ...(await currentManifest(dir, vocabulary)), dir, isBuilt: false }
  const stored = readManifest(path)
  const current = await currentManifest(resolve(dirname(path), stored.sources.dir), vocabulary, stored)
  return { ...current, dir: dir ?? dirname(path), isBuilt: true }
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
