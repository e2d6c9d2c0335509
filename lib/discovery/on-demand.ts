import { createRequire } from 'node:module'

export function importModule<Exports>(specifier: string): Promise<Exports> {
  return import(/* @vite-ignore */ /* webpackIgnore: true */ specifier)
}

/** By a name that no bundler follows, so that a bundle holds no compiler. */
export function importReflect(): Promise<typeof import('../reflect/reflect.ts')> {
  return importModule('#reflect')
}

/** Outside its package, this code has no such name, and in a CommonJS bundle no `import.meta`. */
export function isBundled(): boolean {
  try {
    return !createRequire(import.meta.url).resolve('#reflect')
  } catch {
    return true
  }
}

/** That of the package `typescript` as the plugin finds it, if it does. */
export function compilerVersion(): string | undefined {
  try {
    return createRequire(import.meta.url)('typescript/package.json').version
  } catch {
    return undefined
  }
}
