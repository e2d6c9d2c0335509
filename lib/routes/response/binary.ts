import { createReadStream, type Stats } from 'node:fs'
import { stat } from 'node:fs/promises'
import { basename } from 'node:path'
import { PassThrough, pipeline, Readable, Transform } from 'node:stream'
import { fileURLToPath } from 'node:url'
import type { FastifyReply } from 'fastify'
import libraries from '#libraries'
import type { Download } from '../../api/results.ts'
import { BadResult, NotFound } from '../../errors.ts'
import type { Output } from '../../plan/plan.ts'
import { breakVisibly, isClosed } from '../connection.ts'
import { bodyOf304, isFresh, setHash, setValidators } from './conditional.ts'
import type { OpenStreams } from './open-streams.ts'
import { isNodeStream, own } from './owned-results.ts'
import { rangeOf } from './ranges.ts'
import { defaultStatus } from './reply-watch.ts'

type Binary = Uint8Array | Readable | ReadableStream

export function isBinary(value: unknown): value is Binary {
  return value instanceof Uint8Array || value instanceof ReadableStream || isNodeStream(value)
}

/** Writing anything else to a response would throw where no one can catch it. */
function bytesOnly(source: Readable): Readable {
  const check = new Transform({
    writableObjectMode: true,
    writableHighWaterMark: 1,
    transform(chunk: unknown, _, done) {
      if (typeof chunk === 'string' || chunk instanceof Uint8Array) done(null, chunk)
      else done(new BadResult('a stream gave something other than text or bytes.'))
    },
  })
  return pipeline(source, check, () => {})
}

/** Sends a stream so that a client can't take a broken one for whole. */
export function sendStream(stream: Readable, streams: OpenStreams, reply: FastifyReply, end?: () => void): void {
  streams.add(stream, reply.request, end)
  own(stream, reply)
  // Fastify would read all of it, for nothing.
  if (reply.request.method === 'HEAD') reply.send(Readable.from([]))
  else if (reply.statusCode === 204 || reply.statusCode === 304 || isClosed(reply)) reply.send()
  else {
    breakVisibly(reply)
    // A hook may have piped it on without its errors.
    stream.once('error', () =>
      setImmediate(() => reply.raw.headersSent && !reply.raw.writableEnded && reply.raw.destroy()),
    )
    reply.send(stream)
  }
}

export function sendBinary(body: Binary, output: Output, streams: OpenStreams, reply: FastifyReply): void {
  const { produces = 'application/octet-stream', status, etag } = output
  const { request } = reply
  defaultStatus(reply, status)
  if (!reply.hasHeader('content-type')) reply.type(produces)
  if (body instanceof Uint8Array) {
    // These conditions are about a hash of the whole, which is made later.
    const needsHash =
      etag && !reply.hasHeader('etag') && (request.headers['if-none-match'] ?? request.headers['if-match'])
    const range = needsHash ? undefined : rangeOf(body.length, reply)
    if (range && etag && !reply.hasHeader('etag')) setHash(body, reply)
    reply.send(range ? body.subarray(range.start, range.end + 1) : body)
    return
  }
  const source = body instanceof ReadableStream ? Readable.fromWeb(body) : body
  const stream = source.readableObjectMode && request.method !== 'HEAD' ? bytesOnly(source) : source
  sendStream(stream, streams, reply)
}

/** A file that grows meanwhile must not overrun the stated length, and one that shrinks must not end short of it. */
function readFile(path: string, start: number, end: number): Readable {
  const file = createReadStream(path, { start, end })
  const check = new PassThrough({
    flush: (done) => done(file.bytesRead > end - start ? null : new Error('The file shrank while it was sent.')),
  })
  return pipeline(file, check, () => {})
}

function dispositionOf(name: string | undefined, inline: boolean | undefined): string {
  const disposition = libraries.contentDisposition()
  const whole = name && Buffer.from(name).toString().replace(/[/\\]/g, '_')
  return disposition(whole || undefined, {
    type: inline ? 'inline' : 'attachment',
    fallback: whole?.replace(/[^ -~]/g, '_') ?? false,
  })
}

function pathOfSource(source: Download['source']): string | undefined {
  if (source instanceof URL) return fileURLToPath(source)
  return typeof source === 'string' ? source : undefined
}

async function statsOf(path: string): Promise<Stats> {
  const stats = await stat(path).catch((error) => {
    throw ['ENOENT', 'ENOTDIR'].includes(error.code) ? new NotFound() : error
  })
  if (stats.isFile()) return stats
  throw new NotFound()
}

export async function sendDownload(
  { source, options }: Download,
  output: Output,
  streams: OpenStreams,
  reply: FastifyReply,
): Promise<void> {
  const path = pathOfSource(source)
  const stats = path === undefined ? undefined : await statsOf(path)
  const name = options.name ?? (path && basename(path))
  const { contentType } = libraries.mimeTypes()
  const type = options.type ?? output.produces ?? (contentType(name?.split(/[./]/).at(-1) ?? '') || undefined)
  if (stats && !reply.hasHeader('last-modified')) setValidators({ lastModified: stats.mtime }, '', reply)
  if (stats && !reply.hasHeader('etag')) setValidators({ etag: `${stats.size}-${stats.mtimeMs}` }, '', reply)
  if (isFresh(reply)) return void reply.code(304).send(bodyOf304(reply.request))
  // A stored type may have come from a client.
  reply.type(type !== undefined && /^[\w.+-]+\/[ -~]+$/.test(type) ? type : 'application/octet-stream')
  reply.headers({ 'content-disposition': dispositionOf(name, options.inline), 'x-content-type-options': 'nosniff' })
  if (path === undefined || !stats) return sendBinary(source as Binary, output, streams, reply)
  if (stats.size === 0) return sendBinary(Buffer.alloc(0), output, streams, reply)
  defaultStatus(reply, output.status)
  const { start, end } = rangeOf(stats.size, reply) ?? { start: 0, end: stats.size - 1 }
  sendStream(readFile(path, start, end), streams, reply.header('content-length', end - start + 1))
}
