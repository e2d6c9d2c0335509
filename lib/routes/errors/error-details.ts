// What a client may be told of an error, and in which form.
import { STATUS_CODES } from 'node:http'
import type { FastifyError } from 'fastify'
import type { ErrorDetails } from '../../api/errors/error-format.ts'
import { isServiceError } from '../../api/errors/service-error.ts'
import type { ValidationError } from '../../api/validation.ts'
import { TooLarge, VALIDATION_CODE } from '../../errors.ts'
import type { KnownError } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { encoderOf, fieldValue } from '../../schema/write/encode.ts'
import { mismatch } from '../../schema/write/match.ts'
import { isThenable, type ServiceRequest } from '../request-state.ts'
import { asError } from './thrown.ts'

export const INTERNAL_ERROR: ErrorDetails = {
  statusCode: 500,
  error: 'Internal Server Error',
  message: 'Internal Server Error',
}

/** Data that has no schema stays in. Throws if it contradicts its schema. */
function dataOf(thrown: unknown, known: KnownError[]): unknown {
  if (!isServiceError(thrown)) return undefined
  const foreseen = known.find(({ code, classes }) => code === thrown.code && classes.includes(thrown.constructor.name))
  if (!foreseen?.data) return undefined
  const { model } = foreseen.data
  if (foreseen.isAmbiguous && mismatch(model, thrown.data) !== undefined) return undefined
  const value = fieldValue(foreseen.data, thrown)
  return value === undefined ? undefined : encoderOf(model)(value)
}

export function detailsOf(
  thrown: unknown,
  statusCode: number,
  known: KnownError[],
  request: ServiceRequest,
): ErrorDetails {
  const error = STATUS_CODES[statusCode] ?? 'Error'
  let { code, message } = asError(thrown) as FastifyError
  const isMeant = ['FST_SVC_DISABLED', 'FST_SVC_STORE', 'FST_SVC_CLOSING'].includes(code) || isServiceError(thrown)
  if (statusCode >= 500) return { statusCode, ...(isMeant && { code }), error, message: error }
  if (code === 'FST_ERR_CTP_BODY_TOO_LARGE') {
    ;({ code, message } = new TooLarge('The body is too large', 'body', request.routeOptions.bodyLimit))
  }
  const errors = code === VALIDATION_CODE ? (thrown as ValidationError).errors : undefined
  const data = dataOf(thrown, known)
  const extras = { ...(errors && { errors }), ...(data !== undefined && { data }) }
  return { statusCode, ...(typeof code === 'string' && { code }), error, message, ...extras }
}

/** The body that the option `errorFormat` asks for, as plain data. */
export function styled(details: ErrorDetails, request: ServiceRequest, { errorFormat }: Settings): object {
  if (errorFormat === undefined) return details
  if (errorFormat === 'problem') {
    const { statusCode: status, error: title, message: detail, ...extensions } = details
    return { type: 'about:blank', title, status, detail, ...extensions }
  }
  const body: unknown = errorFormat.body({ ...details }, request)
  if (isThenable(body)) body.then(undefined, () => {})
  if (typeof body !== 'object' || body === null || isThenable(body))
    throw new TypeError('errorFormat.body must return an object, and not a promise.')
  return JSON.parse(JSON.stringify(body))
}
