import type { Use } from '../../api/operation.ts'
import { DeclarationError } from '../../errors.ts'
import type { Plan } from '../plan.ts'
import { durationOf } from './duration.ts'

/** A read is safe to repeat, so `once` on its class or on every route passes it by. */
export function planOnce(
  { ttl = '24h', ...others }: Use['options'],
  { writes, output }: Pick<Plan, 'writes' | 'output'>,
): Plan['once'] {
  const [unknown] = Object.keys(others)
  if (unknown !== undefined) throw new DeclarationError(`@use once takes ttl, and no option named ${unknown}.`)
  const once = { ttl: durationOf(ttl, '@use once') }
  if (!writes) return undefined
  if (!output.streams) return once
  throw new DeclarationError(
    "A stream or a file can't be sent a second time, which once must do. Return data, bytes or a redirect, or add @skip once.",
  )
}
