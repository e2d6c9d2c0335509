// Every import() of the plugin is here. tsx rewrites each file that has one, which is slow for a large file.
import type { Format } from '../api/format.ts'
import type { Limits } from '../api/limits.ts'

/** Each is imported, with its library, only when it is turned on. */
export const BUILT_IN: Record<'xml' | 'csv' | 'protobuf', (limits: Limits) => Promise<Format>> = {
  xml: async (limits) => (await import('../formats/xml.ts')).xml(limits),
  csv: async (limits) => (await import('../formats/csv/csv.ts')).csv(limits),
  protobuf: async (limits) => (await import('../formats/protobuf/protobuf.ts')).protobuf(limits),
}

export function importReflect(): Promise<typeof import('../reflect/reflect.ts')> {
  return import('../reflect/reflect.ts')
}

export function importModule<Exports>(specifier: string): Promise<Exports> {
  return import(specifier)
}
