import { isUtf8 } from 'node:buffer'
import { parse } from 'node:querystring'
import secureJson from 'secure-json-parse'
import type { Limits } from '../api/limits.ts'
import { UnsupportedMedia } from '../errors.ts'
import { tooManyFields } from '../schema/read/text/tree.ts'
import { decodeAs, decodeText, encodingOf, notValidIn } from './charset.ts'

/** The bytes of a name or a value that is held one byte to a character. */
function unescaped(text: string): Buffer {
  return Buffer.from(
    text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
    'latin1',
  )
}

/** Anything but ASCII and its escapes. */
const DOUBTFUL_ESCAPE = /%(?![0-7][\da-f])|[^\0-\x7f]/i

/** Fastify's query parser leaves a value with a bad escape as it stands, escapes and all. */
export function checkEscapes(query: string, subject: string): void {
  if (!DOUBTFUL_ESCAPE.test(query)) return
  for (const part of query.split(/[&=]/)) {
    if (!/%[\da-f]{2}/i.test(part)) continue
    if (/%(?![\da-f]{2})/i.test(part) || !isUtf8(unescaped(part))) throw notValidIn('utf-8', subject)
  }
}

export function parseForm(bytes: Buffer, contentType: string | undefined, limits: Limits): Record<string, unknown> {
  // A browser fills in a hidden field of this name.
  const named = bytes.includes('_charset_=')
    ? /(?:^|&)_charset_=([\w.-]+)/.exec(bytes.toString('latin1'))?.[1]
    : undefined
  const stated = encodingOf(bytes, named && !/^utf-?16/i.test(named) ? `${contentType};charset=${named}` : contentType)
  const isWide = stated.startsWith('utf-16')
  const encoding = isWide ? 'utf-8' : stated
  const text = (isWide ? Buffer.from(decodeText(bytes, contentType)) : bytes)
    .toString('latin1')
    .replace(/^\xef\xbb\xbf/, '')
  // As a form, this would be one unknown name, and every field would seem left out.
  if (/^\s*[{[]/.test(text) && secureJson.safeParse(text)) {
    throw new UnsupportedMedia('The body is JSON, but it was sent as a form. Set Content-Type: application/json.')
  }
  for (let count = 1, at = text.indexOf('&'); at !== -1; at = text.indexOf('&', at + 1))
    if (++count > limits.fields) throw tooManyFields(limits)
  let failure: unknown
  const decode = (part: string): string => {
    try {
      return failure || !/[%\x80-\xff]/.test(part) ? part : decodeAs(unescaped(part), encoding)
    } catch (error) {
      // The parser would catch it, and decode the part leniently.
      failure = error
      return part
    }
  }
  // A file's last line break is no part of the last value, where it would be escaped.
  const fields = parse(text.replace(/\r?\n$/, ''), '&', '=', { maxKeys: 0, decodeURIComponent: decode })
  if (failure) throw failure
  return fields
}
