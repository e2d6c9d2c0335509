import type { Readable } from 'node:stream'

/** Marks the results below. It is shared, so that a second copy of this package is understood. */
export const RESULT: unique symbol = Symbol.for('fastify-services.result')

export interface RespondOptions {
  status?: number
  headers?: Record<string, string | number | string[]>
  /** A version of the value. A request that has it gets 304, and the value is not serialized. */
  etag?: string
  lastModified?: Date
}

export interface Responded<T> {
  readonly [RESULT]: 'respond'
  readonly value: T
  readonly options: RespondOptions
}

export interface Redirect {
  readonly [RESULT]: 'redirect'
  readonly url: string
  readonly status: number | undefined
}

interface FileOptions {
  /** The name to save it under. Default: the path's. */
  name?: string
  /** Default: by the name's extension. */
  type?: string
  /** Asks the browser to show the file rather than save it. */
  inline?: boolean
}

export interface Download {
  readonly [RESULT]: 'download'
  readonly source: string | URL | Uint8Array | Readable | ReadableStream
  readonly options: FileOptions
}

export interface View<T> {
  readonly [RESULT]: 'view'
  readonly name: string
  readonly model: T
}

export interface EventOptions {
  /** A browser that reconnects sends the last one as `Last-Event-ID`. */
  id?: string | number
  /** What `addEventListener` listens for. Default: `message`. */
  name?: string
  /** How many milliseconds a browser waits before it reconnects. */
  retry?: number
}

export interface ServerEvent<T> {
  readonly [RESULT]: 'event'
  readonly value: T
  readonly options: EventOptions
}

export type Result = Responded<unknown> | Redirect | Download | View<unknown> | ServerEvent<unknown>

/** The result type of Redkale's REST plugin. */
export interface RetResult<T = undefined> {
  success: boolean
  retcode: number
  retinfo?: string
  result?: T
}

/**
 * A value with a status, headers or a version. The value's type still gives the schema.
 *
 * @example
 * return respond(order, { etag: String(order.version) })
 */
export function respond<T>(value: T, options: RespondOptions = {}): Responded<T> {
  return { [RESULT]: 'respond', value, options }
}

/**
 * Answers 302 to a GET, and 303 to any other verb.
 *
 * @example
 * return redirect('/orders')
 */
export function redirect(url: string | URL, status?: 301 | 302 | 303 | 307 | 308): Redirect {
  return { [RESULT]: 'redirect', url: String(url), status }
}

/**
 * A download. A string is a path.
 *
 * @example
 * return file(bytes, { name: 'invoice.pdf' })
 */
export function file(source: Download['source'], options: FileOptions = {}): Download {
  return { [RESULT]: 'download', source, options }
}

/**
 * Renders a template in `views.dir`.
 *
 * @example
 * return view('orders/receipt', order)
 */
export function view<T = undefined>(name: string, model?: T): View<T> {
  return { [RESULT]: 'view', name, model: model as T }
}

/**
 * An item of a stream, with the fields of a server-sent event. Other formats send the value alone.
 *
 * @example
 * yield event(order, { id: order.id, name: 'created' })
 */
export function event<T>(value: T, options: EventOptions = {}): ServerEvent<T> {
  return { [RESULT]: 'event', value, options }
}
