import type { Readable } from 'node:stream'

/**
 * A file from a multipart request. It is removed when the response ends, unless it was moved.
 *
 * @example
 * async uploadAvatar(photo: UploadedFile): Promise<void> { await photo.moveTo(target) }
 */
export interface UploadedFile {
  /** The client's name for it, without folders. */
  readonly filename: string
  /** As the client stated it. */
  readonly mimetype: string
  readonly size: number
  /** Where it is on disk. */
  readonly path: string
  stream(): Readable
  buffer(): Promise<Buffer>
  moveTo(path: string): Promise<void>
}
