import createError from '@fastify/error'

export const StoreFailed = createError('FST_SVC_STORE', 'The store failed: %s', 503)

/** A store refused before it changed anything, so there is nothing to undo. */
export class NotSent extends Error {}

/** It has no room for the value. */
export class Full extends NotSent {}
