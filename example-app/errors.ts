export class NotFound extends Error {}
export class NotYours extends Error {}
export class Conflict extends Error {}
