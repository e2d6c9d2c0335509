import type { Coder } from '../api/format.ts'

/** One representation that a client can ask for. */
export interface Offer {
  /** Its extension, where it has one. */
  name: string
  mediaTypes: string[]
  contentType: string
  /** Absent for the representations that are built in. */
  coder?: Coder | undefined
  /** No wildcard in `Accept` chooses it. */
  isByName?: true
}
