// A manifest has a path into each linked package. `pnpm deploy` and a Dockerfile install that package somewhere else.
import { realpathSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { findUp } from '../manifest/sources.ts'

export interface MovedFile {
  /** Of its package. */
  name: string
  folder: string
  file: string
  isMoved: boolean
}

/** pnpm installs a package's own dependencies beside that package, so it is sought from the `others` too. */
function installedFolderOf(name: string, dirs: string[], others: string[]): string | undefined {
  const places = new Set(dirs)
  for (const place of places) {
    const found = findUp(place, join('node_modules', name))
    if (found) return realpathSync(found)
    for (const other of others.flatMap((each) => findUp(place, join('node_modules', each)) ?? []))
      places.add(realpathSync(other))
  }
  return undefined
}

/** Undefined if the module is in no linked package. */
export function findInPackage(module: string, dirs: string[], packages: Record<string, string>): MovedFile | undefined {
  const holders = Object.entries(packages).filter(([start]) => module.startsWith(`${start}/`))
  const [start, name] = holders.sort(([a], [b]) => b.length - a.length)[0] ?? []
  const folder = name && installedFolderOf(name, dirs, Object.values(packages))
  if (!start || !name || !folder) return undefined
  const file = join(folder, module.slice(start.length))
  return { name, folder, file, isMoved: !dirs.some((dir) => resolve(dir, module) === file) }
}
