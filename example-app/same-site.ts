import type { FastifyRequest } from 'fastify'
import { OtherSite } from './errors.ts'

function comesFromHere({ headers, host }: FastifyRequest): boolean {
  const { origin, 'sec-fetch-site': site } = headers
  if (site !== undefined) return site === 'same-origin' || site === 'none'
  return origin === undefined || (URL.canParse(origin) && new URL(origin).host === host)
}

/**
 * A log-in carries no cookie yet, so the plugin's own cross-site check lets it pass.
 * Another site's form could then log a visitor in to an account that its owner can read.
 */
export async function refuseOtherSites(request: FastifyRequest): Promise<void> {
  if (!comesFromHere(request)) throw new OtherSite('This form must be sent from this site.')
}
