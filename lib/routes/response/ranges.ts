// Range requests, as in RFC 9110, section 14.
import type { FastifyReply } from 'fastify'
import { parseHttpDate } from '../../api/preconditions.ts'
import { RangeNotSatisfiable } from '../../errors.ts'
import { isConditional } from './conditional.ts'

/** Both ends belong to it. */
interface ByteRange {
  start: number
  end: number
}

/** Whether the part that the client has is of this very version. A weak tag can't say so. */
function isSameVersion(condition: string, reply: FastifyReply): boolean {
  if (condition.includes('"')) return condition.startsWith('"') && condition === reply.getHeader('etag')
  const date = parseHttpDate(condition)
  return date !== undefined && date === parseHttpDate(reply.getHeader('last-modified'))
}

/** The ranges that have bytes. Undefined if the header is not valid, and is to be ignored. */
function parseRanges(header: string, size: number): ByteRange[] | undefined {
  const [, list = ''] = /^bytes=(.+)$/i.exec(header) ?? []
  const specs = list.split(',').flatMap((spec) => spec.trim() || [])
  const ranges: ByteRange[] = []
  for (const spec of specs) {
    const [, first = '', last = ''] = /^(\d*)-(\d*)$/.exec(spec) ?? []
    if (first + last === '' || (first && last && Number(last) < Number(first))) return undefined
    const start = first ? Number(first) : Math.max(0, size - Number(last))
    if (start < size) ranges.push({ start, end: first && last ? Math.min(Number(last), size - 1) : size - 1 })
  }
  return specs.length > 0 ? ranges : undefined
}

/** The part of `size` bytes to send, for which it sets the status and the headers. Undefined means all. */
export function rangeOf(size: number, reply: FastifyReply): ByteRange | undefined {
  if (!isConditional(reply)) return undefined
  if (!reply.hasHeader('accept-ranges')) reply.header('accept-ranges', 'bytes')
  const { request } = reply
  const { range: header, 'if-range': condition } = request.headers
  if (header === undefined || request.method !== 'GET' || size === 0 || reply.getHeader('accept-ranges') !== 'bytes')
    return undefined
  if (condition !== undefined && !isSameVersion(String(condition), reply)) return undefined
  const ranges = parseRanges(header, size)
  if (ranges?.length === 0) {
    reply.header('content-range', `bytes */${size}`)
    throw new RangeNotSatisfiable(size)
  }
  // A server may answer several ranges with the whole.
  const [range, ...others] = ranges ?? []
  if (!range || others.length > 0) return undefined
  reply.code(206).header('content-range', `bytes ${range.start}-${range.end}/${size}`)
  return range
}
