// What a route notes of a request, for its own later steps and for the features that join it.
import type { FastifyRequest } from 'fastify'
import { PAGE } from '../offers.ts'
import type { Offer } from '../plan.ts'

export const TYPED_FIELDS: unique symbol = Symbol('typed')
export const OFFER: unique symbol = Symbol('offer')
export const USER: unique symbol = Symbol('user')

export interface NotedRequest extends FastifyRequest {
  /** A form's fields as they were sent. */
  [TYPED_FIELDS]?: Record<string, unknown>
  [OFFER]?: Offer
  [USER]?: unknown
}

/** Whether a browser sent a form, and will show the answer as a page. */
export function isPageForm(request: NotedRequest): boolean {
  return request[OFFER] === PAGE && request[TYPED_FIELDS] !== undefined
}
