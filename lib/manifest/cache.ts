// Keeps the manifest between starts in development, for as long as nothing that it came from changes.

import { type Dirent, existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import type { Manifest } from './manifest.ts'
import { findUp, hashText, MAY_AUGMENT, readText, sourcesChanged } from './sources.ts'
import { writeAtomically } from './store.ts'
import type { Vocabulary } from './vocabulary.ts'

export interface Dependencies {
  /** Files that were read, and paths that were looked at in vain. A file that appears there would be read instead. */
  paths: string[]
  /** Folders whose subfolders, and files that declare types for others, must stay the same. */
  folders: string[]
}

/** What a reading came from, so that the next one can keep what an edit has not touched. */
export interface Trail {
  /** A hash of all that bears on every class. */
  common: string
  /** The fields that were sought by their names in the whole project. */
  sought: string[]
  /** By link: the files that a class was read from, a hash of them and their imports, and the names of its types. */
  classes: Record<string, { files: string[]; inputs: string; names: string[] }>
  /** By the name of a type: the name that it asked for, and the file that declares it. */
  types: Record<string, { stem: string; file: string }>
  packageFiles: string[]
  declarationFiles: string[]
  /** Some of the manifest is from an earlier reading. */
  hasKept: boolean
}

export interface Recorded {
  manifest: Manifest
  trail: Trail
}

export interface Reflection extends Recorded {
  dependencies: Dependencies
}

interface Entry extends Recorded {
  stamps: Record<string, string>
  listings: Record<string, string>
}

/** Never the system's temporary folder, where another user could plant a manifest without its `@roles`. */
function cachePath(dir: string, vocabulary: Vocabulary): string | undefined {
  const modules = findUp(dir, 'node_modules')
  return modules && join(modules, '.cache', 'fastify-services', `${hashText(dir + JSON.stringify(vocabulary))}.json`)
}

/** It follows links, so a link that leads to another file has another stamp. */
export function stamp(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false })
    if (!stats) return ''
    return stats.isDirectory() ? 'folder' : `${stats.ino}:${stats.size}:${stats.ctimeMs}`
  } catch {
    return ''
  }
}

const PACKAGE_IMPORT = /(?<=\b(?:from|import)\s*['"])[^'".][^'"]*/g

/** What in a folder may change types without being imported. A package may declare some, whichever file imports it. */
function listing(folder: string): string {
  const describe = (entry: Dirent): string[] => {
    const { name } = entry
    if (!entry.isFile()) return /^\.|^node_modules$/.test(name) ? [] : [name]
    if (/\.d\.[cm]?ts$/.test(name)) return [name]
    const text = /\.[cm]?tsx?$/.test(name) ? readText(join(folder, name)) : ''
    return text && MAY_AUGMENT.test(text) ? [name + hashText(text)] : (text.match(PACKAGE_IMPORT) ?? [])
  }
  return [...new Set(readdirSync(folder, { withFileTypes: true }).flatMap(describe))].sort().join('/')
}

function record(paths: string[], describe: (path: string) => string): Record<string, string> {
  return Object.fromEntries([...new Set(paths)].map((path) => [path, describe(path)]))
}

function differs(recorded: Record<string, string>, describe: (path: string) => string): boolean {
  return Object.entries(recorded).some(([path, was]) => describe(path) !== was)
}

export function readCache(dir: string, vocabulary: Vocabulary): (Recorded & { isStale: boolean }) | undefined {
  try {
    const path = cachePath(dir, vocabulary)
    if (!path) return undefined
    const [checksum, text = ''] = readFileSync(path, 'utf8').split('\n')
    if (checksum !== hashText(text)) return undefined
    const { manifest, trail, stamps, listings } = JSON.parse(text) as Entry
    const { sources } = manifest
    const isMissing = (file: string): boolean => !existsSync(resolve(dir, file))
    const isStale =
      differs(stamps, stamp) ||
      differs(listings, listing) ||
      Object.keys(sources.hashes).some(isMissing) ||
      sourcesChanged(sources, dir)
    return trail && { manifest, trail, isStale }
  } catch {
    return undefined
  }
}

/** `began` is the time at which the reading of the sources started. */
export function writeCache(
  dir: string,
  vocabulary: Vocabulary,
  { manifest, trail, dependencies }: Reflection,
  began: number,
): void {
  const { paths, folders } = dependencies
  try {
    // A file that was saved meanwhile, as by a formatter, may have its new hash beside its old types.
    if (Object.keys(manifest.sources.hashes).some((file) => statSync(resolve(dir, file)).ctimeMs > began + 1)) return
    const path = cachePath(dir, vocabulary)
    const entry: Entry = { manifest, trail, stamps: record(paths, stamp), listings: record(folders, listing) }
    const text = JSON.stringify(entry)
    if (path) writeAtomically(path, `${hashText(text)}\n${text}`)
  } catch {
    // On a read-only disk the sources are read at every start.
  }
}
