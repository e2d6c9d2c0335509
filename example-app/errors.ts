import { ServiceError } from 'fastify-services'

/** The order is someone else's. */
export class NotYours extends ServiceError<{ owner: string }> {
  readonly statusCode = 403
}

// Plain errors, which get their status from the option `errors`.
export class NotFound extends Error {}
export class OtherSite extends Error {}
export class Conflict extends Error {}
