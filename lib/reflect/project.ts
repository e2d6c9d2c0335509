// Opens the user's sources with the compiler, and says whose each file is.

import { dirname, join } from 'node:path'
import type { Node, SourceFile } from 'typescript/ast'
import { API, type Checker, type Program } from 'typescript/sync'
import { findUp, posixRelative, projectFolderOf, readText } from '../manifest/sources.ts'
import type { Vocabulary } from '../manifest/vocabulary.ts'
import { ambientFilesOf } from './sources/ambient.ts'
import { type Config, compilerOptions, findConfig, type Options } from './sources/config.ts'
import { commonJsPathsFor, type Import, resolveImports, specifiersIn } from './sources/imports.ts'

type AnyRequest = ReturnType<Checker['getAwaitedType']['gen']>

/** Work for `Project.batch`, which yields wherever it asks the compiler something. */
export type Asking<Answer> =
  AnyRequest extends Generator<infer Sent, unknown, infer Got> ? Generator<Sent, Answer, Got> : never

export interface Project {
  dir: string
  program: Program
  checker: Checker
  vocabulary: Vocabulary
  /** The names of its tags. */
  featureTags: string[]
  /** The tsconfig and those that it extends. */
  configFiles: string[]
  /** Every file of the program but the platform's. */
  files: string[]
  /** Whether a file is of an installed package. A linked one is the user's own, and so is one that holds the services. */
  isInstalled(file: string): boolean
  /** A file's text, without fetching its syntax tree. */
  textOf(file: string): string
  /** Of each file. A package's own files are replaced together, so its relative imports are left out. */
  imports: Map<string, Import[]>
  /** The files that declare types for others without being imported by them. */
  ambient: string[]
  config: Config | undefined
  /** Package files that a type was read from. */
  packageFiles: Set<string>
  /** The user's own declaration files that a doc was read from. */
  declarationFiles: Set<string>
  /** The keys of the fields whose guards were sought by their names alone. */
  soughtFields: Set<string>
  /** The files of the errors that the class which is being read may throw. */
  errorFiles: Set<string>
  /** The syntax of a file that is not in the program. */
  parse(file: string): SourceFile | undefined
  removesComments(configFile: string): boolean
  /** Runs requests side by side. Each that runs alone is a round trip to the compiler's process. */
  batch: API['batch']
  at(node: Node, position?: number): string
  close(): void
}

export function isPackageFile(file: string): boolean {
  return file.includes('/node_modules/')
}

/** The folder of the installed package that holds a path. */
export function packageOf(path: string): string | undefined {
  return /.*\/node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path.replaceAll('\\', '/'))?.[0]
}

/** Whether some syntax is in a file that the user can edit. */
export function isOwn(project: Project, node: Node): boolean {
  const { fileName } = node.getSourceFile()
  return !isPlatformFile(fileName) && !project.isInstalled(fileName)
}

type Kept<Key, Value> = Pick<Map<Key, Value>, 'has' | 'get'> & { set(key: Key, value: Value): unknown }

/** Works out the value for each key once, when it is first needed. */
export function oncePerKey<Key, Value>(make: (key: Key) => Value, made: Kept<Key, Value> = new Map()): typeof make {
  return (key) => {
    if (!made.has(key)) made.set(key, make(key))
    return made.get(key) as Value
  }
}

/** Something that is worked out once for a project, when it is first needed. */
export const perProject = <Value>(make: (project: Project) => Value): typeof make => oncePerKey(make, new WeakMap())

/** Whether a file is this plugin's, wherever and under whatever name it is installed. */
export const isPluginFile = oncePerKey((file: string): boolean => {
  const manifest = file.endsWith('.d.ts') ? findUp(dirname(file), 'package.json') : undefined
  const isBuilt = manifest !== undefined && posixRelative(dirname(manifest), file).startsWith('dist/')
  return isBuilt && /"name":\s*"fastify-services"/.test(readText(manifest))
})

/** The compiler's own library, or Node's types. */
export function isPlatformFile(file: string): boolean {
  return /\/lib\/lib\.[\w.]+\.d\.ts$|\/node_modules\/(?:@types\/node|undici-types)\//.test(file)
}

export function openProject(dir: string, roots: string[], vocabulary: Vocabulary): Project {
  const api = new API({ cwd: dir })
  try {
    const { config, files: configFiles, isOurs = false } = findConfig(api, dir, join(dir, roots[0] ?? ''))
    const options = compilerOptions(config?.options ?? {}, dir)
    const ambient = config ? ambientFilesOf(api, config, options, isOurs, isPlatformFile) : []
    const ownPackage = packageOf(dir)
    const isInstalled = (file: string): boolean => isPackageFile(file) && packageOf(file) !== ownPackage
    const textOf = oncePerKey(readText)
    const load = (given: Options): Pick<Project, 'program' | 'files' | 'imports'> => {
      const program = api.createProgram([...new Set([...roots.map((root) => join(dir, root)), ...ambient])], given)
      const files = program.getSourceFileNames().filter((file) => !isPlatformFile(file))
      const specifiersOf = (file: string): string[] =>
        specifiersIn(textOf(file)).filter((each) => !each.startsWith('.') || !isInstalled(file))
      const imports = resolveImports(api, given, new Map(files.map((file) => [file, specifiersOf(file)])))
      return { program, files, imports }
    }
    const usual = load(options)
    const ownImports = [...usual.imports].flatMap(([file, imports]) => (isInstalled(file) ? [] : imports))
    const paths = commonJsPathsFor(api, options, [...new Set(ownImports)])
    const loaded = Object.keys(paths).length > 0 ? load({ ...options, paths: { ...options.paths, ...paths } }) : usual
    const home = projectFolderOf(dir)
    const shownName = oncePerKey((file: string) => posixRelative(home, file))
    return {
      dir,
      ...loaded,
      checker: loaded.program.getProject().checker,
      vocabulary,
      featureTags: Object.keys(vocabulary.tags),
      configFiles,
      config,
      ambient,
      isInstalled,
      textOf,
      packageFiles: new Set(),
      declarationFiles: new Set(),
      soughtFields: new Set(),
      errorFiles: new Set(),
      parse: (file) => api.createProgram([file], { noLib: true, noResolve: true, types: [] }).getSourceFile(file),
      removesComments: (configFile) => api.parseConfigFile(configFile).options.removeComments === true,
      at(node: Node, position: number = node.getStart()): string {
        const source = node.getSourceFile()
        return `${shownName(source.fileName)}:${source.getLineAndCharacterOfPosition(position).line + 1}`
      },
      batch: api.batch.bind(api),
      close: () => api.close(),
    }
  } catch (error) {
    api.close()
    throw error
  }
}
