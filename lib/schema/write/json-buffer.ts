// JSON is put together as bytes, and becomes one flat string at the end. Joining strings, and flattening them for the
// socket, takes several times as long. Each function takes the position to write at, and gives the next.

/** Past this position the bytes are moved into the text. */
const ROOM = 64 * 1024
/** In characters: a longer text goes past the buffer. */
const LONGEST = 400

// Between two checks of the position come at most a name and a value, of three bytes for a character.
const bytes = Buffer.allocUnsafeSlow(ROOM + 8 * LONGEST)
const words = new DataView(bytes.buffer)
let text = ''
let isAscii = true

const [QUOTE, BACKSLASH, MINUS, DOT, COLON, ZERO] = [34, 92, 45, 46, 58, 48]

function flush(at: number): number {
  text += bytes.toString(isAscii ? 'latin1' : 'utf8', 0, at)
  isAscii = true
  return 0
}

/** Gives all that was written, and starts afresh. */
export function take(at: number): string {
  flush(at)
  const whole = text
  text = ''
  return whole
}

function putByte(byte: number, at: number): number {
  bytes[at] = byte
  return at + 1
}

/** Comes before each part of an object or a list, and at its end. */
export const putMark = (byte: number, at: number): number => putByte(byte, at > ROOM ? flush(at) : at)

/** Up to sixteen bytes of a field's name, as little-endian words. */
export function putName(
  start: number,
  length: number,
  first: number,
  second: number,
  third: number,
  fourth: number,
): number {
  const at = start > ROOM ? flush(start) : start
  words.setInt32(at, first, true)
  words.setInt32(at + 4, second, true)
  words.setInt32(at + 8, third, true)
  words.setInt32(at + 12, fourth, true)
  return at + length
}

function putWord(word: number, at: number): number {
  words.setInt32(at, word, true)
  return at + 4
}

export const putNull = (at: number): number => putWord(0x6c_6c_75_6e, at)

export function putBoolean(value: boolean, at: number): number {
  return value ? putWord(0x65_75_72_74, at) : putByte(0x65, putWord(0x73_6c_61_66, at))
}

/** For text that is JSON already. */
export function putJson(json: string, at: number): number {
  if (json.length > LONGEST || at > ROOM) {
    flush(at)
    text += json
    return 0
  }
  for (let index = 0; index < json.length; index++) {
    const code = json.charCodeAt(index)
    if (code > 127) {
      isAscii = false
      return at + bytes.write(json, at)
    }
    bytes[at + index] = code
  }
  return at + json.length
}

export function putText(value: string, start: number): number {
  if (value.length > LONGEST) return putJson(JSON.stringify(value), start)
  let at = start
  bytes[at++] = QUOTE
  for (let index = 0; index < value.length; index++) {
    const code = value.charCodeAt(index)
    if (code < 128) {
      if (code < 32 || code === QUOTE || code === BACKSLASH) return putJson(JSON.stringify(value), start)
      bytes[at++] = code
      continue
    }
    if (code >= 0xd800 && code < 0xe000) return putJson(JSON.stringify(value), start)
    isAscii = false
    if (code < 0x800) bytes[at++] = 0xc0 | (code >> 6)
    else {
      bytes[at++] = 0xe0 | (code >> 12)
      bytes[at++] = 0x80 | ((code >> 6) & 63)
    }
    bytes[at++] = 0x80 | (code & 63)
  }
  bytes[at] = QUOTE
  return at + 1
}

function putDigits(whole: number, count: number, at: number): number {
  let rest = whole
  for (let place = at + count - 1; place >= at; place--) {
    const tens = (rest / 10) | 0
    bytes[place] = ZERO + rest - 10 * tens
    rest = tens
  }
  return at + count
}

function putWhole(whole: number, at: number): number {
  let count = 1
  for (let power = 10; power <= whole; power *= 10) count++
  return putDigits(whole, count, at)
}

/** For a finite number. With up to two decimals, as in a price, no shorter text means the same, so none is searched for. */
export function putNumber(value: number, at: number): number {
  if (value >= 0 && (value | 0) === value) return putWhole(value | 0, at)
  const hundredths = value > 0 && value < 1e7 ? (value * 100 + 0.5) | 0 : 0
  if (hundredths / 100 !== value) return putJson(String(value), at)
  const fraction = hundredths % 100
  const next = putByte(DOT, putWhole((hundredths / 100) | 0, at))
  return fraction % 10 === 0 ? putDigits((fraction / 10) | 0, 1, next) : putDigits(fraction, 2, next)
}

const DAY = 86_400_000
const YEAR_10000 = 253_402_300_800_000

/** As `toISOString` would, which is many times slower. */
export function putDate(date: Date, start: number): number {
  const time = date.getTime()
  if (!(time >= 0 && time < YEAR_10000)) return putText(date.toISOString(), start)
  const days = Math.floor(time / DAY)
  const ms = (time - days * DAY) | 0
  // The calendar repeats every 400 years, and is regular in a year that starts on 1 March.
  const shifted = (days + 719_468) | 0
  const inEra = shifted % 146_097
  const eraYear = ((inEra - ((inEra / 1460) | 0) + ((inEra / 36_524) | 0) - ((inEra / 146_096) | 0)) / 365) | 0
  const inYear = inEra - (365 * eraYear + (eraYear >> 2) - ((eraYear / 100) | 0))
  const fromMarch = ((5 * inYear + 2) / 153) | 0
  const month = fromMarch < 10 ? fromMarch + 3 : fromMarch - 9
  let at = putDigits(eraYear + ((shifted / 146_097) | 0) * 400 + (month <= 2 ? 1 : 0), 4, putByte(QUOTE, start))
  at = putDigits(month, 2, putByte(MINUS, at))
  at = putDigits(inYear - (((153 * fromMarch + 2) / 5) | 0) + 1, 2, putByte(MINUS, at))
  at = putDigits((ms / 3_600_000) | 0, 2, putByte(84 /* T */, at))
  at = putDigits(((ms / 60_000) | 0) % 60, 2, putByte(COLON, at))
  at = putDigits(((ms / 1000) | 0) % 60, 2, putByte(COLON, at))
  at = putDigits(ms % 1000, 3, putByte(DOT, at))
  return putByte(QUOTE, putByte(90 /* Z */, at))
}
