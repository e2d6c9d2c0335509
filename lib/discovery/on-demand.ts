export function importModule<Exports>(specifier: string): Promise<Exports> {
  return import(/* @vite-ignore */ /* webpackIgnore: true */ specifier)
}

/** By a name that no bundler follows, so that a bundle holds no compiler. */
export function importReflect(): Promise<typeof import('../reflect/reflect.ts')> {
  return importModule('#reflect')
}
