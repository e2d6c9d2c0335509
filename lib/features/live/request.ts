// The two kinds of request that a live read gets: a reader's, and each run for that reader.

import type { FastifyRequest } from 'fastify'
import type { Offer } from '../../formats/offer.ts'
import { EVENTS } from '../../plan/offers.ts'
import { type Origin, originOf } from '../../routes/inside-calls.ts'

export const LIVE_OFFER: Offer = { ...EVENTS, isByName: true }

export interface Run extends Origin {
  /** Tells the reader who its user is by now. */
  onUser(user: unknown): void
}

export function runOf(request: FastifyRequest): Run | undefined {
  const origin = originOf(request)
  return origin && 'onUser' in origin ? (origin as Run) : undefined
}

export const isLiveRun = (request: FastifyRequest): boolean => runOf(request) !== undefined
