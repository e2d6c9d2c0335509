// Every import() of the plugin is here. tsx rewrites each file that has one, which is slow for a large file.
import type { Format } from './formats/format.ts'
import type { Limits } from './schema/limits.ts'

/** Each is imported, with its library, only when it is turned on. */
export const BUILT_IN: Record<'xml' | 'csv' | 'protobuf', (limits: Limits) => Promise<Format>> = {
  xml: async (limits) => (await import('./formats/xml.ts')).xml(limits),
  csv: async (limits) => (await import('./formats/csv.ts')).csv(limits),
  protobuf: async (limits) => (await import('./formats/protobuf.ts')).protobuf(limits),
}

export function importReflect(): Promise<typeof import('./reflect/index.ts')> {
  return import('./reflect/index.ts')
}

export function importModule<Exports>(specifier: string): Promise<Exports> {
  return import(specifier)
}
