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
    return !import.meta.resolve('#reflect')
  } catch {
    return true
  }
}
