// Finds the user's tsconfig, and takes from it what bears on their types.
import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { type API, ModuleKind, ModuleResolutionKind, ScriptTarget } from 'typescript/sync'
import { findUp, posixRelative } from '../../manifest/sources.ts'

export type Options = Parameters<API['createProgram']>[1]

/** The user's own compiler options, and the files that their tsconfig includes. */
export interface Config {
  options: Options
  fileNames: readonly string[]
}

/** TypeScript 7 has no `baseUrl`, so it is folded into absolute `paths`. */
function absolutePaths(
  { paths = {}, baseUrl, pathsBasePath }: Options & { pathsBasePath?: string },
  dir: string,
): Options['paths'] {
  const base = baseUrl ?? pathsBasePath ?? dir
  const entries = Object.entries(paths).map(([alias, targets]) => [alias, targets.map((to) => resolve(base, to))])
  return { ...(baseUrl && { '*': [join(baseUrl, '*')] }), ...Object.fromEntries(entries) }
}

/** The settings that change what a type is, or which file an import means. */
const RESPECTED = [
  'noUncheckedIndexedAccess',
  'exactOptionalPropertyTypes',
  'experimentalDecorators',
  'jsx',
  'jsxImportSource',
  'rootDirs',
  'moduleSuffixes',
  'moduleDetection',
  'preserveSymlinks',
  'allowArbitraryExtensions',
  'maxNodeModuleJsDepth',
  'resolvePackageJsonExports',
  'resolvePackageJsonImports',
] as const

/** Takes from the user's tsconfig only what bears on types: the rest may hold settings that TypeScript 7 rejects. */
export function compilerOptions(user: Options, dir: string): Options {
  const nodeTypes = findUp(dir, 'node_modules/@types/node')
  return {
    ...Object.fromEntries(RESPECTED.map((name) => [name, user[name]])),
    strict: true,
    allowJs: true,
    noEmit: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    resolveJsonModule: true,
    target: ScriptTarget.ESNext,
    module: ModuleKind.Preserve,
    moduleResolution: ModuleResolutionKind.Bundler,
    // The DOM library is slow to load, and only needed for the globals that Node's types declare too.
    lib: nodeTypes && !user.lib?.includes('lib.dom.d.ts') ? ['lib.esnext.d.ts'] : undefined,
    types: [...(nodeTypes ? ['node'] : []), ...(user.types ?? [])],
    typeRoots: user.typeRoots && nodeTypes ? [...user.typeRoots, dirname(nodeTypes)] : user.typeRoots,
    paths: absolutePaths(user, dir),
    customConditions: ['node', ...(user.customConditions ?? [])],
  }
}

function extendedConfigs(api: API, file: string): string[] {
  const parents = [
    (api.readConfigFile(file).config as { extends?: string | string[] } | undefined)?.extends ?? [],
  ].flat()
  return parents.flatMap((parent) => {
    if (parent.startsWith('.')) return resolve(dirname(file), parent.endsWith('.json') ? parent : `${parent}.json`)
    const names = [parent, `${parent}.json`, `${parent}/tsconfig.json`].filter((name) => name.endsWith('.json'))
    return findUp(dirname(file), ...names.map((name) => join('node_modules', name))) ?? []
  })
}

/** The config for a source file, and every file that had a say in it. A tsconfig may only refer to others. */
export function findConfig(
  api: API,
  dir: string,
  source: string,
): { config?: Config; files: string[]; isOurs?: boolean } {
  const nearest = findUp(dir, 'tsconfig.json', 'jsconfig.json')
  if (nearest === undefined) return { files: [] }
  const parsed = api.parseConfigFile(nearest)
  const covers = ({ fileNames }: Config): boolean => fileNames.some((file) => posixRelative(file, source) === '')
  const references = parsed.projectReferences && !covers(parsed) ? parsed.projectReferences : []
  const referred = references
    .map(({ path }) => (path.endsWith('.json') ? path : join(path, 'tsconfig.json')))
    .filter((file) => existsSync(file))
  const files = new Set([nearest, ...referred])
  for (const file of files) for (const parent of extendedConfigs(api, file)) files.add(parent)
  const config = referred.map((file) => api.parseConfigFile(file)).find(covers) ?? parsed
  return { config, files: [...files], isOurs: covers(config) }
}
