import type { FastifyRequest } from 'fastify'
import type { FieldError } from '../validation.ts'

/** All that a client may be told of an error. By default it is the body. */
export interface ErrorDetails {
  statusCode: number
  code?: string
  /** The name of the status, such as `Not Found`. */
  error: string
  /** From 500 on, only the name of the status. */
  message: string
  errors?: FieldError[]
  /** A `ServiceError`'s data, as it is sent. */
  data?: unknown
}

/** A house style of errors. */
export interface ErrorFormat {
  /** What `body` gives, for documents: JSON Schema, TypeBox, or a schema that has Standard JSON Schema. */
  schema: object
  body(error: ErrorDetails, request: FastifyRequest): object
}
