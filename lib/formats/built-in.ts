import type { Limits } from '../schema/limits.ts'
import type { Format } from './format.ts'

/** Each is imported, with its library, only when it is turned on. */
export const BUILT_IN: Record<'xml' | 'csv' | 'protobuf', (limits: Limits) => Promise<Format>> = {
  xml: async (limits) => (await import('./xml.ts')).xml(limits),
  csv: async (limits) => (await import('./csv.ts')).csv(limits),
  protobuf: async (limits) => (await import('./protobuf.ts')).protobuf(limits),
}
