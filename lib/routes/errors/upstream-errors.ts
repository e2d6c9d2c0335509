// An HTTP client's error has the status that another server gave us, which says nothing of our own caller's request.
import { isServiceError } from '../../api/errors/service-error.ts'
import type { ErrorStatuses } from '../../api/options.ts'
import { messageOf } from '../../errors.ts'
import { isRecord, propertyOf } from '../../schema/model/values.ts'

/** Only a message that was received has these. An error's own headers are advice, such as `Retry-After`. */
const OF_A_MESSAGE = /^(?:date|server|connection|content-length|transfer-encoding|:status|(?:x-)?request-id)$/i

/** What the errors of some SDKs have in place of the response: axios, Stripe, OpenAI, Twilio, Supabase and Vercel's AI SDK. */
const MARKS = ['isAxiosError', 'rawType', 'requestID', 'request_id', 'moreInfo', '__isAuthError', 'responseHeaders']

export const isErrorStatus = (status: unknown): status is number =>
  typeof status === 'number' && status >= 400 && status < 600

export const statedStatusOf = (error: unknown): number | undefined =>
  [propertyOf(error, 'statusCode'), propertyOf(error, 'status')].find(isErrorStatus)

/** Whether an error's status is that of a response which it holds or describes. */
export function isUpstreamError(error: unknown): boolean {
  const status = statedStatusOf(error)
  if (status === undefined || !isRecord(error) || isServiceError(error)) return false
  const { response, headers } = error
  // NestJS's own exceptions have a `response` too, which is a body.
  if (isRecord(response) && response.headers !== undefined) return statedStatusOf(response) === status
  // http-errors says of each of its errors whether the caller may see it.
  if (error.expose === true) return false
  const wasReceived =
    headers instanceof Headers || (isRecord(headers) && Object.keys(headers).some((name) => OF_A_MESSAGE.test(name)))
  return wasReceived || MARKS.some((name) => name in error)
}

/** The status that an error asks for, before any handler has seen it. */
export function statusOfError(error: unknown, listed: ErrorStatuses): number {
  const stated = isUpstreamError(error) ? undefined : statedStatusOf(error)
  return listed.find(([Class]) => error instanceof Class)?.[1] ?? stated ?? 500
}

/** Clients keep the request that they sent under one of these names, also when no answer came. */
const OF_A_REQUEST = ['config', 'options', 'request']
const NESTING = 4

function holdsRequest(error: unknown, depth = NESTING): boolean {
  if (!(error instanceof Error) || depth === 0) return false
  if (isUpstreamError(error) || OF_A_REQUEST.some((name) => isRecord(propertyOf(propertyOf(error, name), 'headers'))))
    return true
  // A logger writes only the message and the stack of a `cause`, unless it was assigned.
  const held = [...Object.values(error), error instanceof AggregateError ? error.errors : []].flat()
  return held.some((each) => holdsRequest(each, depth - 1))
}

/** For a log. The error of an HTTP client holds the request that was sent, with our credentials for the other server. */
export function withoutRequest(error: Error): Error {
  if (!holdsRequest(error)) return error
  const { name, stack } = error
  const parts = error instanceof AggregateError ? error.errors.map(messageOf) : []
  const message = [error.message, ...parts].join('\n')
  const status = statedStatusOf(error) ?? statedStatusOf(propertyOf(error, 'response'))
  return Object.assign(new Error(message), { name, stack, code: propertyOf(error, 'code'), upstreamStatus: status })
}
