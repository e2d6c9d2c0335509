import { dirname, join, resolve } from 'node:path'
import type { Node } from 'typescript/ast'
import { API, type Checker, ModuleKind, ModuleResolutionKind, type Program, ScriptTarget } from 'typescript/sync'
import { findUp, posixRelative } from '../manifest/sources.ts'

type Options = Parameters<API['createProgram']>[1]

type AnyRequest = ReturnType<Checker['getAwaitedType']['gen']>

/** Work for `Project.batch`, which yields wherever it asks the compiler something. */
export type Asking<Answer> =
  AnyRequest extends Generator<infer Sent, unknown, infer Got> ? Generator<Sent, Answer, Got> : never

export interface Project {
  dir: string
  program: Program
  checker: Checker
  /** The tsconfig and those that it extends. */
  configFiles: string[]
  /** Package files that a type was read from. */
  packageFiles: Set<string>
  /** Runs requests side by side. Each that runs alone is a round trip to the compiler's process. */
  batch: API['batch']
  at(node: Node, position?: number): string
  close(): void
}

export function isPackageFile(file: string): boolean {
  return file.includes('/node_modules/')
}

/** The compiler's own library, or Node's types. */
export function isPlatformFile(file: string): boolean {
  return /\/lib\/lib\.[\w.]+\.d\.ts$|\/node_modules\/(?:@types\/node|undici-types)\//.test(file)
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

/** Takes from the user's tsconfig only what locates types: the rest may hold settings that TypeScript 7 rejects. */
function compilerOptions(user: Options, dir: string): Options {
  const nodeTypes = findUp(dir, 'node_modules/@types/node')
  return {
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
    rootDirs: user.rootDirs,
    customConditions: ['node', ...(user.customConditions ?? [])],
    experimentalDecorators: user.experimentalDecorators,
    jsx: user.jsx,
  }
}

function extendedConfigs(api: API, file: string): string[] {
  const parents = [
    (api.readConfigFile(file).config as { extends?: string | string[] } | undefined)?.extends ?? [],
  ].flat()
  const local = parents.filter((parent) => parent.startsWith('.'))
  return local.map((parent) => resolve(dirname(file), parent.endsWith('.json') ? parent : `${parent}.json`))
}

export function openProject(dir: string, roots: string[]): Project {
  const api = new API({ cwd: dir })
  try {
    const configFile = findUp(dir, 'tsconfig.json', 'jsconfig.json')
    const config = configFile === undefined ? undefined : api.parseConfigFile(configFile)
    const configFiles = new Set(configFile ? [configFile] : [])
    for (const file of configFiles) for (const parent of extendedConfigs(api, file)) configFiles.add(parent)

    // Nothing imports a declaration file of global types.
    const ambient = config?.fileNames.filter((file) => /\.d\.[cm]?ts$/.test(file)) ?? []
    const files = [...roots.map((root) => join(dir, root)), ...ambient]
    const program = api.createProgram(files, compilerOptions(config?.options ?? {}, dir))
    const home = dirname(findUp(dir, 'package.json') ?? dir)
    const names = new Map<string, string>()
    return {
      dir,
      program,
      checker: program.getProject().checker,
      configFiles: [...configFiles],
      packageFiles: new Set(),
      at(node: Node, position: number = node.getStart()): string {
        const source = node.getSourceFile()
        if (!names.has(source.fileName)) names.set(source.fileName, posixRelative(home, source.fileName))
        return `${names.get(source.fileName)}:${source.getLineAndCharacterOfPosition(position).line + 1}`
      },
      batch: api.batch.bind(api),
      close: () => api.close(),
    }
  } catch (error) {
    api.close()
    throw error
  }
}
