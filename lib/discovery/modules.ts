import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { codeOf, messageOf } from '../errors.ts'
import type { Link } from '../manifest/manifest.ts'
import { compiledName } from '../manifest/sources.ts'
import { importModule } from './on-demand.ts'

export type Exports = Record<string, unknown>

/** The manifest links to a file that the folder does not have. */
export class MissingModule extends Error {}

function urlOf(module: string, dirs: string[]): string {
  if (!module.startsWith('.')) {
    try {
      // Our own import finds the package's ES module, whose classes are the ones that the services see.
      return import.meta.resolve(module)
    } catch {
      return pathToFileURL(createRequire(join(dirs[0] ?? process.cwd(), 'x')).resolve(module)).href
    }
  }
  // Where both lie side by side, the one in the host's own language is the one that the host has imported.
  const hostIsSource = /\.[cm]?tsx?$/.test(process.argv[1] ?? '')
  const bothNames = hostIsSource ? [module, compiledName(module)] : [compiledName(module), module]
  const names = module.includes('.d.') ? [compiledName(module)] : bothNames
  const path = names.flatMap((name) => dirs.map((dir) => resolve(dir, name))).find((file) => existsSync(file))
  if (path) return pathToFileURL(path).href
  throw dirs.length > 0
    ? new MissingModule(`there is no such file in ${dirs[0]}`)
    : new Error('the option dir is not set')
}

async function importExports(module: string, dirs: string[]): Promise<Exports> {
  if (module === 'global') return globalThis as Exports
  const exports = await importModule<Exports>(urlOf(module, dirs))
  // CommonJS arrives as a default export, whose names Node may not have seen.
  const inner = exports.default as Exports | null | undefined
  return inner?.__esModule ? { ...exports, ...inner } : { ...inner, ...exports }
}

/** Imports what the manifest links to, from the first of the folders that has it. */
export class Modules {
  readonly #dirs: string[]
  readonly #loaded = new Map<string, Exports | Error>()

  constructor(dirs: (string | undefined)[]) {
    this.#dirs = dirs.filter((dir) => dir !== undefined)
  }

  async load(links: Link[]): Promise<void> {
    const wanted = [...new Set(links.map(({ module }) => module))].filter((module) => !this.#loaded.has(module))
    const explain = (module: string, cause: unknown): Error => {
      const needsLoader = codeOf(cause) === 'ERR_UNKNOWN_FILE_EXTENSION'
      const fix = needsLoader ? ' Compile it first, or run under tsx or a Node that strips types.' : ''
      return new Error(`Can't import ${module}: ${messageOf(cause)}.${fix}`, { cause })
    }
    await Promise.all(
      wanted.map(async (module) => {
        this.#loaded.set(module, await importExports(module, this.#dirs).catch((cause) => explain(module, cause)))
      }),
    )
  }

  has({ module }: Link): boolean {
    const loaded = this.#loaded.get(module)
    return loaded !== undefined && !(loaded instanceof Error)
  }

  exportsOf({ module }: Link): Exports {
    const loaded = this.#loaded.get(module) ?? new Error(`${module} was not imported.`)
    if (loaded instanceof Error) throw loaded
    return loaded
  }
}
