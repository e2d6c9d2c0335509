import { once } from 'node:events'
import type { Readable } from 'node:stream'
import { finished, pipeline } from 'node:stream/promises'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { FastifyReply } from 'fastify'
import { MalformedInput, TooLarge } from '../../errors.ts'
import { decodeField } from '../../formats/charset.ts'
import { refuseCompressed } from '../../formats/compressed.ts'
import { traitsOf } from '../../plan/argument-traits.ts'
import type { Input } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { fieldsWithin } from '../../schema/model/look-ups.ts'
import type { Rules } from '../../schema/model/rules.ts'
import { pathOfName, tooManyFields } from '../../schema/read/text/tree.ts'
import { isClosed, whenClosed } from '../connection.ts'
import { BODY_FORMAT, type ServiceRequest, TYPED_FIELDS, UPLOADS } from '../request-state.ts'
import { type Part, readMultipart } from './multipart-parts.ts'
import { Upload, Uploads } from './uploads.ts'
import { validationErrorOf } from './validation.ts'

/** What one route accepts. */
interface UploadTerms {
  settings: Settings
  /** Those of the most generous file, if every file has a `@maxSize`. Smaller ones are checked with the arguments. */
  rules: Rules | undefined
  fileFields: Set<string>
}

interface Text {
  bytes: Buffer
  contentType: string | undefined
}

/** The fields and files of one request, in the order that they were sent. */
class ReceivedParts {
  readonly #entries: [name: string, value: Text | Upload | ''][] = []
  readonly uploads: Uploads
  readonly #request: ServiceRequest
  readonly #terms: UploadTerms
  readonly #bodyLimit: number
  #textBytes = 0

  constructor(request: ServiceRequest, terms: UploadTerms) {
    this.uploads = new Uploads(request.log)
    this.#request = request
    this.#terms = terms
    this.#bodyLimit = request.routeOptions.bodyLimit
  }

  async add(part: Part): Promise<void> {
    const { limits } = this.#terms.settings
    if (this.#entries.length >= limits.fields + limits.files) throw tooManyFields(limits)
    this.#entries.push([part.name, await (this.#isFile(part) ? this.#store(part) : this.#text(part))])
    // Thousands of small fields arrive in one read.
    if (this.#entries.length % 500 === 0) await nextTurn()
  }

  #isFile({ name, filename, mimetype }: Part): boolean {
    // Clients send an object as a JSON blob, which has a file name too.
    const isBlob = mimetype === 'application/json' && (filename === undefined || filename === 'blob' || filename === '')
    if (isBlob) return name.split(/[.[\]]/).some((key) => this.#terms.fileFields.has(key))
    return filename !== undefined || mimetype === 'application/octet-stream'
  }

  async #text({ name, stream, contentType }: Part): Promise<Text> {
    const chunks: Buffer[] = []
    const count = (bytes: number): void => {
      this.#textBytes += bytes
      if (this.#textBytes > this.#bodyLimit)
        throw new TooLarge('The text fields are too large', 'body', this.#bodyLimit)
    }
    count(name.length)
    for await (const chunk of stream) {
      count(chunk.length)
      chunks.push(chunk)
    }
    return { bytes: Buffer.concat(chunks), contentType }
  }

  /** Text is decoded last, since the field `_charset_` may name its encoding. */
  fields(): Record<string, unknown> {
    const named = this.#entries.find(([name]) => name === '_charset_')?.[1]
    const charset =
      typeof named === 'object' && 'bytes' in named && named.bytes.length > 0
        ? `;charset=${named.bytes.toString('latin1', 0, 40)}`
        : ''
    const decode = (name: string, { bytes, contentType }: Text): string =>
      decodeField(bytes, name, `${contentType};${this.#request.headers['content-type']}${charset}`)
    const fields: Record<string, unknown> = Object.create(null)
    for (const [name, part] of this.#entries) {
      const value = part === '' || part instanceof Upload ? part : decode(name, part)
      const earlier = fields[name]
      if (Array.isArray(earlier)) earlier.push(value)
      else fields[name] = earlier === undefined ? value : [earlier, value]
    }
    return fields
  }

  async #store({ name, filename = '', mimetype, stream }: Part): Promise<Upload | ''> {
    const { limits } = this.#terms.settings
    if (filename === '') {
      // A file input that was left empty sends a part with no name and no bytes.
      await Promise.race([once(stream, 'readable'), finished(stream)])
      if (stream.readableLength === 0) {
        stream.resume()
        return ''
      }
    }
    const upload = new Upload(filename, mimetype, this.#terms.settings.uploadDir)
    if (this.uploads.files.push(upload) > limits.files)
      throw new TooLarge('There are too many files', 'files', limits.files)
    await new Promise((resolve, reject) => {
      pipeline(stream, upload.open()).then(resolve, reject)
      stream.on('data', ({ length }: Buffer) => {
        upload.size += length
        const excess = this.#excess(name, upload.size)
        if (excess) reject(excess)
      })
    })
    return upload
  }

  #excess(name: string, size: number): Error | undefined {
    const { rules, settings } = this.#terms
    const { fileSize } = settings.limits
    if (size > fileSize) return new TooLarge(`The file in ${name} is too large`, 'fileSize', fileSize)
    if (rules?.maxSize === undefined || size <= rules.maxSize) return undefined
    const path = pathOfName(name, { ...settings.limits, depth: Number.POSITIVE_INFINITY })
    return validationErrorOf([{ path, rule: 'maxSize', limit: rules.maxSize, rules }], this.#request, settings)
  }
}

/** Streams a multipart body's files to disk, and leaves its fields and files in `request.body`. */
export function compileMultipart(
  input: Input,
  settings: Settings,
): (payload: Readable, request: ServiceRequest, reply: FastifyReply) => Promise<void> {
  const sizes = input.files.map(({ rules }) => rules?.maxSize ?? Number.POSITIVE_INFINITY)
  const rules = input.files[sizes.indexOf(Math.max(...sizes))]?.rules
  const declared = input.bindings.flatMap(({ field }) => [field, ...fieldsWithin(field.model)])
  const fileFields = new Set(declared.filter((field) => traitsOf(field).kind === 'file').map(({ name }) => name))
  return async (payload, request, reply) => {
    const parts = new ReceivedParts(request, { settings, rules, fileFields })
    request[UPLOADS] = parts.uploads
    const [limit, most] =
      input.files.length > 0 ? ['uploadSize', settings.limits.uploadSize] : ['body', request.routeOptions.bodyLimit]
    const onBytes = (total: number): void => {
      if (total > most) throw new TooLarge('The body is too large', limit, most)
    }
    onBytes(Number(request.headers['content-length']))
    if (payload === request.raw) refuseCompressed(request.headers)
    const received = readMultipart(payload, request, { onBytes, onPart: (part) => parts.add(part) })
    whenClosed(reply, () => received.catch(() => {}).then(() => parts.uploads.remove()))
    await received
    if (isClosed(reply)) throw new MalformedInput('The upload was cut off.')
    const fields = parts.fields()
    request[BODY_FORMAT] = 'form'
    request[TYPED_FIELDS] = fields
    request.body = fields
  }
}
