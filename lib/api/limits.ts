export interface Limits {
  /** Bytes in a body other than an upload's files. Default: the host's `bodyLimit`. */
  body: number
  /** Levels of nesting in a body or a field's name. Default: 32. */
  depth: number
  /** Objects and lists in each MB of a body. Default: 200,000. */
  objects: number
  /** Fields in a form or a query. Default: 10,000. */
  fields: number
  /** The highest index in a field's name. Default: 10,000. */
  arrayIndex: number
  /** Bytes in one file. Default: 50 MB. */
  fileSize: number
  /** Files in one request. Default: 20. */
  files: number
  /** Bytes in one multipart request. Default: 100 MB. */
  uploadSize: number
  /** The highest `limit` of `Paging` and of a `ListQuery`. Default: 1,000. */
  pageSize: number
  /** Bytes in the state of one flow. Default: 64 KB. */
  flowSize: number
  /** Bytes in the store, where that is this process's memory. Default: 64 MB. */
  storeSize: number
  /** Open streams of `@live` reads in this process. Default: 10,000. */
  live: number
  /** Those of one user or, with none, of one address. Default: 100. */
  livePerUser: number
  /** Bytes in the answers that `memo` keeps. Default: 32 MB. */
  memoSize: number
  /** Milliseconds that `close()` waits for running calls before it fires their signals. Default: 10,000. */
  closeTime: number
}

const MB = 1024 * 1024

export const DEFAULT_LIMITS: Limits = {
  body: MB,
  depth: 32,
  objects: 200_000,
  fields: 10_000,
  arrayIndex: 10_000,
  fileSize: 50 * MB,
  files: 20,
  uploadSize: 100 * MB,
  pageSize: 1000,
  flowSize: 64 * 1024,
  storeSize: 64 * MB,
  live: 10_000,
  livePerUser: 100,
  memoSize: 32 * MB,
  closeTime: 10_000,
}
