import { randomUUID } from 'node:crypto'
import { createReadStream, createWriteStream, type ReadStream, type WriteStream } from 'node:fs'
import { access, constants, copyFile, mkdir, readFile, rename, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import type { Readable } from 'node:stream'
import type { FastifyBaseLogger } from 'fastify'
import type { UploadedFile } from '../../api/uploaded-file.ts'
import { messageOf, stop } from '../../errors.ts'
import { UPLOAD } from '../../schema/model/values.ts'

/** Makes the folder, so that one which can't be used stops start-up and not the first upload. */
export async function prepareUploadDir(folder: string): Promise<void> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 })
    await access(folder, constants.W_OK)
  } catch (error) {
    stop('FST_SVC_INVALID_OPTION', `uploadDir must be a folder that can be written to: ${messageOf(error)}`, error)
  }
}

export class Upload implements UploadedFile {
  readonly [UPLOAD] = true
  readonly filename: string
  readonly mimetype: string
  size = 0
  path: string
  readonly #temporary: string
  readonly #readers: ReadStream[] = []
  #writer: WriteStream | undefined

  constructor(filename: string, mimetype: string, folder = tmpdir()) {
    this.#temporary = join(folder, `fastify-services-${randomUUID()}`)
    this.filename = filename
    this.mimetype = mimetype
    this.path = this.#temporary
  }

  /** Only this user can read it, and it can't be a link that someone left in its place. */
  open(): WriteStream {
    this.#writer = createWriteStream(this.#temporary, { flags: 'wx', mode: 0o600, highWaterMark: 1024 * 1024 })
    return this.#writer
  }

  stream(): Readable {
    const reader = createReadStream(this.path)
    this.#readers.push(reader)
    return reader
  }

  buffer(): Promise<Buffer> {
    return readFile(this.path)
  }

  async moveTo(path: string): Promise<void> {
    await mkdir(dirname(path), { recursive: true })
    await rename(this.path, path).catch(async (error) => {
      if (error.code !== 'EXDEV') throw error
      await copyFile(this.path, path)
      await rm(this.path)
    })
    this.path = path
  }

  async remove(): Promise<void> {
    const writer = this.#writer
    // A file that is still being opened would appear after its removal.
    if (writer && !writer.closed) await new Promise<void>((closed) => writer.destroy().once('close', closed))
    // One that is flowing closes by itself at the end of the file.
    for (const reader of this.#readers) if (!reader.readableFlowing) reader.on('error', () => {}).destroy()
    await rm(this.#temporary, { force: true })
  }
}

/** The temporary files of one request. */
export class Uploads {
  readonly files: Upload[] = []
  readonly #log: FastifyBaseLogger
  #work: Promise<unknown> | undefined

  constructor(log: FastifyBaseLogger) {
    this.#log = log
  }

  /** A client that leaves must not take the files from under a method that is running. */
  hold(work: Promise<unknown>): void {
    this.#work = work.catch(() => {})
  }

  async remove(): Promise<void> {
    await this.#work
    const failed = (err: unknown): void => this.#log.error({ err }, 'A temporary file could not be removed')
    await Promise.all(this.files.splice(0).map((file) => file.remove().catch(failed)))
  }
}
