// Tells when a body is still compressed: a plugin that undoes that leaves the header as it was.
import { isUtf8 } from 'node:buffer'
import type { IncomingHttpHeaders } from 'node:http'
import { UnsupportedMedia } from '../errors.ts'

const CODINGS = /\b(?:gzip|deflate|br|zstd|compress)\b/i
/** How gzip, compress, zstd and zlib data begin. */
const SIGNATURES = /^(?:1f8b|1f9d|28b52ffd|78(?:01|9c|da))/

/** Refuses a body that no plugin has decompressed. */
export function refuseCompressed(headers: IncomingHttpHeaders): void {
  const coding = CODINGS.exec(headers['content-encoding'] ?? '')?.[0]
  if (!coding) return
  const message = `The body has Content-Encoding: ${coding}, which this server does not undo. Send it uncompressed.`
  throw Object.assign(new UnsupportedMedia(message), { headers: { 'accept-encoding': 'identity' } })
}

/** Parses a body that has a Content-Encoding. One that is plain in spite of the header is read as it is. */
export function parseEncoded<Body>(bytes: Buffer, headers: IncomingHttpHeaders, parse: () => Body): Body {
  const length = headers['content-length']
  const isAsSent =
    length === undefined
      ? /br/i.test(headers['content-encoding'] ?? '') && !isUtf8(bytes)
      : Number(length) === bytes.length
  if (SIGNATURES.test(bytes.toString('hex', 0, 4)) || (isAsSent && !isUtf8(bytes))) refuseCompressed(headers)
  try {
    return parse()
  } catch (error) {
    if (isAsSent) refuseCompressed(headers)
    throw error
  }
}
