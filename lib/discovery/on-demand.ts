export function importReflect(): Promise<typeof import('../reflect/reflect.ts')> {
  return import('../reflect/reflect.ts')
}

export function importModule<Exports>(specifier: string): Promise<Exports> {
  return import(specifier)
}
