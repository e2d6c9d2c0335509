/** A store refused before it changed anything, so there is nothing to undo. */
export class NotSent extends Error {}

/** It has no room for the value. */
export class Full extends NotSent {}
