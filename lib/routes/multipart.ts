import { createRequire } from 'node:module'
import { finished, type Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import type { BusboyHeaders } from '@fastify/busboy'
import type { FastifyReply } from 'fastify'
import { MalformedInput, messageOf, TooLarge } from '../errors.ts'
import { encodingOf, notValidIn } from '../formats/charset.ts'
import { formOf } from '../schema/forms.ts'
import { descendantsOf, type Rules } from '../schema/model.ts'
import { parseName, tooManyFields } from '../schema/text-tree.ts'
import type { Input } from './plan.ts'
import type { Settings } from './settings.ts'
import { BODY_FORMAT, type Request, TYPED, UPLOADS } from './state.ts'
import { Upload, Uploads } from './uploads.ts'
import { refusal } from './validation.ts'

type Receiver = (payload: Readable, request: Request, reply: FastifyReply) => Promise<void>

const require = createRequire(import.meta.url)

/** Browsers escape these three in a part's name and file name. */
const unescapeName = (name = ''): string => name.replace(/%(?:22|0A|0D)/g, decodeURIComponent)

/** The rules of the most generous file, if every file has a `@maxSize`. Smaller ones are checked with the arguments. */
function sizeRules({ files }: Input): Rules | undefined {
  const sizeOf = (rules: Rules | undefined): number => rules?.maxSize ?? Number.POSITIVE_INFINITY
  const [largest] = files.map(({ rules }) => rules).sort((a, b) => Math.sign(sizeOf(b) - sizeOf(a)) || 0)
  return largest?.maxSize === undefined ? undefined : largest
}

function fileFieldsOf({ bindings }: Input): Set<string> {
  const nested = bindings
    .flatMap(({ field }) => descendantsOf(field.model))
    .flatMap((model) => (model.kind === 'object' ? model.fields : []))
  const fields = [...bindings.map(({ field }) => field), ...nested]
  return new Set(fields.filter((field) => formOf(field).kind === 'file').map(({ name }) => name))
}

/** Streams a multipart body's files to disk, and leaves its fields and files in `request.body`. */
export function compileMultipart(input: Input, settings: Settings): Receiver {
  const { Busboy } = require('@fastify/busboy') as typeof import('@fastify/busboy')
  const { limits } = settings
  const rules = sizeRules(input)
  const fileFields = fileFieldsOf(input)
  // Clients send an object as a JSON blob, which has a file name too.
  const isPartAFile = (name = '', type?: string, filename?: string): boolean =>
    type === 'application/json'
      ? name.split(/[.[\]]/).some((key) => fileFields.has(key))
      : filename !== undefined || type === 'application/octet-stream'

  function checkSize(name: string, size: number, request: Request): void {
    if (rules?.maxSize !== undefined && size > rules.maxSize) {
      const path = parseName(name, limits).map(([key]) => (/^\d+$/.test(key) ? Number(key) : key))
      throw refusal([{ path, rule: 'maxSize', limit: rules.maxSize, rules }], request, settings)
    }
    if (size > limits.fileSize) throw new TooLarge(`The file in ${name} is too large`, 'fileSize', limits.fileSize)
  }

  function receive(
    payload: Readable,
    request: Request,
    uploads: Uploads,
    refuse: (error: unknown) => void,
    resolve: (parts: [string, unknown][]) => void,
  ): void {
    const { bodyLimit } = request.routeOptions
    const [limitName, most] = input.files.length > 0 ? ['uploadSize', limits.uploadSize] : ['body', bodyLimit]
    const tooLarge = (): Error => new TooLarge('The body is too large', limitName, most)
    if (Number(request.headers['content-length']) > most) throw tooLarge()
    const defCharset = encodingOf(Buffer.alloc(0), request.headers['content-type'])
    const headers = request.headers as BusboyHeaders
    const parser = new Busboy({
      headers,
      defCharset,
      isPartAFile,
      limits: { fieldSize: bodyLimit + 1, parts: limits.fields + limits.files },
    })
    const parts: [string, unknown][] = []
    const writes: Promise<void>[] = []
    const seen = { bytes: 0, text: 0, files: 0 }
    let failed = false
    const fail = (error: unknown): void => {
      failed = true
      payload.unpipe(parser).resume()
      refuse(error)
    }
    const malformed = (error: unknown): void =>
      fail(new MalformedInput(`The multipart body is malformed: ${messageOf(error)}.`))

    parser.on('field', (name, value, _, truncated) => {
      seen.text += Buffer.byteLength(value) + (name?.length ?? 0)
      if (truncated || seen.text > bodyLimit) fail(new TooLarge('The text fields are too large', 'body', bodyLimit))
      // The parser has decoded it already, and this is the only trace of bytes that it could not read.
      else if (value.includes('\uFFFD')) fail(notValidIn(defCharset, `The field ${name}`))
      else parts.push([unescapeName(name), value])
    })
    parser.on('file', (name, stream, filename, _, mimetype) => {
      stream.on('error', malformed)
      if (failed) return void stream.resume()
      const upload = new Upload(unescapeName(filename), mimetype)
      const part: [string, unknown] = [unescapeName(name), upload]
      const count = (): void => {
        if (++seen.files > limits.files) throw new TooLarge('There are too many files', 'files', limits.files)
      }
      const store = async (): Promise<void> => {
        // A file input that was left empty sends a part with no name and no bytes.
        if (upload.filename === '' && (await isEmpty(stream))) return void part.splice(1, 1, '')
        if (failed) return
        count()
        uploads.files.push(upload)
        const written = pipeline(stream, upload.open())
        stream.on('data', ({ length }: Buffer) => {
          upload.size += length
          try {
            if (!failed) checkSize(part[0], upload.size, request)
          } catch (error) {
            fail(error)
          }
        })
        await written
      }
      parts.push(part)
      writes.push(store().catch(fail))
    })
    parser.on('partsLimit', () => fail(tooManyFields(limits)))
    parser.on('error', malformed)
    parser.on('finish', () => Promise.all(writes).then(() => resolve(parts)))
    finished(payload, (error) => error && fail(new MalformedInput('The upload was cut off.')))
    payload.pipe(parser)
    payload.on('data', ({ length }: Buffer) => {
      seen.bytes += length
      if (seen.bytes > most && !failed) fail(tooLarge())
    })
  }

  return async (payload, request, reply) => {
    const uploads = new Uploads(request.log)
    request[UPLOADS] = uploads
    if (!/;\s*boundary=/i.test(request.headers['content-type'] ?? '')) {
      throw new MalformedInput('The Content-Type multipart/form-data needs a boundary. Let the client set that header.')
    }
    const received = new Promise<[string, unknown][]>((resolve, reject) =>
      receive(payload, request, uploads, reject, resolve),
    )
    finished(reply.raw, () => received.catch(() => {}).then(() => uploads.remove()))
    const fields: Record<string, unknown> = Object.create(null)
    for (const [name, value] of await received) {
      const earlier = fields[name]
      if (Array.isArray(earlier)) earlier.push(value)
      else fields[name] = earlier === undefined ? value : [earlier, value]
    }
    if (reply.raw.destroyed) throw new MalformedInput('The upload was cut off.')
    request[BODY_FORMAT] = 'form'
    request[TYPED] = fields
    request.body = fields
  }
}

function isEmpty(stream: Readable): Promise<boolean> {
  return new Promise((resolve) => {
    stream.once('readable', () => {
      const empty = stream.readableLength === 0
      if (empty) setImmediate(() => stream.resume())
      resolve(empty)
    })
  })
}
