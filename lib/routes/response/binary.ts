import { createReadStream, type Stats } from 'node:fs'
import { stat } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { basename } from 'node:path'
import { Readable } from 'node:stream'
import { fileURLToPath } from 'node:url'
import type { FastifyReply } from 'fastify'
import { type Download, RESULT } from '../../api/results.ts'
import { NotFound } from '../../errors.ts'
import type { Output } from '../../plan/plan.ts'
import { propertyOf } from '../../schema/model/values.ts'
import type { ServiceRequest } from '../request-state.ts'
import { isFresh } from './conditional.ts'
import type { OpenStreams } from './open-streams.ts'
import { defaultStatus } from './reply-watch.ts'

type Binary = Uint8Array | Readable | ReadableStream

const require = createRequire(import.meta.url)

/** Fastify, too, takes whatever can be piped for a stream. */
export function isNodeStream(value: unknown): value is Readable {
  return typeof propertyOf(value, 'pipe') === 'function'
}

export function isBinary(value: unknown): value is Binary {
  return value instanceof Uint8Array || value instanceof ReadableStream || isNodeStream(value)
}

/** Releases what a result holds open, when it will not be sent. */
export function discard(result: unknown): void {
  const value = propertyOf(result, RESULT) === 'download' ? (result as Download).source : result
  if (value instanceof ReadableStream) value.cancel().catch(() => {})
  else if (isNodeStream(value)) value.on('error', () => {}).destroy?.()
}

export function sendBinary(
  body: Binary,
  { produces = 'application/octet-stream', status }: Output,
  streams: OpenStreams | undefined,
  request: ServiceRequest,
  reply: FastifyReply,
): void {
  defaultStatus(reply, status)
  if (!reply.hasHeader('content-type')) reply.type(produces)
  if (body instanceof Uint8Array) reply.send(body)
  else if (request.method === 'HEAD') {
    // Fastify would read all of it.
    discard(body)
    reply.send(Readable.from([]))
  } else {
    const stream = body instanceof ReadableStream ? Readable.fromWeb(body) : body
    streams?.add(stream, request)
    reply.send(stream)
  }
}

function dispositionOf(name: string | undefined, inline: boolean | undefined): string {
  const disposition = require('content-disposition') as typeof import('content-disposition')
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
  request: ServiceRequest,
  reply: FastifyReply,
): Promise<void> {
  const path = pathOfSource(source)
  const stats = path === undefined ? undefined : await statsOf(path)
  const name = options.name ?? (path && basename(path))
  const { contentType } = require('mime-types') as typeof import('mime-types')
  const type = options.type ?? output.produces ?? (contentType(name?.split(/[./]/).at(-1) ?? '') || undefined)
  if (stats && !reply.hasHeader('last-modified') && isFresh({ lastModified: stats.mtime }, '', request, reply)) {
    return void reply.code(304).send()
  }
  // A stored type may have come from a client.
  reply.type(type !== undefined && /^[\w.+-]+\/[ -~]+$/.test(type) ? type : 'application/octet-stream')
  reply.headers({ 'content-disposition': dispositionOf(name, options.inline), 'x-content-type-options': 'nosniff' })
  if (path === undefined || !stats) return sendBinary(source as Binary, output, streams, request, reply)
  // A file that grows meanwhile must not overrun the stated length.
  const body = stats.size === 0 ? Buffer.alloc(0) : createReadStream(path, { end: stats.size - 1 })
  sendBinary(body, output, undefined, request, reply.header('content-length', stats.size))
}
