// Which file each import leads to.

import { dirname } from 'node:path'
import { type API, ModuleKind } from 'typescript/sync'
import type { Options } from './config.ts'

// It may find more than there is, as in a comment. That costs only a few more paths to watch.
const IMPORT = /\b(?:from|import|require|module)\s*\(?\s*['"`]([^'"`\n]+)['"`]/g

export interface Import {
  specifier: string
  folder: string
  /** Undefined if it leads nowhere. */
  file: string | undefined
  /** The paths that the compiler looked at, and may not have found. */
  lookups: string[]
}

/** The paths that a trace of the compiler's resolver quotes. */
function pathsIn(trace: string[] = []): string[] {
  return trace.flatMap(
    (line) =>
      /^(?:File|Directory|Found 'package.json' at|Resolving real path for) '(.+?)'[ ,.](?:[a-z ]|$)/.exec(line)?.[1] ??
      [],
  )
}

export const specifiersIn = (text: string): string[] =>
  [...text.matchAll(IMPORT)].flatMap(([, specifier = '']) => (specifier.startsWith('node:') ? [] : specifier))

/** The imports of each file. Those that are the same in one folder are one object. */
export function resolveImports(api: API, options: Options, specifiers: Map<string, string[]>): Map<string, Import[]> {
  const distinct = new Map<string, Import>()
  const importOf = (specifier: string, folder: string): Import => {
    const key = `${folder}\n${specifier}`
    if (!distinct.has(key)) distinct.set(key, { specifier, folder, file: undefined, lookups: [] })
    return distinct.get(key) as Import
  }
  const imports = new Map(
    [...specifiers].map(([file, all]) => [file, all.map((each) => importOf(each, dirname(file)))]),
  )
  if (distinct.size === 0) return imports
  const resolver = api.createModuleResolver({ ...options, traceResolution: true })
  const asked = [...distinct.values()]
  const answers = api.batch(...asked.map(({ specifier, folder }) => resolver.resolveModuleName.gen(specifier, folder)))
  for (const [index, each] of asked.entries()) {
    each.file = answers[index]?.resolvedModule?.resolvedFileName
    each.lookups = pathsIn(answers[index]?.trace)
  }
  return imports
}

/**
 * `paths` for the packages that only a CommonJS project can import: under the condition `require`, or, with the
 * `moduleResolution` of TypeScript 5, past their `exports`.
 */
export function commonJsPathsFor(api: API, options: Options, imports: Import[]): Record<string, string[]> {
  const lost = imports.filter(({ specifier, file }) => file === undefined && !/^[./#]/.test(specifier))
  const paths: Record<string, string[]> = {}
  for (const resolvePackageJsonExports of lost.length > 0 ? [false, true] : []) {
    const resolver = api.createModuleResolver({ ...options, resolvePackageJsonExports })
    for (const { specifier, folder } of lost) {
      const found = resolver.resolveModuleName(specifier, folder, ModuleKind.CommonJS).resolvedModule
      if (found) paths[specifier] = [found.resolvedFileName]
    }
  }
  return paths
}
