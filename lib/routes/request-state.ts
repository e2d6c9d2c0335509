// What the steps of a route leave on its request for the later ones.

import type { Readable } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Format } from '../api/format.ts'
import type { Offer } from '../formats/offer.ts'
import { PAGE } from '../plan/offers.ts'
import { propertyOf } from '../schema/model/values.ts'
import type { Uploads } from './request/uploads.ts'

// Symbols, so that nothing a client sends can name them.
export const ARGS: unique symbol = Symbol('arguments')
export const BODY_FORMAT: unique symbol = Symbol('body format')
export const BODY_BYTES: unique symbol = Symbol('body bytes')
export const WIRE: unique symbol = Symbol('wire')
export const MULTIPART: unique symbol = Symbol('multipart')
export const EXTENSION: unique symbol = Symbol('extension')
export const TYPED_FIELDS: unique symbol = Symbol('typed')
export const OFFER: unique symbol = Symbol('offer')
export const USER: unique symbol = Symbol('user')
export const LIFE: unique symbol = Symbol('life')
export const UPLOADS: unique symbol = Symbol('uploads')

/** What the features may read of it too. */
export interface NotedRequest extends FastifyRequest {
  /** A form's fields as they were sent. */
  [TYPED_FIELDS]?: Record<string, unknown>
  [OFFER]?: Offer
  [USER]?: unknown
  [LIFE]?: { hasStarted: boolean; abort(): void; disown(): void }
  /** Absent for JSON. */
  [BODY_FORMAT]?: Format | 'form'
}

/** A request, with what one step hands to the next. */
export interface ServiceRequest extends NotedRequest {
  params: Record<string, unknown>
  query: Record<string, unknown>
  [ARGS]?: unknown[]
  /** Kept only for a method that takes them beside the parsed body. */
  [BODY_BYTES]?: Buffer
  /** A body in such a format, as JSON would carry it. */
  [WIRE]?: unknown
  /** A multipart body that is still to be read. */
  [MULTIPART]?: Readable
  [EXTENSION]?: string
  [UPLOADS]?: Uploads
}

export type Hook = (request: ServiceRequest, reply: FastifyReply, done: (error?: Error) => void) => void

/** A `preParsing` or an `onSend` hook. */
export type PayloadHook = (
  request: ServiceRequest,
  reply: FastifyReply,
  payload: unknown,
  done: (error?: Error | null, payload?: unknown) => void,
) => void

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function'
}

/** The decoded segments that the route's `*` matched. The router's own value has lost the difference of `/` and `%2F`. */
export function restSegments(request: FastifyRequest): string[] {
  if (!propertyOf(request.params, '*')) return []
  const depth = (request.routeOptions.url ?? '').split('/').filter(Boolean).length - 1
  return request.url
    .replace(/[?#].*/s, '')
    .split('/')
    .filter(Boolean)
    .slice(depth)
    .map(decodeURIComponent)
}

/** Whether a browser sent a form, and will show the answer as a page. */
export function isPageForm(request: NotedRequest): boolean {
  return request[OFFER] === PAGE && request[TYPED_FIELDS] !== undefined
}

/** A service while it runs. */
export interface RunningService {
  disabled: boolean
  /** Absent where each request has an instance of its own. */
  shared: unknown
  /** May give a promise. */
  instanceFor(request: ServiceRequest): unknown
}
