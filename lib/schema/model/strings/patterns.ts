// A pattern is kept as text. One with flags starts with them, as in `(?i)^abc$`, which is no pattern in JavaScript.

const FLAGGED = /^\(\?([imsuv]+)\)(.*)$/s

export const flaggedPattern = (source: string, flags: string): string =>
  flags === '' ? source : `(?${flags})${source}`

export function compilePattern(pattern: string): RegExp {
  const [, flags, source = pattern] = FLAGGED.exec(pattern) ?? []
  try {
    return new RegExp(source, flags ?? 'u')
  } catch {
    // Unicode mode refuses harmless escapes such as \-.
    return new RegExp(source, flags)
  }
}

/** As its author wrote it. */
export const shownPattern = (pattern: string): string => pattern.replace(FLAGGED, '/$2/$1')

const LETTERS = [...'abcdefghijklmnopqrstuvwxyz']

/** The pieces that mean the same in Unicode mode, where documents' patterns are read, once their letters have both cases. */
const PIECE =
  /\\[dwsbBnrt$()*+./?[\\\]^{|}]|\[(?!\^)(?:\\[dwsnrt$()*+./?[\\\]^{|}-]|[ -[^-~])*\]|\(\?(?:[:=!]|<[=!])|(?!\(\?)[ -\-/-Z^-~]/gy

function inBothCases(piece: string): string {
  if (/^[a-z]$/i.test(piece)) return `[${piece.toLowerCase()}${piece.toUpperCase()}]`
  if (!piece.startsWith('[')) return piece
  const [exact, anyCase] = [new RegExp(piece), new RegExp(piece, 'i')]
  const lacking = LETTERS.flatMap((letter) => [letter, letter.toUpperCase()])
    .filter((letter) => anyCase.test(letter) && !exact.test(letter))
    .sort()
    .join('')
    .replace(LETTERS.join(''), 'a-z')
    .replace(LETTERS.join('').toUpperCase(), 'A-Z')
  // A hyphen at the start would make a range with what is put before it.
  return `[${lacking}${piece.slice(1).replace(/^-/, '\\-')}`
}

/** An equal pattern without flags, for documents and forms. Undefined if there is no simple one. */
export function portablePattern(pattern: string): string | undefined {
  const [, flags, source = pattern] = FLAGGED.exec(pattern) ?? []
  if (flags === undefined || flags === 'u') return source
  if (flags !== 'i') return undefined
  const pieces = source.match(PIECE) ?? []
  return pieces.join('') === source ? pieces.map(inBothCases).join('') : undefined
}
