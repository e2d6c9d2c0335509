import type { Operation } from '../../api/operation.ts'
import type { Counted } from './counts.ts'

/** The admin page as JSON. */
export interface Report {
  /** When this process began to count. */
  since: string
  /** Whether a switch reaches other replicas. */
  shared: boolean
  services: ServiceReport[]
}

export interface ServiceReport {
  name: string
  description?: string | undefined
  disabled: boolean
  operations: OperationReport[]
}

export interface OperationReport extends Counted, Pick<Operation, 'id' | 'method' | 'verbs' | 'url'> {
  access: string
}
