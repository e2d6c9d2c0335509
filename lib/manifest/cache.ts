import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { Manifest } from './manifest.ts'
import { findUp, hashText, sourcesChanged } from './sources.ts'
import { writeAtomically } from './store.ts'

interface Entry {
  manifest: Manifest
  /** Size and change time of every file that was read, packages and this plugin included. */
  stamps: Record<string, string>
}

/** Never the system's temporary folder, where another user could plant a manifest without its `@roles`. */
function cachePath(dir: string): string | undefined {
  const modules = findUp(dir, 'node_modules')
  return modules && join(modules, '.cache', 'fastify-services', `${hashText(dir)}.json`)
}

function stamp(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false })
  return `${stats?.size}:${stats?.ctimeMs}`
}

export function readCache(dir: string): Manifest | undefined {
  try {
    const path = cachePath(dir)
    if (!path) return undefined
    const [checksum, text = ''] = readFileSync(path, 'utf8').split('\n')
    if (checksum !== hashText(text)) return undefined
    const { manifest, stamps } = JSON.parse(text) as Entry
    const stale =
      Object.entries(stamps).some(([file, was]) => stamp(file) !== was) || sourcesChanged(manifest.sources, dir)
    return stale ? undefined : manifest
  } catch {
    return undefined
  }
}

export function writeCache(dir: string, manifest: Manifest, files: string[]): void {
  try {
    const path = cachePath(dir)
    const entry: Entry = { manifest, stamps: Object.fromEntries(files.map((file) => [file, stamp(file)])) }
    const text = JSON.stringify(entry)
    if (path) writeAtomically(path, `${hashText(text)}\n${text}`)
  } catch {
    // On a read-only disk the sources are read at every start.
  }
}
