import { ServiceError, ValidationError } from 'fastify-services'

/** The order is someone else's. */
export class NotYours extends ServiceError<{ owner: string }> {
  readonly statusCode = 403
}

/** A `ValidationError`, so that a browser gets its form again with what was typed. */
export class ChangedMeanwhile extends ValidationError {
  override statusCode = 409

  constructor() {
    super([{ field: 'revision', message: 'This order was changed while you were editing it, so nothing was saved.' }])
  }
}

// Plain errors, which get their status from the option `errors`.
export class NotFound extends Error {}
export class OtherSite extends Error {}
export class Conflict extends Error {}
