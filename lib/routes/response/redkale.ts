import type { FastifyReply } from 'fastify'

export const SUCCESS = '{"success":true,"retcode":0}'

const REFUSALS = new Map([
  [401, 'Not Login'],
  [403, 'No Authority'],
])

/** Answers a 401 or a 403 as Redkale's clients expect it, and says whether it did. */
export function refuseAsRedkale({ statusCode = 500 }: Error & { statusCode?: number }, reply: FastifyReply): boolean {
  const message = REFUSALS.get(statusCode)
  if (message === undefined) return false
  reply.code(203).headers({ retcode: statusCode, retmessage: message, 'cache-control': 'no-store' })
  reply.type('application/json; charset=utf-8').send(JSON.stringify({ success: false, message }))
  return true
}
