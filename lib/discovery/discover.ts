// Chooses the manifest to serve from: a given or a built one, the cache, or the sources.
import { existsSync, realpathSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import type { ServicesOptions } from '../api/options.ts'
import { readCache, writeCache } from '../manifest/cache.ts'
import { MANIFEST_FILE, type Manifest } from '../manifest/manifest.ts'
import { sourcesChanged, sourcesPresent } from '../manifest/sources.ts'
import { checkManifest, readManifest } from '../manifest/store.ts'
import { folderOf, toPath } from './folders.ts'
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
