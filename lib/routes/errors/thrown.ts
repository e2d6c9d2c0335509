import { isRecord } from '../../schema/model/values.ts'

/** Carries a thrown value that is no Error. */
export class Thrown extends Error {}

/** Fastify takes a falsy error for success, and sends any other value that is no Error as the body. */
export function asError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown
  const {
    statusCode,
    status,
    code,
    message = 'A value that is not an Error was thrown.',
  } = isRecord(thrown) ? thrown : {}
  return Object.assign(new Thrown(String(message), { cause: thrown }), { statusCode, status, code })
}
