// Decodes a body by the encoding that it states or shows.
import { isUtf8 } from 'node:buffer'
import { MalformedInput, UnsupportedMedia } from '../errors.ts'

/** The encoding that the first bytes give away: a byte-order mark, or the zeros of UTF-16. */
function evidentEncoding([first, second, third]: Buffer): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8'
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third !== 0)) return 'utf-16le'
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : undefined
}

function declaredEncoding(bytes: Buffer, contentType: string): string | undefined {
  const declared = contentType.includes(';') ? /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(contentType)?.[1] : undefined
  if (declared !== undefined || bytes[0] !== 0x3c) return declared
  const stated = /^<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1]
  // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
  return stated && /^utf-?16/i.test(stated) ? undefined : stated
}

export function encodingOf(bytes: Buffer, contentType = ''): string {
  // The common case, without the cost of an iterator.
  const isPlain = (bytes[0] as number) < 0x80 && bytes[0] !== 0 && bytes[1] !== 0
  const label = (isPlain ? undefined : evidentEncoding(bytes)) ?? declaredEncoding(bytes, contentType)
  if (label === undefined || label === 'utf-8') return 'utf-8'
  try {
    return new TextDecoder(label).encoding
  } catch {
    throw new UnsupportedMedia(`The charset ${label} is not known. Send UTF-8.`)
  }
}

const BODY = 'The body'

export function notValidIn(encoding: string, subject = BODY): Error {
  const excel = 'A file from Excel is often in Windows-1252: save it as "CSV UTF-8", or add ; charset=windows-1252.'
  const fix =
    encoding === 'utf-8'
      ? ` Send UTF-8, or name the charset in Content-Type.${subject === BODY ? ` ${excel}` : ''}`
      : ''
  return new MalformedInput(`${subject} is not valid in the encoding ${encoding.toUpperCase()}.${fix}`)
}

/** The five bytes that Windows-1252 gives no character come out as these controls. */
const UNASSIGNED = /[\x80-\x9f]/

/** Never puts U+FFFD in place of what it can't read. */
export function decodeAs(bytes: Buffer, encoding: string, subject?: string): string {
  if (encoding === 'utf-8') {
    const text = bytes.toString()
    if (!text.includes('\uFFFD') || isUtf8(bytes)) return text
  } else if (encoding === 'windows-1252') {
    // Unless it streams, Node 20 reads this one as ISO-8859-1, and loses the euro sign.
    const text = new TextDecoder(encoding).decode(bytes, { stream: true })
    if (!UNASSIGNED.test(text)) return text
  } else {
    try {
      return new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes)
    } catch {
      // Refused below.
    }
  }
  throw notValidIn(encoding, subject)
}

export function decodeText(bytes: Buffer, contentType: string | undefined): string {
  const text = decodeAs(bytes, encodingOf(bytes, contentType))
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text
}

/** A form's field is not searched for signs of its encoding: it may be a line of XML, or one character. */
export function decodeField(bytes: Buffer, name: string, contentType: string): string {
  return decodeAs(bytes, encodingOf(Buffer.alloc(0), contentType), `The field ${name}`)
}
