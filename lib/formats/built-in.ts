// A file of its own in the build, since tsx rewrites each file that has an import(), which is slow for a large one.

import type { Format } from '../api/format.ts'
import type { Limits } from '../api/limits.ts'
import type { ServicesOptions } from '../api/options.ts'

/** Each is imported, with its library, only when it is turned on. */
export const BUILT_IN: Record<
  'xml' | 'csv' | 'protobuf',
  (limits: Limits, options: ServicesOptions) => Promise<Format>
> = {
  xml: async (limits) => (await import('./xml.ts')).xml(limits),
  csv: async (limits, options) => (await import('./csv/csv.ts')).csv(limits, options.csv?.bom === true),
  protobuf: async (limits) => (await import('./protobuf/protobuf.ts')).protobuf(limits),
}
