// Lists and hashes the source files that a manifest is made from.

import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs'
import { dirname, join, relative, resolve, sep } from 'node:path'
import type { Vocabulary } from './vocabulary.ts'

export interface Sources {
  /** The folder that was read, relative to the manifest, or to the project in a built module. Every other path is relative to that folder. */
  dir: string
  /** The source files in the folder. */
  roots: string[]
  /** A hash of each file that the types depend on. */
  hashes: Record<string, string>
  /** The name of each linked package that a link leads into, by its folder. A deployment may have put it elsewhere. */
  packages?: Record<string, string>
  /** The project imports `./a.ts`, and not `./a.js`. */
  importsTsNames?: true
  /** Exported classes that are not services. */
  otherClasses: string[]
  /** The tags of the user's features that the sources were read with. */
  featureTags?: Vocabulary['tags']
  /** Absent when a release that did not account for every guard tag read the sources. */
  accounted?: true
}

const SOURCE = /\.(?:[cm]?[jt]s|tsx)$/
const SKIPPED_FILE = /\.(?:d|test|spec|test-d)\.(?:[cm]?[jt]s|tsx)$/
const SKIPPED_FOLDER = /^(?:\.|node_modules$|__tests__$|__mocks__$)/

export function posixRelative(from: string, to: string): string {
  return relative(from, to).replaceAll(sep, '/')
}

/** `a.ts` → `a.js`, `a.d.mts` → `a.mjs`. */
export function compiledName(file: string): string {
  return file.replace(/(?:\.d)?\.([cm]?)tsx?$/, '.$1js')
}

export const isSourceName = (name: string): boolean => SOURCE.test(name) && !SKIPPED_FILE.test(name)

/** The folder's source files, sorted, without JavaScript that was compiled beside its source. */
export function listSources(dir: string): string[] {
  const files: string[] = []
  const visited = new Set<string>()
  const walk = (folder: string): void => {
    const real = realpathSync(join(dir, folder))
    if (visited.has(real)) return
    visited.add(real)
    for (const entry of readdirSync(real, { withFileTypes: true })) {
      const stats = entry.isSymbolicLink() ? statSync(join(real, entry.name), { throwIfNoEntry: false }) : entry
      if (stats?.isDirectory() && !SKIPPED_FOLDER.test(entry.name)) walk(`${folder}${entry.name}/`)
      if (stats?.isFile() && isSourceName(entry.name)) files.push(folder + entry.name)
    }
  }
  walk('')
  const compiled = new Set(files.filter((file) => compiledName(file) !== file).map(compiledName))
  return files.filter((file) => !compiled.has(file)).sort()
}

/** A file that may declare types for others: with `declare module` or `declare global`, or by being no module. */
export const MAY_AUGMENT = /\bdeclare\s+(?:module|global)\b|^(?![\s\S]*(?:^|[\n;])\s*(?:import|export)\b)/

/** Empty if the file can't be read. */
export function readText(file: string): string {
  try {
    return readFileSync(file, 'utf8')
  } catch {
    return ''
  }
}

export function hashText(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 22)
}

export function hashFile(path: string): string | undefined {
  try {
    // A checkout with other line endings holds the same sources.
    return hashText(readFileSync(path, 'utf8').replaceAll('\r\n', '\n'))
  } catch {
    return undefined
  }
}

export function sourcesPresent(sources: Sources, dir: string): boolean {
  return sources.roots.some((file) => existsSync(join(dir, file)))
}

/** A missing file outside the folder is no change: deployments drop tsconfig.json and type packages. */
export function sourcesChanged(sources: Sources, dir: string): boolean {
  if (listSources(dir).join('\n') !== sources.roots.join('\n')) return true
  return Object.entries(sources.hashes).some(([file, hash]) => (hashFile(resolve(dir, file)) ?? hash) !== hash)
}

/** The path of the nearest `name` in the folder or above it. */
export function findUp(dir: string, ...names: string[]): string | undefined {
  const found = names.map((name) => join(dir, name)).find((path) => existsSync(path))
  return found ?? (dirname(dir) === dir ? undefined : findUp(dirname(dir), ...names))
}

/** The folder of the nearest package.json, or else the parent of `dir`. */
export function projectFolderOf(dir: string): string {
  return dirname(findUp(dir, 'package.json') ?? dir)
}
