// Conditional requests, as in RFC 9110, section 13.
import type { FastifyRequest } from 'fastify'
import { PreconditionFailed } from '../errors.ts'
import type { RespondOptions } from './results.ts'

/** On the plugin's scope: the names of its formats, each of which gives an ETag its own ending. */
export const FORMAT_NAMES: unique symbol = Symbol.for('fastify-services.formats')

const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec'
const TIME = String.raw`(?<time>\d\d:\d\d:\d\d)`
const DATE_FORMS = [
  String.raw`\w{3}, (?<day>\d\d) (?<month>\w{3}) (?<year>\d{4}) ${TIME} GMT`,
  String.raw`\w{3,6}day, (?<day>\d\d)-(?<month>\w{3})-(?<year>\d\d) ${TIME} GMT`,
  String.raw`\w{3} (?<month>\w{3}) (?<day>[ \d]\d) ${TIME} (?<year>\d{4})`,
].map((form) => new RegExp(`^${form}$`))

/** `Date.parse` takes much that is no HTTP date, and reads the third form in the server's time zone. */
export function parseHttpDate(text: unknown): number | undefined {
  const parts = typeof text === 'string' ? DATE_FORMS.map((form) => form.exec(text)?.groups).find(Boolean) : undefined
  const { day = '', month = '', year = '', time = '' } = parts ?? {}
  if (!parts || MONTHS.indexOf(month) % 3 !== 0) return undefined
  // A year of two digits is at most 50 years ahead.
  const latest = new Date().getUTCFullYear() + 50
  const fullYear = year.length === 2 ? latest - ((latest - Number(year)) % 100) : Number(year)
  const [hour = 0, minute = 0, second = 0] = time.split(':').map(Number)
  const date = new Date(Date.UTC(fullYear, MONTHS.indexOf(month) / 3, Number(day), hour, minute))
  return date.getUTCDate() === Number(day) && minute < 60 && second <= 60 ? date.getTime() + second * 1000 : undefined
}

/** A version as an ETag. `variant` names a format other than the route's first. */
export function etagOf(version: string, variant: string): string {
  const [, weak = '', inner = version] = /^(W\/)?"(.*)"$/.exec(version) ?? []
  const safe = inner.replace(/[^!#$&-~]+/g, (text) => encodeURIComponent(Buffer.from(text).toString()))
  return `${weak}"${safe}${variant && `-${variant}`}"`
}

/** The state of what a request is about. Undefined stands for something that does not exist. */
interface Current {
  etags: string[]
  /** In whole seconds, as the headers have it. */
  modified: number | undefined
}

function matches(header: string, current: Current | undefined, isStrong: boolean): boolean {
  if (header.trim() === '*') return current !== undefined
  const comparable = (tags: string[]): string[] =>
    isStrong ? tags.filter((tag) => !tag.startsWith('W/')) : tags.map((tag) => tag.replace(/^W\//, ''))
  const own = comparable(current?.etags ?? [])
  return comparable(header.match(/(?:W\/)?"[^"]*"/g) ?? []).some((tag) => own.includes(tag))
}

/** Whether the client's copy of what it reads still holds. Throws if a condition forbids the request. */
export function evaluate({ headers, method }: FastifyRequest, current: Current | undefined): boolean {
  const { 'if-match': required, 'if-none-match': known } = headers
  const isNewerThan = (header: string): boolean | undefined => {
    const date = parseHttpDate(headers[header])
    return date === undefined || current?.modified === undefined ? undefined : current.modified > date
  }
  if (required !== undefined && !matches(required, current, true)) throw new PreconditionFailed('If-Match')
  if (required === undefined && isNewerThan('if-unmodified-since')) throw new PreconditionFailed('If-Unmodified-Since')
  const isRead = method === 'GET' || method === 'HEAD'
  if (known === undefined) return isRead && isNewerThan('if-modified-since') === false
  const isKnown = matches(known, current, false)
  if (isKnown && !isRead) throw new PreconditionFailed('If-None-Match')
  return isKnown
}

/**
 * Answers 412 if the request's `If-Match`, `If-None-Match` or `If-Unmodified-Since` forbids a write.
 * `current` is what a read would give to `respond`, or undefined if there is nothing yet.
 *
 * @example
 * checkPreconditions(request, order && { etag: String(order.version) })
 */
export function checkPreconditions(
  request: FastifyRequest,
  current: Pick<RespondOptions, 'etag' | 'lastModified'> | undefined | null,
): void {
  const formats: string[] = Reflect.get(request.server, FORMAT_NAMES) ?? []
  const { etag, lastModified } = current ?? {}
  const etags = etag === undefined ? [] : ['', ...formats].map((format) => etagOf(String(etag), format))
  evaluate(request, current ? { etags, modified: parseHttpDate(lastModified?.toUTCString()) } : undefined)
}
