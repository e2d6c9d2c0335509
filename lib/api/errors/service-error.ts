// Registered, so that a second copy of the package is recognised too.
const MARK = Symbol.for('fastify-services.error')

type Arguments<Data> = undefined extends Data
  ? [data?: Data, options?: { cause?: unknown }]
  : [data: Data, options?: { cause?: unknown }]

/**
 * An error that callers are told of: in OpenAPI, in the client and in `diff`.
 *
 * @example
 * export class OutOfStock extends ServiceError<{ left: number }> { readonly statusCode = 409 }
 * throw new OutOfStock('Sold out.', { left: 0 })
 */
export abstract class ServiceError<Data = undefined> extends Error {
  abstract readonly statusCode: number
  /** The name of the class, unless the class states another. */
  readonly code: string
  /** Sent through its schema, like a result. */
  declare readonly data: Data

  constructor(message: string, ...[data, options]: Arguments<Data>) {
    super(message, options)
    this.name = new.target.name
    this.code = new.target.name
    // Not enumerable, so that no logger or handler that copies the error takes a hidden field along.
    Object.defineProperty(this, 'data', { value: data, writable: true, configurable: true })
    Object.defineProperty(this, MARK, { value: true })
  }
}

export function isServiceError(value: unknown): value is ServiceError<unknown> {
  return typeof value === 'object' && value !== null && MARK in value
}
