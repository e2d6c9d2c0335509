import { DeclarationError } from '../errors.ts'

const SEGMENT = /^(?:[\p{L}\p{N}_.~@$+,;=!-]+|:[\p{L}_$][\p{L}\p{N}_$]*\??|\*)$/u

/** Each segment is a word or one whole parameter, so that conflicts and ids can be told from the text. */
export function checkPath(path: string): string {
  const segments = path.replace(/\/$/, '').split('/').slice(1)
  const firstOptional = segments.findIndex((segment) => segment.endsWith('?'))
  const names = parametersOf(path)
  const isValid =
    path.startsWith('/') &&
    segments.every((segment) => SEGMENT.test(segment)) &&
    !segments.slice(0, -1).includes('*') &&
    (firstOptional === -1 || segments.slice(firstOptional).every((segment) => /[?*]$/.test(segment))) &&
    new Set(names).size === names.length
  if (isValid) return path
  throw new DeclarationError(
    `${path} is not a valid path. Each part is a word or a whole :parameter, no parameter comes twice, and optional ones come last.`,
    'FST_SVC_INVALID_ROUTE',
  )
}

export function parametersOf(url: string): string[] {
  return url.match(/(?<=(?:^|\/):)[^/?]+/g) ?? []
}

/** `/a/:b?/*` is `/a/:b/*`, `/a/:b` and `/a`. */
export function urlVariantsOf(url: string): string[] {
  const shorter = /[?*]$/.test(url) ? urlVariantsOf(url.slice(0, url.lastIndexOf('/')) || '/') : []
  return [url.replaceAll('?', ''), ...shorter]
}

/** The router tells URLs apart by this. */
export function patternOf(url: string): string {
  return url.replace(/:[^/]+/g, ':')
}

export function joinUrl(prefix: string, url: string): string {
  return prefix.replace(/\/$/, '') + (url === '/' && prefix.length > 1 ? '' : url)
}
