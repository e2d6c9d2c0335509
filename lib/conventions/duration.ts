import { DeclarationError } from '../errors.ts'

const SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 60 * 60, d: 24 * 60 * 60 }

/** The milliseconds of a tag's `ttl=`. A bare number is of seconds. */
export function durationOf(given: unknown, tag: string): number {
  const [, amount, unit = ''] = /^(\d{1,8}(?:\.\d+)?)([smhd]?)$/.exec(String(given)) ?? []
  const milliseconds = Math.round(Number(amount) * (SECONDS[unit] as number) * 1000)
  if (milliseconds > 0) return milliseconds
  throw new DeclarationError(`The ttl of ${tag} needs a time such as 90s, 30m, 24h or 7d, not "${given}".`)
}
