// What the steps of a route leave on its request for the later ones.
import type { Readable } from 'node:stream'
import type { FastifyRequest } from 'fastify'
import type { Format } from '../api/format.ts'
import { LIFE, type Life } from '../plan/features/life.ts'
import type { NotedRequest } from '../plan/features/sent.ts'
import type { Uploads } from './request/uploads.ts'

export { OFFER, TYPED_FIELDS, USER } from '../plan/features/sent.ts'
export { LIFE }

// Symbols, so that nothing a client sends can name them.
export const ARGS: unique symbol = Symbol('arguments')
export const BODY_FORMAT: unique symbol = Symbol('body format')
export const BODY_BYTES: unique symbol = Symbol('body bytes')
export const WIRE: unique symbol = Symbol('wire')
export const MULTIPART: unique symbol = Symbol('multipart')
export const EXTENSION: unique symbol = Symbol('extension')
export const UPLOADS: unique symbol = Symbol('uploads')

/** A request, with what one step hands to the next. */
export interface ServiceRequest extends NotedRequest {
  params: Record<string, unknown>
  query: Record<string, unknown>
  [ARGS]?: unknown[]
  /** Absent for JSON. */
  [BODY_FORMAT]?: Format | 'form'
  /** Kept only for a method that takes them beside the parsed body. */
  [BODY_BYTES]?: Buffer
  /** A body in such a format, as JSON would carry it. */
  [WIRE]?: unknown
  /** A multipart body that is still to be read. */
  [MULTIPART]?: Readable
  [EXTENSION]?: string
  [LIFE]?: Life
  [UPLOADS]?: Uploads
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function'
}

export function pathOf(request: FastifyRequest): string {
  return request.url.split(/[?#]/, 1)[0] as string
}

/** A service while it runs. */
export interface RunningService {
  disabled: boolean
  /** May give a promise. */
  instanceFor(request: ServiceRequest): unknown
}
