import { existsSync } from 'node:fs'
import { createRequire, isBuiltin } from 'node:module'
import { join, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import type { ServicesOptions } from '../api/options.ts'
import { codeOf, messageOf, stop } from '../errors.ts'
import type { Link } from '../manifest/link.ts'
import { compiledName, findUp, readText, type Sources } from '../manifest/sources.ts'
import { BUILD_MODULE_COMMAND } from '../manifest/store.ts'
import { findInPackage, type MovedFile } from './moved-packages.ts'
import { importModule } from './on-demand.ts'

export type Exports = Record<string, unknown>

/** The manifest links to a file that the folder does not have. */
export class MissingModule extends Error {}

/** Where both lie side by side, the file in the host's own language is the one that the host has imported. */
const isHostSource = (): boolean => /\.[cm]?tsx?$/.test(process.argv[1] ?? '')

async function packageUrlOf(name: string, dir: string): Promise<string> {
  const parent = join(dir, 'x')
  try {
    return pathToFileURL(createRequire(parent).resolve(name)).href
  } catch {
    // A package may export nothing to `require`, and Node resolves an import only from the file that makes it.
    const { resolve } = await importModule<typeof import('import-meta-resolve')>('import-meta-resolve')
    return resolve(name, pathToFileURL(parent).href)
  }
}

/** A source that was not deployed, or that this Node could not import, has its package's entry to stand in for it. */
async function movedUrlOf({ name, folder, file }: MovedFile): Promise<string> {
  const names = isHostSource() && !file.includes('.d.') ? [file, compiledName(file)] : [compiledName(file)]
  const path = names.find((each) => existsSync(each))
  return path ? pathToFileURL(path).href : packageUrlOf(name, folder)
}

/** Whether the user's modules are loaded by `require`, and so get the CommonJS build of each package. */
function isCommonJs(dir: string | undefined, { roots }: Sources): boolean {
  if (dir === undefined || !createRequire(join(dir, 'x')).main || roots.some((file) => /\.m[jt]s$/.test(file)))
    return false
  return !/"type"\s*:\s*"module"/.test(readText(findUp(dir, 'package.json') ?? ''))
}

/** ts-node and its like teach TypeScript to `require` alone. */
function requireOrImport(url: string): unknown {
  const require = /\.c?tsx?$/.test(url) ? createRequire(url) : undefined
  return require?.extensions['.ts'] ? { default: require(fileURLToPath(url)) } : importModule(url)
}

async function urlOf(module: string, dirs: string[], isRequired: boolean): Promise<string> {
  if (!module.startsWith('.')) {
    if (isRequired && dirs[0] !== undefined && !isBuiltin(module))
      return packageUrlOf(module, dirs[0]).catch(() => urlOf(module, dirs, false))
    try {
      // Our own import finds the package's ES module, whose classes are the ones that the services see.
      return import.meta.resolve(module)
    } catch {
      return packageUrlOf(module, dirs[0] ?? process.cwd())
    }
  }
  const bothNames = isHostSource() ? [module, compiledName(module)] : [compiledName(module), module]
  const names = module.includes('.d.') ? [compiledName(module)] : bothNames
  const path = names.flatMap((name) => dirs.map((dir) => resolve(dir, name))).find((file) => existsSync(file))
  if (path) return pathToFileURL(path).href
  throw dirs.length > 0
    ? new MissingModule(`there is no such file in ${dirs[0]}`)
    : new Error('the option dir is not set')
}

/** CommonJS arrives as a default export, whose names Node may not have seen. */
function withInnerNames(exports: Exports): Exports {
  // Vitest's mock of a module throws when it is asked for a name that it lacks.
  const inner = ('default' in exports ? exports.default : undefined) as Exports | null | undefined
  return inner?.__esModule ? { ...exports, ...inner } : { ...inner, ...exports }
}

export const LOAD_ADVICE = 'Under Vitest or a runner like it, set the option `load: (url) => import(url)`.'

/** How Node fails on TypeScript that only a runner or a compiler would have made fit. */
const UNTRANSFORMED = /^ERR_(?:MODULE_NOT_FOUND|UNSUPPORTED_DIR_IMPORT|\w+_TYPESCRIPT_SYNTAX)$/

function adviceOn(cause: unknown, module: string, hasLoad: boolean): string {
  const advice = hasLoad ? '' : ` ${LOAD_ADVICE}`
  if (codeOf(cause) === 'ERR_UNKNOWN_FILE_EXTENSION')
    return ` Compile it first, or run under tsx or a Node that strips types.${advice}`
  const mayNeedRunner = cause instanceof SyntaxError || UNTRANSFORMED.test(String(codeOf(cause)))
  return mayNeedRunner && compiledName(module) !== module ? advice : ''
}

/** Imports what the manifest links to, from the first of the folders that has it. */
export class Modules {
  readonly #dirs: string[]
  readonly #packages: Record<string, string>
  readonly #isCommonJs: boolean
  readonly #load: ServicesOptions['load']
  readonly #given: ServicesOptions['modules']
  readonly #loaded = new Map<string, Exports | Error>()

  constructor(
    dirs: (string | undefined)[],
    sources: Sources,
    { load, modules }: Pick<ServicesOptions, 'load' | 'modules'> = {},
  ) {
    this.#dirs = dirs.filter((dir) => dir !== undefined)
    this.#packages = sources.packages ?? {}
    this.#isCommonJs = !load && isCommonJs(this.#dirs[0], sources)
    this.#load = load
    this.#given = modules
  }

  async #import(module: string): Promise<Exports> {
    if (module === 'global') return globalThis as Exports
    if (this.#given && Object.hasOwn(this.#given, module)) return withInnerNames(this.#given[module] as Exports)
    if (this.#given && this.#dirs.length === 0)
      throw new Error(
        `the built module lacks it. Run \`${BUILD_MODULE_COMMAND}\`, with the server's options in --options`,
      )
    const linked = findInPackage(module, this.#dirs, this.#packages)
    const load = async (url: Promise<string>): Promise<unknown> =>
      (this.#load ?? (this.#isCommonJs ? requireOrImport : importModule))(await url)
    const exports = await load(
      linked?.isMoved ? movedUrlOf(linked) : urlOf(module, this.#dirs, this.#isCommonJs),
    ).catch((error) => {
      // A package's types may be its sources, which this Node can't run.
      const isUnrunnable = codeOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION' || UNTRANSFORMED.test(String(codeOf(error)))
      if (!linked || !isUnrunnable) throw error
      return load(packageUrlOf(linked.name, linked.folder)).catch(() => Promise.reject(error))
    })
    if (typeof exports !== 'object' || exports === null) throw new Error('the option load did not return the module')
    return withInnerNames(exports as Exports)
  }

  async load(links: Pick<Link, 'module'>[]): Promise<void> {
    const wanted = [...new Set(links.map(({ module }) => module))].filter((module) => !this.#loaded.has(module))
    const loadOne = async (module: string): Promise<void> => {
      const explain = (cause: unknown): Error => {
        const advice = adviceOn(cause, module, this.#load !== undefined)
        return new Error(`Can't import ${module}: ${messageOf(cause)}.${advice}`, { cause })
      }
      this.#loaded.set(module, await this.#import(module).catch(explain))
    }
    // Vitest passes over a mock when two imports from one file need it at once.
    if (this.#load) for (const module of wanted) await loadOne(module)
    else await Promise.all(wanted.map(loadOne))
  }

  /** Every module that was asked for, whether or not it could be imported. */
  get names(): string[] {
    return [...this.#loaded.keys()]
  }

  has({ module }: Pick<Link, 'module'>): boolean {
    const loaded = this.#loaded.get(module)
    return loaded !== undefined && !(loaded instanceof Error)
  }

  /** An optional package that an option needs. */
  peerFor<Package>(option: string, { module }: Pick<Link, 'module'>): Package {
    if (this.has({ module })) return this.exportsOf({ module }) as Package
    const message = `The option ${option} needs a package that can't be imported. Run \`npm install ${module}\`.`
    return stop('FST_SVC_MISSING_PACKAGE', message, this.#loaded.get(module))
  }

  /** The value that a link leads to. Throws if its module could not be imported. */
  valueAt(link: Link): unknown {
    const path = [link.export, ...(link.members ?? [])]
    return path.reduce<unknown>((holder, name) => Reflect.get(Object(holder), name), this.exportsOf(link))
  }

  exportsOf({ module }: Pick<Link, 'module'>): Exports {
    const loaded = this.#loaded.get(module) ?? new Error(`${module} was not imported.`)
    if (loaded instanceof Error) throw loaded
    return loaded
  }
}
