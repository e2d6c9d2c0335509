import type { EventEmitter } from 'node:events'
import { createRequire } from 'node:module'
import { finished, type Readable } from 'node:stream'
import type { BusboyHeaders, BusboyInstance } from '@fastify/busboy'
import { MalformedInput, messageOf } from '../../errors.ts'

export interface Part {
  name: string
  /** Empty for a file input that was left empty, and absent for a text field. */
  filename: string | undefined
  mimetype: string
  /** The whole header, with its charset. */
  contentType: string | undefined
  stream: Readable
}

interface PartHandlers {
  /** May throw, to refuse the body. */
  onBytes(total: number): void
  onPart(part: Part): Promise<void>
}

const require = createRequire(import.meta.url)

/** Browsers escape these three in a part's name and file name. */
const unescapeName = (name: string): string => name.replace(/%(?:22|0A|0D)/g, decodeURIComponent)

function parserFor(contentType: string): BusboyInstance {
  const { Busboy } = require('@fastify/busboy') as typeof import('@fastify/busboy')
  try {
    // Text is taken as bytes too, since the parser would put U+FFFD for what it can't decode.
    return new Busboy({ headers: { 'content-type': contentType } as BusboyHeaders, isPartAFile: () => true })
  } catch {
    throw new MalformedInput(
      'The Content-Type multipart/form-data needs a valid boundary. Let the client set that header.',
    )
  }
}

/** Hands over each part of a multipart body as a stream. After a failure, the rest of the body is read and dropped. */
export function readParts(payload: Readable, contentType: string, { onBytes, onPart }: PartHandlers): Promise<void> {
  const parser = parserFor(contentType)
  let partType: string | undefined
  // Only the inner parser shows a part's charset.
  const inner = (parser as { _parser?: { parser?: EventEmitter } })._parser?.parser
  inner?.prependListener('part', (part: EventEmitter) =>
    part.once('header', (header) => {
      partType = header['content-type']?.[0]
    }),
  )
  return new Promise((resolve, reject) => {
    const pending = new Map<Readable, Promise<void>>()
    let failed = false
    let total = 0
    const fail = (error: unknown): void => {
      failed = true
      payload.unpipe(parser).resume()
      reject(error)
      for (const stream of pending.keys()) stream.destroy()
    }
    const malformed = (error: unknown): void =>
      fail(new MalformedInput(`The multipart body is malformed: ${messageOf(error)}.`))
    parser.on('file', (name = '', stream, filename, _, mimetype) => {
      stream.on('error', malformed)
      if (failed) return
      const part = {
        name: unescapeName(name),
        filename: filename && unescapeName(filename),
        mimetype,
        contentType: partType,
        stream,
      }
      pending.set(stream, onPart(part).catch(fail))
    })
    parser.on('error', malformed)
    parser.on('finish', () => Promise.all(pending.values()).then(() => resolve()))
    finished(payload, (error) => error && fail(new MalformedInput('The upload was cut off.')))
    payload.pipe(parser)
    payload.on('data', ({ length }: Buffer) => {
      total += length
      try {
        if (!failed) onBytes(total)
      } catch (error) {
        fail(error)
      }
    })
  })
}
