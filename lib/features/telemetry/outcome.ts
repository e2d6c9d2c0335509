// How a call ended, in words that hold nothing of its arguments or its result.

import type { ErrorStatuses } from '../../api/options.ts'
import { codeOf } from '../../errors.ts'
import { statusOfError } from '../../routes/errors/upstream-errors.ts'
import { propertyOf } from '../../schema/model/values.ts'

export interface Outcome {
  outcome: 'success' | 'refused' | 'error' | 'aborted'
  errorType?: string | undefined
}

/** What is known of a call once it and its response are over. */
export interface Ending {
  /** The first that was thrown, by the call or while its answer was made. */
  failure?: { error: unknown }
  /** Of an answer that was sent whole. */
  status?: number
}

/** A message may quote an argument, so only a code or a class is told. */
function errorTypeOf(error: unknown): string {
  const code = codeOf(error)
  if (typeof code === 'string') return code
  return error instanceof Error ? error.constructor.name : '_OTHER'
}

export function outcomeOf({ failure, status: sent }: Ending, listed: ErrorStatuses): Outcome {
  const isStopped = sent === undefined && (!failure || propertyOf(failure.error, 'name') === 'AbortError')
  if (isStopped) return { outcome: 'aborted' }
  const status = sent ?? statusOfError(failure?.error, listed)
  if (status < 400) return { outcome: 'success' }
  return {
    outcome: status < 500 ? 'refused' : 'error',
    errorType: failure ? errorTypeOf(failure.error) : String(status),
  }
}
