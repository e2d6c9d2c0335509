/** A store refused before it changed anything, so there is nothing to undo. */
export class NotSent extends Error {}
